//! What the check has found, as `check.json` holds it. The report names no path of the user's, so
//! it can be shared.

use crate::gpu::{Device, DeviceChoices, Purpose};
use serde::{Deserialize, Serialize};
use std::fmt::{self, Display};

/// The whole of `check.json`.
#[derive(Serialize)]
pub struct CheckReport {
    pub passed: bool,
    pub version: &'static str,
    pub system: String,
    pub seconds: f64,
    pub device: Option<DeviceReport>,
    /// Why no case could run, if none could.
    pub failure: Option<String>,
    pub cases: Vec<CaseReport>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeviceReport {
    pub name: String,
    pub kind: String,
    /// The vendor's and the device's number, in hexadecimal.
    pub id: String,
    pub driver: String,
    pub vulkan: String,
    pub choices: DeviceChoices,
    /// The environment variables and flags that have overridden the choices made for the device.
    pub overrides: Vec<String>,
    pub extensions: Vec<String>,
    /// The memory heaps that localis uses, in the order in which it fills them.
    pub heaps: Vec<HeapReport>,
    pub limits: DeviceLimits,
    /// The version of the validation layer, or why it is off.
    pub validation: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HeapReport {
    pub bytes: u64,
    pub device_local: bool,
}

/// The Vulkan limits that `DeviceChoices` and the shaders depend on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeviceLimits {
    pub subgroup_size: u32,
    pub storage_buffer_bytes: u32,
    pub texel_buffer_elements: u32,
    pub allocation_bytes: u64,
    pub image_side: u32,
    pub image_layers: u32,
    pub point_size: f32,
    pub sub_pixel_bits: u32,
    pub timestamp_bits: u32,
    pub timestamp_nanoseconds: f32,
}

/// One number that a case has measured, with the most that it may be.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CheckMeasurement {
    pub name: String,
    pub error: f64,
    pub limit: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CaseReport {
    pub name: String,
    pub passed: bool,
    /// The error of the measurement that is nearest to its limit, or furthest beyond it. `limit`
    /// and `measure` are that measurement's limit and name. All three are `None` if the case has
    /// crashed.
    pub error: Option<f64>,
    pub limit: Option<f64>,
    pub measure: Option<String>,
    /// What kept the case from running to its end: an error, a crash or its time limit.
    pub failure: Option<String>,
    pub seconds: f64,
    pub measures: Vec<CheckMeasurement>,
    /// The files in the report's folder that show what is wrong.
    pub pictures: Vec<String>,
}

impl CheckMeasurement {
    pub fn holds(&self) -> bool {
        self.error <= self.limit
    }

    fn share_of_limit(&self) -> f64 {
        self.error / self.limit.max(f64::MIN_POSITIVE)
    }
}

impl CaseReport {
    /// A case passes if it has measured something, all within the limits, and has no `failure`.
    pub fn new(
        name: &str,
        measures: Vec<CheckMeasurement>,
        failure: Option<String>,
        seconds: f64,
    ) -> Self {
        let nearest = measures
            .iter()
            .max_by(|one, other| one.share_of_limit().total_cmp(&other.share_of_limit()));
        Self {
            name: name.to_owned(),
            passed: failure.is_none()
                && nearest.is_some()
                && measures.iter().all(CheckMeasurement::holds),
            error: nearest.map(|measure| measure.error),
            limit: nearest.map(|measure| measure.limit),
            measure: nearest.map(|measure| measure.name.clone()),
            failure,
            seconds,
            measures,
            pictures: Vec::new(),
        }
    }
}

impl Display for CaseReport {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{:<6} {:<20} ",
            if self.passed { "ok" } else { "FAILED" },
            self.name
        )?;
        match (&self.failure, &self.measure, self.error, self.limit) {
            (Some(failure), ..) => formatter.write_str(failure),
            (None, Some(measure), Some(error), Some(limit)) => {
                write!(formatter, "{error:.4} of {limit:.4}: {measure}")
            }
            _ => formatter.write_str("nothing was measured"),
        }
    }
}

impl DeviceReport {
    pub fn new(device: &Device, overrides: Vec<String>, validation: String) -> Self {
        let adapter = &device.adapter;
        let extensions = adapter.extensions_for(Purpose::Pictures);
        let heaps = adapter.heaps.iter();
        Self {
            name: adapter.name.clone(),
            kind: adapter.class().0.to_owned(),
            id: format!("{:04x}:{:04x}", adapter.vendor_id, adapter.device_id),
            driver: adapter.driver.clone(),
            vulkan: adapter.vulkan_version(),
            choices: device.choices,
            overrides,
            extensions: extensions
                .iter()
                .map(|name| name.to_string_lossy().into_owned())
                .collect(),
            heaps: heaps
                .map(|heap| HeapReport {
                    bytes: heap.bytes,
                    device_local: heap.is_device_local,
                })
                .collect(),
            limits: DeviceLimits {
                subgroup_size: adapter.subgroup_size,
                storage_buffer_bytes: adapter.limits.max_storage_buffer_range,
                texel_buffer_elements: adapter.limits.max_texel_buffer_elements,
                allocation_bytes: adapter.largest_allocation,
                image_side: adapter.limits.max_image_dimension2_d,
                image_layers: adapter.limits.max_image_array_layers,
                point_size: adapter.limits.point_size_range[1],
                sub_pixel_bits: adapter.limits.sub_pixel_precision_bits,
                timestamp_bits: adapter.timestamp_bits,
                timestamp_nanoseconds: adapter.limits.timestamp_period,
            },
            validation,
        }
    }
}

impl Display for DeviceReport {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            formatter,
            "Device:     {} ({}, {})",
            self.name, self.kind, self.id
        )?;
        writeln!(
            formatter,
            "Driver:     {}, Vulkan {}",
            self.driver, self.vulkan
        )?;
        writeln!(formatter, "Choices:    {}", self.choices)?;
        if !self.overrides.is_empty() {
            writeln!(formatter, "Overrides:  {}", self.overrides.join(", "))?;
        }
        write!(formatter, "Validation: {}", self.validation)
    }
}

impl CheckReport {
    pub fn new(
        device: Option<DeviceReport>,
        failure: Option<String>,
        cases: Vec<CaseReport>,
        seconds: f64,
    ) -> Self {
        let system =
            sysinfo::System::long_os_version().unwrap_or_else(|| std::env::consts::OS.to_owned());
        Self {
            passed: failure.is_none() && cases.iter().all(|case| case.passed),
            version: env!("CARGO_PKG_VERSION"),
            system: format!("{system}, {}", std::env::consts::ARCH),
            seconds,
            device,
            failure,
            cases,
        }
    }
}
