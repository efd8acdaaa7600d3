mod containers;
mod levels;
mod meanings;
mod text_grids;
mod units;

use super::*;
use glam::DVec2;
use std::io::Write;

/// Written by GDAL, with `make.sh` in the same folder.
pub fn fixtures(prefix: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/rasters");
    let mut files = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect::<Vec<_>>();
    files.sort();
    files.retain(|file| {
        tiles::has_raster_name(file)
            && file
                .file_name()
                .unwrap()
                .to_string_lossy()
                .starts_with(prefix)
    });
    assert!(!files.is_empty());
    files
}

fn open_all(path: &Path) -> Result<Vec<Arc<Raster>>> {
    Ok(
        Raster::open_all(&[path.to_owned()], Role::Heights, &Access::default())?
            .into_iter()
            .map(Arc::new)
            .collect(),
    )
}

fn open(path: &Path) -> Arc<Raster> {
    open_all(path).unwrap().remove(0)
}

fn read<P: Pixel>(
    raster: &Arc<Raster>,
    columns: Range<usize>,
    rows: Range<usize>,
) -> Result<Vec<P>> {
    let cache = PageCache::new(raster.measure_levels(usize::MAX)?, None, 0);
    Pyramid::new(raster.clone(), 0, cache.into()).read(Level::FULL, &Window { columns, rows })
}

fn heights(raster: &Arc<Raster>, columns: Range<usize>, rows: Range<usize>) -> Vec<Option<f32>> {
    let heights = read::<f32>(raster, columns, rows).unwrap();
    heights
        .into_iter()
        .map(|height| Some(height).filter(|height| !height.is_nan()))
        .collect()
}

fn colours(raster: &Arc<Raster>) -> Vec<[u8; 4]> {
    read(raster, 0..raster.columns, 0..raster.rows).unwrap()
}

fn true_heights(columns: Range<i32>, rows: Range<i32>) -> Vec<Option<f32>> {
    let height = |x, y| (x >= 0 && (x, y) != (4, 3)).then(|| (30 * x - 7 * y + x * y % 5) as f32);
    rows.flat_map(|y| columns.clone().map(move |x| height(x, y)))
        .collect()
}

fn assert_in_place(raster: &Raster) {
    assert_eq!(
        raster.to_world.to_cols_array(),
        [10.0, 0.0, 0.0, -10.0, 2.6e6, 1.2e6],
        "{:?}",
        raster.path
    );
    assert!(
        raster
            .crs
            .as_ref()
            .unwrap()
            .same_as(&Crs::from_epsg(2056).unwrap()),
        "{:?}",
        raster.path
    );
}

#[test]
fn heights_are_the_same_however_gdal_saved_them() {
    for path in fixtures("heights_") {
        let raster = open(&path);
        assert_in_place(&raster);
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
    assert_eq!(
        heights(&open(&fixtures("sparse")[0]), 0..37, 0..19),
        true_heights(-16..21, 0..19)
    );
    assert_eq!(
        heights(&open(&fixtures("feet")[0]), 10..11, 0..1),
        [Some((300.0f64 * 1200.0 / 3937.0) as f32)]
    );
}

#[test]
fn colours_are_the_same_however_gdal_saved_them() {
    for path in fixtures("rgb") {
        let raster = open(&path);
        let name = path.file_name().unwrap().to_string_lossy();
        assert_in_place(&raster);
        let is_lossy = ["jpg", "jpeg", "ycbcr"]
            .iter()
            .any(|word| name.contains(word));
        let mut errors = Vec::new();
        for (at, colour) in colours(&raster).into_iter().enumerate() {
            let (x, y) = ((at % 21) as u8, (at / 21) as u8);
            let expected = if name.starts_with("rgba") && x < 3 {
                [0; 4]
            } else {
                [10 * x, 12 * y, 5 * (x + y), 255]
            };
            errors.extend(
                (0..4).map(|channel| f64::from(colour[channel].abs_diff(expected[channel]))),
            );
        }
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        assert!(mean <= if is_lossy { 2.0 } else { 0.0 }, "{name}: {mean}");
    }
    assert_eq!(
        colours(&open(&fixtures("palette")[0]))[20..23],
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
        assert!(
            sidecar::parse_world(text)
                .unwrap_err()
                .to_string()
                .starts_with(expected)
        );
    }
}

/// An SRTM tile whose height is its column less its row, in an archive.
fn zipped_tile(name: &str) -> (Vec<u8>, Vec<u8>) {
    let tile: Vec<u8> = (0..1201 * 1201)
        .flat_map(|at: i32| ((at % 1201 - at / 1201) as i16).to_be_bytes())
        .collect();
    let archive = containers::zipped(&[
        (&format!("__MACOSX/._{name}"), b"junk"),
        (&format!("tiles/{name}"), &tile),
    ]);
    (tile, archive)
}

#[test]
fn srtm_tiles_lie_where_their_names_say() {
    let folder = tempfile::tempdir().unwrap();
    let (tile, archive) = zipped_tile("s34w071.SRTMGL3.HGT");
    std::fs::write(folder.path().join("N47E009.hgt"), &tile).unwrap();
    std::fs::write(folder.path().join("download.zip"), archive).unwrap();
    std::fs::write(folder.path().join("preview.png"), "not a tile").unwrap();
    let rasters = open_all(folder.path()).unwrap();
    assert_eq!(rasters.len(), 2);
    for (raster, corner) in rasters
        .iter()
        .zip([DVec2::new(9.0, 47.0), DVec2::new(-71.0, -34.0)])
    {
        assert!(
            raster
                .to_world
                .transform_point2(DVec2::new(0.5, 1200.5))
                .distance(corner)
                < 1e-12
        );
        assert_eq!(
            heights(raster, 5..7, 1200..1201),
            [Some(-1195.0), Some(-1194.0)]
        );
    }
}

#[test]
fn bad_files_are_named_with_their_fault() {
    let folder = tempfile::tempdir().unwrap();
    let bytes_of = |name| std::fs::read(&fixtures(name)[0]).unwrap();
    let plain = bytes_of("heights_plain");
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
        let path = folder.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        let error = open_all(&path).err().unwrap();
        assert!(
            error.path() == Some(&path) && error.to_string().contains(expected),
            "{error}"
        );
    }
}

/// Each raster with its side files, as names and contents.
pub fn samples_to_damage() -> Vec<Vec<(PathBuf, Vec<u8>)>> {
    let named = |file: PathBuf| {
        (
            PathBuf::from(file.file_name().unwrap()),
            std::fs::read(&file).unwrap(),
        )
    };
    let mut samples: Vec<Vec<_>> = fixtures("")
        .iter()
        .map(|path| files_of(path).into_iter().map(named).collect())
        .collect();
    let tiff = containers::bytes_of("heights_plain.tif");
    let points = (0..40).map(|at| {
        format!(
            "{} {} {at}\n",
            2_600_000 + at % 8 * 10,
            1_199_900 + at / 8 * 10
        )
    });
    samples.push(vec![("a.xyz".into(), points.collect::<String>().into())]);
    samples.push(vec![
        ("a.vrt".into(), containers::mosaic_of_heights().into()),
        ("a.tif".into(), tiff.clone()),
    ]);
    samples.push(vec![("a.tif.gz".into(), containers::gzipped(&tiff))]);
    samples.push(vec![(
        "a.zip".into(),
        containers::zipped(&[("a.tif", &tiff)]),
    )]);
    samples.push(vec![("tiles.zip".into(), zipped_tile("N46E007.hgt").1)]);
    samples
}
