//! What a driver tells of a compiled pipeline: its registers, spills, occupancy and so on.

use super::Pipeline;
use super::adapter::text;
use crate::base::Result;
use ash::{khr, vk};

/// One program that the driver has made of a pipeline, mostly for one stage. Each driver chooses
/// the names.
pub struct Executable {
    pub name: String,
    /// The name and the value of each statistic. A truth value is 0 or 1.
    pub statistics: Vec<(String, f64)>,
}

fn value_of(statistic: &vk::PipelineExecutableStatisticKHR<'_>) -> f64 {
    use vk::PipelineExecutableStatisticFormatKHR as Format;
    // SAFETY: the format says which member of the union the driver has written.
    unsafe {
        match statistic.format {
            Format::BOOL32 => statistic.value.b32.into(),
            Format::INT64 => statistic.value.i64 as f64,
            Format::UINT64 => statistic.value.u64 as f64,
            _ => statistic.value.f64,
        }
    }
}

impl Pipeline {
    /// The pipeline's programs. There are none unless the device was opened for compiling, and its
    /// driver gives statistics.
    pub fn executables(&self) -> Result<Vec<Executable>> {
        let device = &self.raw.device;
        if !device.adapter.gives_statistics_for(device.purpose) {
            return Ok(Vec::new());
        }
        let functions =
            khr::pipeline_executable_properties::Device::new(&device.instance.raw, &device.raw);
        let info = vk::PipelineInfoKHR::default().pipeline(*self.raw);
        // SAFETY: the device has the extension and its feature enabled.
        let listed = unsafe { functions.get_pipeline_executable_properties(&info) }?;
        let mut executables = Vec::new();
        for (index, properties) in (0..).zip(listed) {
            let info = vk::PipelineExecutableInfoKHR::default()
                .pipeline(*self.raw)
                .executable_index(index);
            // SAFETY: the pipeline was made to capture its statistics, and has listed this
            // executable.
            let statistics = unsafe { functions.get_pipeline_executable_statistics(&info) }?;
            executables.push(Executable {
                name: text(properties.name_as_c_str()),
                statistics: statistics
                    .iter()
                    .map(|one| (text(one.name_as_c_str()), value_of(one)))
                    .collect(),
            });
        }
        Ok(executables)
    }
}
