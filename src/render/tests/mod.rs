//! Tests of what the host and the shaders must agree on, and of the pipelines between them.

mod layouts;
mod pipelines;
mod records;
mod spirv;
