//! Compiles `shaders/` to SPIR-V, and writes the module that embeds it.

use shaderc::{CompileOptions, Compiler, EnvVersion, ResolvedInclude, ShaderKind, TargetEnv};
use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

#[path = "src/render/constants.rs"]
mod constants;

const FOLDER: &str = "shaders";

/// `variant` lists the macros that are defined.
fn options(variant: &[&str]) -> Result<CompileOptions<'static>, Box<dyn Error>> {
    // No optimiser runs: drivers have their own, and the names stay for RenderDoc and the layout test.
    let mut options = CompileOptions::new()?;
    options.set_target_env(TargetEnv::Vulkan, EnvVersion::Vulkan1_2 as u32);
    options.set_warnings_as_errors();
    if env::var_os("CARGO_FEATURE_SHADER_DEBUG").is_some() {
        options.set_generate_debug_info();
    }
    variant.iter().for_each(|name| options.add_macro_definition(name, None));
    for (name, value) in constants::ALL {
        options.add_macro_definition(name, Some(&format!("{value}u")));
    }
    // An include names its file from the top of `shaders/`.
    options.set_include_callback(|name, _, _, _| {
        let resolved_name = format!("{FOLDER}/{name}");
        let content = fs::read_to_string(&resolved_name).map_err(|error| format!("{resolved_name}: {error}"))?;
        Ok(ResolvedInclude { resolved_name, content })
    });
    Ok(options)
}

/// The files in the folders of `shaders/`, each as `folder/file`.
fn shader_files() -> std::io::Result<Vec<String>> {
    let mut files = Vec::new();
    for folder in fs::read_dir(FOLDER)?.flatten().filter(|entry| entry.path().is_dir()) {
        for file in fs::read_dir(folder.path())? {
            files.push(format!("{}/{}", folder.file_name().display(), file?.file_name().display()));
        }
    }
    files.sort();
    Ok(files)
}

fn compile_all() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let compiler = Compiler::new()?;
    let mut module = String::new();
    let mut names = Vec::new();
    for file in &shader_files()? {
        let kind = match Path::new(file).extension().and_then(|extension| extension.to_str()) {
            Some("vert") => ShaderKind::Vertex,
            Some("frag") => ShaderKind::Fragment,
            Some("comp") => ShaderKind::Compute,
            _ => continue,
        };
        let path = format!("{FOLDER}/{file}");
        let source = fs::read_to_string(&path)?;
        let (folder, file_name) = file.split_once('/').ok_or("a shader is in no folder")?;
        let name = file_name.replace('.', "_").to_uppercase();
        if folder == "tests" {
            writeln!(module, "#[cfg(test)]")?;
        }
        let mut variants = Vec::new();
        for variant in [&[][..], &["TEXEL_ARRAYS"], &["RECONVERGES"], &["RECONVERGES", "TEXEL_ARRAYS"]] {
            let spirv = compiler.compile_into_spirv(&source, kind, &path, "main", Some(&options(variant)?))?;
            let spirv_file = [&[file_name], variant, &["spv"]].concat().join(".");
            fs::write(out.join(&spirv_file), spirv.as_binary_u8())?;
            variants.push(format!("include_bytes!(concat!(env!(\"OUT_DIR\"), \"/{spirv_file}\"))"));
        }
        let [plain, reconverging] = [&variants[..2], &variants[2..]].map(|pair| pair.join(", "));
        let fields = format!("name: {file:?}, plain: [{plain}], reconverging: [{reconverging}]");
        writeln!(module, "pub static {name}: Shader = Shader {{ {fields} }};")?;
        names.push(format!("&{name}"));
    }
    writeln!(module, "#[cfg(test)]\npub static ALL: &[&Shader] = &[{}];", names.join(", "))?;
    Ok(fs::write(out.join("shaders.rs"), module)?)
}

fn main() -> ExitCode {
    println!("cargo::rerun-if-changed={FOLDER}");
    let Err(error) = compile_all() else { return ExitCode::SUCCESS };
    // The compiler's lines start with the file and the line number.
    for line in error.to_string().lines() {
        println!("cargo::error={line}");
    }
    ExitCode::FAILURE
}
