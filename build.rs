//! Compiles `shaders/` to SPIR-V, and writes the module that embeds it.

use glsl::Variant;
use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

#[path = "src/render/constants.rs"]
mod constants;
#[path = "src/render/glsl.rs"]
mod glsl;

const FOLDER: &str = "shaders";

/// The files in the folders of `shaders/`, each as `folder/file`.
fn shader_files() -> std::io::Result<Vec<String>> {
    let mut files = Vec::new();
    for folder in fs::read_dir(FOLDER)?
        .flatten()
        .filter(|entry| entry.path().is_dir())
    {
        for file in fs::read_dir(folder.path())? {
            files.push(format!(
                "{}/{}",
                folder.file_name().display(),
                file?.file_name().display()
            ));
        }
    }
    files.sort();
    Ok(files)
}

fn compile_all() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let mut module = String::new();
    let mut list = String::new();
    for file in &shader_files()? {
        if glsl::stage_of(file).is_none() {
            continue;
        }
        let (folder, file_name) = file.split_once('/').ok_or("a shader is in no folder")?;
        let name = file_name.replace('.', "_").to_uppercase();
        let mut variants = Vec::new();
        for reconverges in [false, true] {
            for has_texel_arrays in [false, true] {
                let words = glsl::compile(
                    Path::new(FOLDER),
                    file,
                    Variant {
                        has_texel_arrays,
                        reconverges,
                    },
                )?;
                let spirv_file = format!("{file_name}.{}.spv", variants.len());
                fs::write(
                    out.join(&spirv_file),
                    words
                        .into_iter()
                        .flat_map(u32::to_le_bytes)
                        .collect::<Vec<u8>>(),
                )?;
                variants.push(format!(
                    "include_bytes!(concat!(env!(\"OUT_DIR\"), \"/{spirv_file}\"))"
                ));
            }
        }
        let [plain, reconverging] = [&variants[..2], &variants[2..]].map(|pair| pair.join(", "));
        let fields = format!("name: {file:?}, plain: [{plain}], reconverging: [{reconverging}]");
        let condition = if folder == "tests" {
            "#[cfg(test)] "
        } else {
            ""
        };
        writeln!(
            module,
            "{condition}pub static {name}: Shader = Shader {{ {fields} }};"
        )?;
        write!(list, "{condition}&{name}, ")?;
    }
    writeln!(
        module,
        "#[cfg(any(test, feature = \"shader-reload\"))]\npub static ALL: &[&Shader] = &[{list}];"
    )?;
    Ok(fs::write(out.join("shaders.rs"), module)?)
}

fn main() -> ExitCode {
    println!("cargo::rerun-if-changed={FOLDER}");
    let Err(error) = compile_all() else {
        return ExitCode::SUCCESS;
    };
    // The compiler's lines start with the file and the line number.
    for line in error.to_string().lines() {
        println!("cargo::error={line}");
    }
    ExitCode::FAILURE
}
