//! Tests of reading and writing vector files, and the helpers that they share. They need every
//! format to be built.

mod containers;
mod damage;
mod foreign;
mod formats;
mod generated;
mod more_formats;
mod osm_maps;
mod parquet_types;
mod refusals;
mod shapefiles;
mod streams;
mod tables;
mod written;

use super::*;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::io::tests::containers::{gzipped, zipped};
use std::fs::File;
use std::io;
use tempfile::TempDir;

const LINE_JSON: &str = r#"{"type":"LineString","coordinates":[[1,2],[3,4]]}"#;

/// A temporary folder for the files of one test.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().expect("there is a folder for temporary files"))
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn at(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    /// Writes a file, and gives its path.
    fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        save(&self.at(name), bytes);
        self.at(name)
    }

    fn file_count(&self) -> usize {
        self.path().read_dir().unwrap().count()
    }
}

fn save(path: &Path, bytes: impl AsRef<[u8]>) {
    // Writing over a file makes some file systems wait for the disk, so an old one goes first.
    let _ = std::fs::remove_file(path);
    std::fs::write(path, bytes).expect("the file can be written");
}

fn bytes_of(path: &Path) -> Vec<u8> {
    std::fs::read(path).expect("the file can be read")
}

/// Changes the bytes of a file in place.
fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = bytes_of(path);
    change(&mut bytes);
    save(path, bytes);
}

/// The offset of a row in a dBASE table.
fn row_start(dbf: &[u8], row: usize) -> usize {
    let [header, length] =
        [8, 10].map(|at| usize::from(u16::from_le_bytes([dbf[at], dbf[at + 1]])));
    header + row * length
}

fn little_endian_utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures/lines")
        .join(name)
}

/// A folder with GDAL's `roads.shp` and `roads.gpkg` in it.
fn unpacked() -> Folder {
    let folder = Folder::new();
    for name in ["roads.shp.zip", "roads.gpkg.zip"] {
        zip::ZipArchive::new(File::open(fixture(name)).unwrap())
            .unwrap()
            .extract(folder.path())
            .unwrap();
    }
    folder
}

fn layer_named(name: &str) -> ReadOptions {
    ReadOptions {
        layer: Some(name.to_owned()),
        ..Default::default()
    }
}

fn whole_map() -> ReadOptions {
    ReadOptions {
        osm_map: true,
        ..Default::default()
    }
}

fn with_key(key: &str) -> ReadOptions {
    ReadOptions {
        osm_key: Some(key.into()),
        ..Default::default()
    }
}

fn try_load(path: &Path) -> Result<Layer> {
    read(path, &Default::default())
}

fn load_layer(path: &Path, name: &str) -> Layer {
    read(path, &layer_named(name)).expect("the layer is read")
}

fn load(path: &Path) -> Layer {
    try_load(path).unwrap()
}

/// Reads a file in batches. Temporary files go to the system's folder for them.
fn batches_of(
    path: &Path,
    options: &ReadOptions,
    batch_points: usize,
    memory: u64,
) -> Result<Vec<Layer>> {
    let mut batches = Vec::new();
    stream(
        path,
        options,
        &Streaming {
            batch_points,
            memory,
            temp_dir: &std::env::temp_dir(),
        },
        &mut |batch| {
            batches.push(batch);
            Ok(())
        },
    )?;
    Ok(batches)
}

/// The text of the error that `outcome` must be.
#[track_caller]
fn message_of<T>(outcome: Result<T>) -> String {
    outcome.err().expect("it is refused").to_string()
}

/// Checks that `outcome` is an error whose text contains `expected`.
#[track_caller]
fn assert_refused<T>(outcome: Result<T>, expected: &str) {
    let message = outcome.err().expect(expected).to_string();
    assert!(message.contains(expected), "{message}");
}

fn read_bytes(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Layer> {
    let source = Source::in_memory("memory".into(), bytes.as_ref().to_vec());
    let format = VectorFormat::of(&source)?;
    Sink::whole(|sink| read_source(source, format, &mut Opener::default(), options, sink))
}

fn try_parse(bytes: impl AsRef<[u8]>) -> Result<Layer> {
    read_bytes(bytes, &Default::default())
}

#[track_caller]
fn parse(bytes: impl AsRef<[u8]>) -> Layer {
    try_parse(bytes).expect("it is read")
}

/// Writes a layer with all its vertices.
fn try_write(path: &Path, layer: &Layer) -> Result<()> {
    let kept = vec![true; layer.vertices.len()];
    write(path, std::slice::from_ref(layer), &[&kept])
}

fn write_whole(path: &Path, layer: &Layer) {
    try_write(path, layer).expect("it is written");
}

/// Checks where each part starts among the vertices, and each feature among the parts.
#[track_caller]
fn assert_starts(layer: &Layer, parts: &[u32], features: &[u32]) {
    assert_eq!(layer.part_starts[..], *parts, "{:?}", layer.path);
    assert_eq!(layer.feature_starts[..], *features, "{:?}", layer.path);
}

/// The short name of a layer's coordinate system, such as `EPSG:4326`.
fn crs_label(layer: &Layer) -> String {
    Crs::parse(layer.crs.as_ref().unwrap())
        .unwrap()
        .label()
        .to_string()
}

/// The value of `field` for each feature, with `-` for no value.
fn values<'a>(layer: &'a Layer, field: &str) -> Vec<&'a str> {
    let column = layer
        .columns
        .iter()
        .find(|column| column.name == field)
        .unwrap_or_else(|| panic!("no {field}"));
    (0..layer.feature_count())
        .map(|feature| column.get(feature).unwrap_or("-"))
        .collect()
}

fn assert_same_geometry(ours: &Layer, theirs: &Layer) {
    let name = ours.path.display();
    assert_eq!(ours.vertices[..], theirs.vertices[..], "{name}");
    assert_eq!(ours.part_starts[..], theirs.part_starts[..], "{name}");
    assert_eq!(ours.part_kinds[..], theirs.part_kinds[..], "{name}");
    assert_eq!(ours.feature_starts[..], theirs.feature_starts[..], "{name}");
    assert_eq!(
        (ours.z.bytes(), ours.m.bytes()),
        (theirs.z.bytes(), theirs.m.bytes()),
        "{name}"
    );
}

fn points(layer: &Layer) -> Vec<[f64; 2]> {
    layer
        .vertices
        .iter()
        .map(|vertex| vertex.to_array())
        .collect()
}

fn zip_of(path: &Path, files: &[(&str, &[u8])]) {
    std::fs::write(path, zipped(files)).unwrap();
}
