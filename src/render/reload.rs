//! Loads shaders from a folder of GLSL files in place of those that were built into the program, so
//! that they can be edited without a rebuild.

use crate::base::{Error, Result};
use crate::gpu::Device;
use std::path::Path;

/// Compiles every shader in the form that the device runs. Pipelines that are made from then on use
/// the new code. If any shader has an error, all stay as they were.
#[cfg(feature = "shader-reload")]
pub fn load_shaders(device: &Device, folder: &Path) -> Result<()> {
    use super::glsl::{self, Variant};
    use super::shaders::ALL;
    use crate::base::{Step, parallel};
    use crate::gpu::{Appending, ArrayKind, Shader};

    // The shared includes lie in `common`, so any folder of this program's shaders has it.
    if !folder.join("common").is_dir() {
        let remedy = "Give the folder `shaders` of this version's source, or a copy of it";
        return Err(Error::not_found("it is no folder of shaders", remedy).in_file(folder));
    }
    let variant = Variant {
        has_texel_arrays: device.choices.arrays == ArrayKind::Texel,
        reconverges: device.choices.appending == Appending::Subgroup,
    };
    let step = Step::begin("Compiling shaders", ALL.len());
    let compile = |shader: &&Shader| -> Result<(&'static str, Vec<u32>)> {
        let code = glsl::compile(folder, shader.name, variant).map_err(|lines| {
            let first_line = lines.lines().next().unwrap_or_default();
            Error::invalid_data(
                format!("a shader does not compile: {first_line}"),
                "Mend that file",
            )
        })?;
        step.advance(1);
        Ok((shader.name, code))
    };
    device.replace_shaders(parallel::try_map(ALL, compile)?.into_iter().collect());
    Ok(())
}

#[cfg(not(feature = "shader-reload"))]
pub fn load_shaders(_device: &Device, folder: &Path) -> Result<()> {
    let remedy = "Build localis with the Cargo feature shader-reload";
    Err(Error::unsupported("this build has no compiler for shaders", remedy).in_file(folder))
}
