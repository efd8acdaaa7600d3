//! The SPIR-V that `build.rs` makes of `shaders/`. The file `binned/bin.comp` is `BIN_COMP`.

use crate::gpu::Shader;

include!(concat!(env!("OUT_DIR"), "/shaders.rs"));
