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
use std::fs::File;
use std::io;
use tempfile::TempDir;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures/lines")
        .join(name)
}

/// A folder with GDAL's `roads.shp` and `roads.gpkg` in it.
fn unpacked() -> TempDir {
    let folder = TempDir::new().unwrap();
    for name in ["roads.shp.zip", "roads.gpkg.zip"] {
        zip::ZipArchive::new(File::open(fixture(name)).unwrap())
            .unwrap()
            .extract(&folder)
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

fn load(path: &Path) -> Layer {
    read(path, &ReadOptions::default()).unwrap()
}

/// Temporary files go to the system's folder for them.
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

fn refusal(path: &Path, options: &ReadOptions) -> String {
    read(path, options)
        .err()
        .expect("it is refused")
        .to_string()
}

fn from_bytes(bytes: impl AsRef<[u8]>) -> Result<Layer> {
    let source = Source::in_memory("memory".into(), bytes.as_ref().to_vec());
    Sink::whole(|sink| {
        read_source(
            source,
            &mut Opener::default(),
            &ReadOptions::default(),
            sink,
        )
    })
}

fn write_whole(path: &Path, layers: &[Layer]) {
    let kept: Vec<Vec<bool>> = layers
        .iter()
        .map(|layer| vec![true; layer.vertices.len()])
        .collect();
    write(
        path,
        layers,
        &kept.iter().map(Vec::as_slice).collect::<Vec<_>>(),
    )
    .unwrap();
}

/// With `-` for no value.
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

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    io::Read::read_to_end(
        &mut flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()),
        &mut packed,
    )
    .unwrap();
    packed
}

fn zip_of(path: &Path, files: &[(&str, &[u8])]) {
    let mut zip = zip::ZipWriter::new(File::create(path).unwrap());
    for (name, bytes) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        io::Write::write_all(&mut zip, bytes).unwrap();
    }
    zip.finish().unwrap();
}
