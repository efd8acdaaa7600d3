//! Tests of what the host and the shaders must agree on, and of the pipelines between them.

mod layouts;
mod pipelines;
mod records;
mod spirv;

use super::DeviceOptions;

fn validating() -> DeviceOptions {
    DeviceOptions {
        validate: true,
        ..DeviceOptions::default()
    }
}
