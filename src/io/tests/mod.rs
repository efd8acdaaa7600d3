//! Tests of opening and reading rasters, and the helpers that the files of this folder share.

pub mod containers;
mod meanings;
mod pyramids;
mod text_grids;
mod units;

use super::OpenContext;
use super::raster::*;
use crate::base::Result;
use crate::crs::Crs;
use containers::gzipped;
use glam::DVec2;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A temporary folder.
struct TestFolder(tempfile::TempDir);

impl TestFolder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Writes a file into the folder, and returns its path.
    fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        fs::write(&path, bytes).unwrap();
        path
    }
}

/// The path of a file that GDAL has written, by the script `make.sh` beside it.
fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures/rasters", name]
        .iter()
        .collect()
}

fn bytes_of(name: &str) -> Vec<u8> {
    fs::read(fixture(name)).unwrap()
}

fn name_of(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

/// The rasters among the fixtures whose names start with `prefix`.
fn fixtures(prefix: &str) -> Vec<PathBuf> {
    let entries = fixture("").read_dir().unwrap();
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files.retain(|file| listing::has_raster_name(file) && name_of(file).starts_with(prefix));
    assert!(!files.is_empty());
    files
}

fn open_all(path: &Path) -> Result<Vec<Raster>> {
    Raster::open_all(&[path.into()], Role::Heights, &OpenContext::default())
}

fn open(path: &Path) -> Arc<Raster> {
    let mut rasters = open_all(path).unwrap();
    assert_eq!(rasters.len(), 1, "{path:?}");
    rasters.remove(0).into()
}

fn read<P: Pixel>(
    raster: &Arc<Raster>,
    columns: Range<usize>,
    rows: Range<usize>,
) -> Result<Vec<P>> {
    let cache = PyramidCache::new(raster.measure_sample_range(usize::MAX)?, None, 0);
    RasterPyramid::new(raster.clone(), 0, cache.into())
        .read(RasterLevel::FULL, &PixelWindow { columns, rows })
}

/// The heights in a window, with `None` for voids.
fn heights(raster: &Arc<Raster>, columns: Range<usize>, rows: Range<usize>) -> Vec<Option<f32>> {
    let heights = read::<f32>(raster, columns, rows).unwrap().into_iter();
    heights
        .map(|height| (!height.is_nan()).then_some(height))
        .collect()
}

fn colours(raster: &Arc<Raster>) -> Vec<[u8; 4]> {
    read(raster, 0..raster.columns, 0..raster.rows).unwrap()
}

/// The heights that the fixtures were made from. Negative columns are voids.
fn true_heights(columns: Range<i32>, rows: Range<i32>) -> Vec<Option<f32>> {
    let height = |x, y| (x >= 0 && (x, y) != (4, 3)).then(|| (30 * x - 7 * y + x * y % 5) as f32);
    rows.flat_map(|y| columns.clone().map(move |x| height(x, y)))
        .collect()
}

/// Opens a raster, and checks that it lies where the fixtures do.
fn open_in_place(path: &Path) -> Arc<Raster> {
    let raster = open(path);
    let swiss = Crs::from_epsg(2056).unwrap();
    let expected = [10.0, 0.0, 0.0, -10.0, 2.6e6, 1.2e6];
    assert_eq!(raster.to_world.to_cols_array(), expected, "{path:?}");
    assert!(raster.crs.as_ref().unwrap().same_as(&swiss), "{path:?}");
    raster
}

/// Checks that a file has the place and the heights of the fixtures, as a whole and in a window.
fn assert_true_heights(path: &Path) {
    let raster = open_in_place(path);
    assert_eq!(
        heights(&raster, 0..21, 0..19),
        true_heights(0..21, 0..19),
        "{path:?}"
    );
    assert_eq!(
        heights(&raster, 13..18, 5..17),
        true_heights(13..18, 5..17),
        "{path:?}"
    );
}

/// Checks that opening a file or reading its first height fails with this text, and returns the
/// error.
fn assert_refused(path: &Path, expected: &str) -> crate::Error {
    let error = open_all(path)
        .and_then(|mut rasters| read::<f32>(&rasters.remove(0).into(), 0..1, 0..1))
        .unwrap_err();
    assert!(error.to_string().contains(expected), "{error}");
    error
}

#[test]
fn heights_are_the_same_however_gdal_saved_them() {
    for path in fixtures("heights_") {
        assert_true_heights(&path);
    }
    assert_eq!(
        heights(&open(&fixture("sparse.tif")), 0..37, 0..19),
        true_heights(-16..21, 0..19)
    );
    assert_eq!(
        heights(&open(&fixture("feet.tif")), 10..11, 0..1),
        [Some((300.0f64 * 1200.0 / 3937.0) as f32)]
    );
}

#[test]
fn colours_are_the_same_however_gdal_saved_them() {
    for path in fixtures("rgb") {
        let raster = open_in_place(&path);
        let name = name_of(&path);
        let is_lossy = ["jpg", "jpeg", "ycbcr"]
            .iter()
            .any(|word| name.contains(word));
        let mut error_sum = 0.0;
        for (at, colour) in colours(&raster).into_iter().enumerate() {
            let (x, y) = ((at % 21) as u8, (at / 21) as u8);
            let expected = if name.starts_with("rgba") && x < 3 {
                [0; 4]
            } else {
                [10 * x, 12 * y, 5 * (x + y), 255]
            };
            for channel in 0..4 {
                error_sum += f64::from(colour[channel].abs_diff(expected[channel]));
            }
        }
        let mean = error_sum / (4 * raster.columns * raster.rows) as f64;
        assert!(mean <= if is_lossy { 2.0 } else { 0.0 }, "{name}: {mean}");
    }
    assert_eq!(
        colours(&open(&fixture("palette.tif")))[20..23],
        [[1, 2, 3, 255], [1, 2, 3, 255], [250, 128, 0, 255]]
    );
}

#[test]
fn world_files_are_read_as_people_save_them() {
    for text in [
        "2\n0\n0\n-2.5\n101\n198.75",
        " 2,0 \n\n0\n0\n-2,5\n1.01E+2\n198,75\n\nmade by hand\n",
    ] {
        assert_eq!(
            sidecar::parse_world(text).unwrap().to_cols_array(),
            [2.0, 0.0, 0.0, -2.5, 100.0, 200.0]
        );
    }
    let turned = sidecar::parse_world("1 2 3 4 0 0").unwrap();
    assert_eq!(
        turned.transform_point2(DVec2::new(1.5, 0.5)),
        DVec2::new(1.0, 2.0)
    );
    for (text, expected) in [
        ("1\n0\n0\n-1\n5", "it holds 5 numbers"),
        ("1\n0\nnan\n", "line 3: \"nan\" is not"),
    ] {
        let error = sidecar::parse_world(text).unwrap_err();
        assert!(error.to_string().starts_with(expected), "{error}");
    }
}

#[test]
fn bad_files_are_named_with_their_fault() {
    let folder = TestFolder::new();
    let plain = bytes_of("heights_plain.tif");
    // The first entry of its directory is the width.
    let widened = [&plain[..18], &[0xff, 0xff], &plain[20..]].concat();
    for (name, bytes, expected) in [
        ("empty.tif", &[][..], "the file is empty"),
        ("page.tif", b"<html>", "it is a web page"),
        ("notes.tif", b"some words", "it is not a GeoTIFF"),
        (
            "a.jp2",
            b"\0\0\0\x0cjP  ",
            "a JPEG 2000 image, which localis does not read. Convert it with `gdal_translate",
        ),
        ("cut.tif", &plain[..plain.len() - 1], "lies past its end"),
        ("wide.tif", &widened, "too small for its pixels"),
        (
            "lost.png",
            &bytes_of("rgba.png"),
            "does not say where on the ground it lies",
        ),
        ("N47E009.hgt", &[0; 100], "100 bytes are not"),
        ("alps.hgt", &[0; 100], "does not say where the tile lies"),
    ] {
        let path = folder.put(name, bytes);
        assert_eq!(assert_refused(&path, expected).path(), Some(&*path));
        assert!(open_all(&path).is_err());
    }
}

/// Valid rasters of every kind for the fuzzer. Each is a list of names and contents: the raster,
/// and then the files that it needs.
pub fn samples_to_damage() -> Vec<Vec<(PathBuf, Vec<u8>)>> {
    let named = |file: PathBuf| (name_of(&file).into(), fs::read(file).unwrap());
    let mut samples = Vec::new();
    for path in fixtures("") {
        samples.push(files_of(&path).into_iter().map(named).collect());
    }
    let tiff = bytes_of("heights_plain.tif");
    let points = (0..40).map(|at| {
        format!(
            "{} {} {at}\n",
            2_600_000 + at % 8 * 10,
            1_199_900 + at / 8 * 10
        )
    });
    samples.extend([
        vec![("a.xyz".into(), points.collect::<String>().into())],
        vec![
            ("a.vrt".into(), containers::mosaic_of_heights().into()),
            ("a.tif".into(), tiff.clone()),
        ],
        vec![("a.tif.gz".into(), gzipped(&tiff))],
        #[cfg(feature = "zip")]
        vec![("a.zip".into(), containers::zipped(&[("a.tif", &tiff)]))],
        #[cfg(feature = "zip")]
        vec![(
            "tiles.zip".into(),
            containers::zipped_srtm_tile("N46E007.hgt"),
        )],
    ]);
    samples
}
