//! `localis devices`: lists the Vulkan devices and what localis would do on each.

use super::console::print;
use super::draw_args::DeviceArgs;
use crate::base::Result;
use crate::gpu::Adapter;

/// List the Vulkan devices, with the reason why any of them cannot be used
#[derive(clap::Args)]
#[command(after_help = "Examples:
  localis devices
  localis devices --pipelines --device 1
  localis render --device 1 -o demo.png")]
pub struct DevicesArgs {
    /// In place of the list, compile every pipeline for the device of --device and print its
    /// driver's statistics, such as registers and spills. Nothing is drawn
    #[arg(long)]
    pipelines: bool,
    #[command(flatten)]
    device: DeviceArgs,
}

pub fn run(args: DevicesArgs) -> Result<()> {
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
        print(format_args!(
            "{index}: {}{default}\n   {}, Vulkan {}, {}",
            adapter.name,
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
        print(format_args!(
            "   {memory}, images up to {side}x{side}\n   {}",
            adapter.choices()
        ))?;
    }
    Ok(())
}
