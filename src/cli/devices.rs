//! `localis devices`

use super::console::print;
use crate::error::Result;
use crate::gpu::{Adapter, ArrayKind, Instance};

/// List the Vulkan devices, and why any is unusable
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  localis devices\n  localis render --device 1 -o demo.png")]
pub struct Args {}

pub fn run(_: Args) -> Result<()> {
    let adapters = Instance::new(Default::default(), &[])?.adapters()?;
    for (index, adapter) in adapters.iter().enumerate() {
        let default = if Adapter::best(&adapters) == Some(index) { " (default)" } else { "" };
        print(format_args!("{index}: {}{default}", adapter.name))?;
        print(format_args!("   {}, Vulkan {}, {}", adapter.class().0, adapter.vulkan_version(), adapter.driver))?;
        if !adapter.faults.is_empty() {
            print(format_args!("   unusable: {}", adapter.faults.join("; ")))?;
            continue;
        }
        let arrays = if adapter.array_kind() == ArrayKind::Texel { "texel" } else { "storage" };
        let memory = adapter.heap.1 >> 20;
        let side = adapter.limits.max_image_dimension2_d;
        print(format_args!("   {memory} MiB of device memory, images up to {side}x{side}, lines in {arrays} buffers"))?;
    }
    Ok(())
}
