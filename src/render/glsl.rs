//! Compiles one GLSL file to SPIR-V. `build.rs` and the reloading of shaders at run time share this
//! file, so both give the same code.

use super::constants;
use shaderc::{CompileOptions, Compiler, EnvVersion, ResolvedInclude, ShaderKind, TargetEnv};
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// A new compiler first builds its tables of GLSL's built-in functions, which takes far longer than
/// a shader.
static COMPILER: LazyLock<shaderc::Result<Compiler>> = LazyLock::new(Compiler::new);

/// Each shader is compiled in several forms, of which a device runs one.
#[derive(Clone, Copy)]
pub struct Variant {
    /// Large arrays are texel buffers, for a device whose storage buffers are too small.
    pub has_texel_arrays: bool,
    /// The device guarantees that a subgroup reconverges, so one atomic can append for all of it.
    pub reconverges: bool,
}

/// The stage that a file's extension names. A file that is only included by others has none.
pub fn stage_of(file: &str) -> Option<ShaderKind> {
    match Path::new(file).extension()?.to_str()? {
        "vert" => Some(ShaderKind::Vertex),
        "frag" => Some(ShaderKind::Fragment),
        "comp" => Some(ShaderKind::Compute),
        _ => None,
    }
}

/// `file` and all includes are named from the top of `folder`. Each number in `constants.rs` is
/// defined as a macro. Each line of an error starts with a file and a line number.
pub fn compile(folder: &Path, file: &str, variant: Variant) -> Result<Vec<u32>, String> {
    let stage = stage_of(file).ok_or(format!("{file} is no shader"))?;
    let source = read(folder, file)?;
    // No optimiser runs: drivers have their own, and the names stay for RenderDoc and the layout
    // test.
    let mut options = CompileOptions::new().map_err(|error| error.to_string())?;
    options.set_target_env(TargetEnv::Vulkan, EnvVersion::Vulkan1_2 as u32);
    options.set_warnings_as_errors();
    if cfg!(feature = "shader-debug") {
        options.set_generate_debug_info();
    }
    if variant.has_texel_arrays {
        options.add_macro_definition("TEXEL_ARRAYS", None);
    }
    if variant.reconverges {
        options.add_macro_definition("RECONVERGES", None);
    }
    for (name, value) in constants::ALL {
        options.add_macro_definition(name, Some(&format!("{value}u")));
    }
    options.set_include_callback(|name, _, _, _| read(folder, name));
    let compiler = COMPILER.as_ref().map_err(|error| error.to_string())?;
    match compiler.compile_into_spirv(
        &source.content,
        stage,
        &source.resolved_name,
        "main",
        Some(&options),
    ) {
        Ok(spirv) => Ok(spirv.as_binary().to_vec()),
        Err(shaderc::Error::CompilationError(_, lines)) => Err(lines),
        Err(error) => Err(error.to_string()),
    }
}

fn read(folder: &Path, file: &str) -> Result<ResolvedInclude, String> {
    let resolved_name = format!("{}/{file}", folder.display());
    match fs::read_to_string(folder.join(file)) {
        // shaderc panics on a null character.
        Ok(content) if content.contains('\0') => {
            Err(format!("{resolved_name}: it is not a text file"))
        }
        Ok(content) => Ok(ResolvedInclude {
            resolved_name,
            content,
        }),
        Err(error) => Err(format!("{resolved_name}: {error}")),
    }
}
