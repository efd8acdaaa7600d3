//! `localis devices`

use super::console::print;
use super::draw_args::DeviceArgs;
use crate::base::Result;
use crate::gpu::Adapter;

/// List the Vulkan devices, and why any is unusable
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  localis devices
  localis devices --pipelines --device 1
  localis render --device 1 -o demo.png")]
pub struct Args {
    /// Compile every pipeline for one device, and print what its driver tells of them; nothing is
    /// run
    #[arg(long)]
    pipelines: bool,
    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(args: Args) -> Result<()> {
    let options = args.device.options();
    if args.pipelines {
        return super::pipelines::run(&options);
    }
    let adapters = options.instance(&[])?.adapters(options.overrides()?)?;
    for (index, adapter) in adapters.iter().enumerate() {
        let default = if Adapter::best(&adapters) == Some(index) {
            " (default)"
        } else {
            ""
        };
        print(format_args!("{index}: {}{default}", adapter.name))?;
        print(format_args!(
            "   {}, Vulkan {}, {}",
            adapter.class().0,
            adapter.vulkan_version(),
            adapter.driver
        ))?;
        if !adapter.faults.is_empty() {
            print(format_args!("   unusable: {}", adapter.faults.join("; ")))?;
            continue;
        }
        let mut memory = format!("{} MiB of device memory", adapter.heap_bytes(true) >> 20);
        if adapter.heap_bytes(false) > 0 {
            memory += &format!(" and {} MiB of the host's", adapter.heap_bytes(false) >> 20);
        }
        let side = adapter.limits.max_image_dimension2_d;
        print(format_args!("   {memory}, images up to {side}x{side}"))?;
        print(format_args!("   {}", adapter.choices()))?;
    }
    Ok(())
}
