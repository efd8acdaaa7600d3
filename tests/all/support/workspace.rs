//! A temporary folder in which to make files and run the program.

use localis::check::scenes::near_bern;
use serde_json::{Value, json};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

pub use localis::check::lines::Line;

pub struct Workspace(tempfile::TempDir);

/// How a run of the program ended. `status` is `None` if a signal killed it.
#[derive(Debug)]
pub struct Outcome {
    /// The command line, for the message of a failed assertion.
    command: String,
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// Splits a command line at its spaces, and adds `--validate` if the command may draw.
fn validated(arguments: &str) -> Vec<&str> {
    let mut words: Vec<&str> = arguments.split_whitespace().collect();
    let may_draw = matches!(words.first(), Some(&("render" | "bench" | "view")));
    if may_draw && !words.contains(&"--compare") {
        words.insert(1, "--validate");
    }
    words
}

impl Workspace {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn read_text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// The sorted names of all that is in one of the workspace's folders.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let mut names = Vec::new();
        for entry in self.path(folder).read_dir().unwrap() {
            names.push(entry.unwrap().file_name().into_string().unwrap());
        }
        names.sort();
        names
    }

    pub fn read_picture(&self, name: &str) -> Vec<[u8; 4]> {
        decode_png(self.read(name))
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// Copies a file of the repository into the workspace.
    pub fn copy(&self, source: &str, name: &str) {
        std::fs::copy(in_repository(source), self.path(name)).unwrap();
    }

    /// Writes GeoJSON features whose coordinates are in the system `crs`.
    pub fn write_features(
        &self,
        name: &str,
        crs: &str,
        features: impl IntoIterator<Item = Value>,
    ) -> PathBuf {
        let crs = json!({"type": "name", "properties": {"name": crs}});
        let features = Vec::from_iter(features);
        let file = json!({"type": "FeatureCollection", "crs": crs, "features": features});
        self.write(name, file.to_string())
    }

    /// Writes lines that are given in metres from Bern, as GeoJSON in Swiss coordinates. Each
    /// line's `id` is its index.
    pub fn write_lines(&self, name: &str, lines: &[Line]) -> PathBuf {
        let features = lines.iter().enumerate().map(|(id, line)| {
            let coordinates: Line = line.iter().copied().map(near_bern).collect();
            geojson_feature("LineString", json!(coordinates), json!({"id": id}))
        });
        self.write_features(name, "EPSG:2056", features)
    }

    /// Makes a copy of the source's shaders, as the folder `shaders`.
    #[cfg(feature = "shader-reload")]
    pub fn copy_shaders(&self) {
        for folder in in_repository("shaders").read_dir().unwrap().flatten() {
            let copy = self.path("shaders").join(folder.file_name());
            std::fs::create_dir_all(&copy).unwrap();
            for file in folder.path().read_dir().unwrap().flatten() {
                std::fs::copy(file.path(), copy.join(file.file_name())).unwrap();
            }
        }
    }

    /// Replaces `old` by `new` in a file, and panics if the file lacks `old`.
    #[cfg(feature = "shader-reload")]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read_text(name);
        assert!(text.contains(old), "{name} no longer has {old}");
        self.write(name, text.replace(old, new));
    }

    /// The program, to be run in this folder, with a cache of its own. `arguments` are separated by
    /// spaces. A command that draws runs under the validation layer, and fails on any message.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_localis"));
        command
            .current_dir(&self.0)
            .env("LOCALIS_CACHE_DIR", self.path("ground-cache"))
            .args(validated(arguments));
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// Like `run`, with further environment variables.
    pub fn run_with(&self, variables: &[(&str, &str)], arguments: &str) -> Outcome {
        Outcome::of(self.command(arguments).envs(variables.iter().copied()))
    }

    /// Runs the program from `sh`, as the end of a command line that begins with `prefix`, such as
    /// `ulimit -f 64; exec`.
    #[cfg(unix)]
    pub fn run_after(&self, prefix: &str, arguments: &str) -> Outcome {
        let mut shell = Command::new("sh");
        shell.args([
            "-c",
            &format!(r#"{prefix} "$@""#),
            "sh",
            env!("CARGO_BIN_EXE_localis"),
        ]);
        Outcome::of(shell.args(validated(arguments)).current_dir(&self.0))
    }

    /// Runs the program, and expects exit status 0.
    #[track_caller]
    pub fn succeeds(&self, arguments: &str) -> Outcome {
        let outcome = self.run(arguments);
        assert_eq!(outcome.status, Some(0), "localis {arguments}: {outcome:?}");
        outcome
    }

    /// Runs the program, and expects exit status 1 and a message that has each of `words`.
    #[track_caller]
    pub fn fails(&self, arguments: &str, words: &[&str]) {
        self.run(arguments).assert_failed(words);
    }

    /// Runs a `render` command that names no output yet, and returns its picture.
    #[track_caller]
    pub fn render(&self, arguments: &str) -> Vec<[u8; 4]> {
        self.succeeds(&format!("{arguments} -o a.png"));
        self.read_picture("a.png")
    }

    /// The GeoJSON features that `simplify` writes with these arguments.
    #[track_caller]
    pub fn simplify(&self, arguments: &str) -> Vec<Value> {
        self.succeeds(&format!("simplify {arguments} -o out.geojson"));
        items(&self.read_json("out.geojson")["features"]).to_vec()
    }

    /// What `info --json` prints.
    #[track_caller]
    pub fn info(&self, input: &str) -> Value {
        serde_json::from_str(&self.succeeds(&format!("info --json {input}")).stdout).unwrap()
    }
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            command: format!("{command:?}"),
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }

    /// Expects exit status 1 and a message that has each of `words`.
    #[track_caller]
    pub fn assert_failed(&self, words: &[&str]) {
        assert!(
            self.status == Some(1) && words.iter().all(|word| self.stderr.contains(word)),
            "{} did not fail with {words:?}: {:?}, {}",
            self.command,
            self.status,
            self.stderr
        );
    }
}

/// Panics unless `text` has each of `words`.
#[track_caller]
pub fn assert_has(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "{word:?} is not in: {text}");
    }
}

/// The number that a JSON value must be.
#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().expect("a number")
}

/// The items of the array that a JSON value must be.
#[track_caller]
pub fn items(value: &Value) -> &[Value] {
    value.as_array().expect("an array")
}

/// `kind` is a GeoJSON geometry type, such as `LineString`.
pub fn geojson_feature(kind: &str, coordinates: Value, properties: Value) -> Value {
    let geometry = json!({"type": kind, "coordinates": coordinates});
    json!({"type": "Feature", "properties": properties, "geometry": geometry})
}

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The pixels of an RGBA PNG file.
pub fn decode_png(file: Vec<u8>) -> Vec<[u8; 4]> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(file))
        .read_info()
        .unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut bytes).unwrap();
    bytes.as_chunks().0.to_vec()
}

/// Says that a test cannot run. It writes to stderr itself, since the harness would capture
/// `eprintln`.
pub fn report_skipped(reason: &str) {
    let line = format!("SKIPPED: {reason}\n");
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// The path of a file of the sample data beside the repository, or `None` where that is absent.
pub fn shared_data(name: &str) -> Option<PathBuf> {
    let path = in_repository("../shared/data").join(name);
    if !path.exists() {
        report_skipped(&format!("{} is absent", path.display()));
        return None;
    }
    Some(path)
}
