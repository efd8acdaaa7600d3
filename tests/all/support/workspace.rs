//! A temporary folder in which to make files and run the program.

use localis::{LoadOptions, Map, PrepareOptions, Scene};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::process::Command;

pub use localis::check::lines::Line;

pub struct Workspace(tempfile::TempDir);

/// How a run ended.
#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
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

    pub fn read_picture(&self, name: &str) -> Vec<[u8; 4]> {
        decode_png(self.read(name))
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// GeoJSON in Swiss coordinates, counted from Bern. Each line's `id` is its index.
    pub fn write_lines(&self, name: &str, lines: &[Line]) -> PathBuf {
        let feature = |(id, line): (usize, &Line)| {
            let coordinates: Line = line.iter().map(|[x, y]| [x + 2.6e6, y + 1.2e6]).collect();
            json!({"type": "Feature", "properties": {"id": id}, "geometry": {"type": "LineString", "coordinates": coordinates}})
        };
        let features: Vec<Value> = lines.iter().enumerate().map(feature).collect();
        let crs = json!({"type": "name", "properties": {"name": "EPSG:2056"}});
        self.write(
            name,
            json!({"type": "FeatureCollection", "crs": crs, "features": features}).to_string(),
        )
    }

    /// Makes a copy of the source's shaders, as the folder `shaders`.
    #[cfg(feature = "shader-reload")]
    pub fn copy_shaders(&self) {
        for folder in Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("shaders")
            .read_dir()
            .unwrap()
            .flatten()
        {
            let copy = self.path("shaders").join(folder.file_name());
            std::fs::create_dir_all(&copy).unwrap();
            for file in folder.path().read_dir().unwrap().flatten() {
                std::fs::copy(file.path(), copy.join(file.file_name())).unwrap();
            }
        }
    }

    /// Replaces text that the file must have.
    #[cfg(feature = "shader-reload")]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = String::from_utf8(self.read(name)).unwrap();
        assert!(text.contains(old), "{name} no longer has {old}");
        self.write(name, text.replace(old, new));
    }

    /// The program, to be run in this folder, with a cache of its own. `arguments` are separated by
    /// spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_localis"));
        command
            .current_dir(&self.0)
            .env("LOCALIS_CACHE_DIR", self.path("ground-cache"))
            .args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    #[track_caller]
    pub fn succeeds(&self, arguments: &str) -> Outcome {
        let outcome = self.run(arguments);
        assert_eq!(
            outcome.status,
            Some(0),
            "localis {arguments}: {}",
            outcome.stderr
        );
        outcome
    }

    /// Expects exit status 1 and a message that has each of `words`.
    #[track_caller]
    pub fn fails(&self, arguments: &str, words: &[&str]) {
        let outcome = self.run(arguments);
        assert_eq!(
            outcome.status,
            Some(1),
            "localis {arguments}: {}",
            outcome.stderr
        );
        assert!(
            words.iter().all(|word| outcome.stderr.contains(word)),
            "localis {arguments}: {}",
            outcome.stderr
        );
    }

    #[track_caller]
    pub fn info(&self, input: &str) -> Value {
        serde_json::from_str(&self.succeeds(&format!("info --json {input}")).stdout).unwrap()
    }
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

/// The pixels of an RGBA file.
pub fn decode_png(file: Vec<u8>) -> Vec<[u8; 4]> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(file))
        .read_info()
        .unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut bytes).unwrap();
    bytes.as_chunks().0.to_vec()
}

/// A file of the sample data beside the repository. Where it is absent, says so past the harness's
/// capture.
pub fn shared_data(name: &str) -> Option<PathBuf> {
    use std::io::Write;
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared/data")
        .join(name);
    if !path.exists() {
        std::io::stderr()
            .write_all(format!("SKIPPED: {} is absent\n", path.display()).as_bytes())
            .unwrap();
    }
    path.exists().then_some(path)
}

/// The map of a line file or scene by way of a `.localis` file, whose regions have about this many
/// points.
pub fn by_regions(input: &Path, region_points: u64, mut options: LoadOptions) -> Map {
    let workspace = Workspace::new();
    let output = workspace.path("regions.localis");
    let mut small = options.clone();
    small.memory = Some(110 * region_points);
    Scene::build(input, &output, &small, &PrepareOptions::default()).unwrap();
    options.input_crs = None;
    Scene::load(output, &options)
        .unwrap()
        .prepare(&PrepareOptions::default())
        .unwrap()
}
