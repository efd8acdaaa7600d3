//! Rasters in folders, in archives, under gzip and in mosaics.

use super::*;
use std::io::Write;

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[cfg(feature = "zip")]
pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// An SRTM tile in which each height is its column less its row.
fn srtm_tile() -> Vec<u8> {
    let heights = (0..1201 * 1201).map(|at: i32| (at % 1201 - at / 1201) as i16);
    heights.flat_map(i16::to_be_bytes).collect()
}

/// An archive with `srtm_tile` under this name, and with the junk that macOS adds.
#[cfg(feature = "zip")]
pub fn zipped_srtm_tile(name: &str) -> Vec<u8> {
    zipped(&[
        (&format!("__MACOSX/._{name}"), b"junk"),
        (&format!("tiles/{name}"), &srtm_tile()),
    ])
}

/// A VRT source of `width` columns from `first` on, of a band of `file`, laid `shift` columns
/// further east.
fn source(file: &str, band: u8, first: u8, width: u8, shift: u8) -> String {
    let size = format!(r#"yOff="0" xSize="{width}" ySize="19""#);
    format!(
        r#"<ComplexSource><SourceFilename relativeToVRT="1">{file}</SourceFilename>
        <SourceBand>{band}</SourceBand><SrcRect xOff="{first}" {size}/>
        <DstRect xOff="{}" {size}/><NODATA>-500</NODATA></ComplexSource>"#,
        first + shift
    )
}

/// A VRT in the place of the fixtures. `bands` has the sources of each band.
fn mosaic(data_type: &str, bands: &[String]) -> String {
    let mut text = String::from(
        r#"<VRTDataset rasterXSize="21" rasterYSize="19"><SRS>EPSG:2056</SRS>
        <GeoTransform>2600000, 10, 0, 1200000, 0, -10</GeoTransform>"#,
    );
    for (sources, number) in bands.iter().zip(1..) {
        text += &format!(
            r#"<VRTRasterBand dataType="{data_type}" band="{number}">{sources}</VRTRasterBand>"#
        );
    }
    text + "</VRTDataset>"
}

/// A VRT of `a.tif` that has a misplaced source beneath two right ones.
pub fn mosaic_of_heights() -> String {
    let piece = |first, width, shift| source("a.tif", 1, first, width, shift);
    mosaic(
        "Int16",
        &[piece(0, 10, 9) + &piece(0, 9, 0) + &piece(9, 12, 0)],
    )
}

#[test]
fn the_same_heights_come_out_of_any_wrapping() {
    let folder = TestFolder::new();
    let [tiff, grid, prj] =
        ["heights_plain.tif", "heights_grid.asc", "heights_grid.prj"].map(bytes_of);
    folder.put("c.prj", &prj);
    let plain = folder.put("a.tif", &tiff);
    let vrt = folder.put("a.vrt", mosaic_of_heights());
    assert!(files_of(&vrt).contains(&plain));
    for path in [
        plain,
        vrt,
        folder.put("b.tif.gz", gzipped(&tiff)),
        folder.put("c.asc.gz", gzipped(&grid)),
        #[cfg(feature = "zip")]
        folder.put(
            "tiff.zip",
            zipped(&[
                ("preview.png", b"no"),
                ("x/A_NUM.tif", b"no"),
                ("x/A_DEM.tif", &tiff),
            ]),
        ),
        #[cfg(feature = "zip")]
        folder.put("grid.zip", zipped(&[("a.asc", &grid), ("A.PRJ", &prj)])),
        #[cfg(feature = "zip")]
        folder.put(
            "b.vrt",
            mosaic_of_heights().replace("a.tif", "/vsizip/tiff.zip/x/A_DEM.tif"),
        ),
    ] {
        assert_true_heights(&path);
    }
    let tile = open(&folder.put("N47E009.hgt.gz", gzipped(&srtm_tile())));
    assert_eq!(heights(&tile, 5..6, 1200..1201), [Some(-1195.0)]);
}

#[test]
#[cfg(feature = "zip")]
fn srtm_tiles_lie_where_their_names_say() {
    let folder = TestFolder::new();
    folder.put("N47E009.hgt", srtm_tile());
    folder.put("download.zip", zipped_srtm_tile("s34w071.SRTMGL3.HGT"));
    folder.put("preview.png", "not a tile");
    let rasters = open_all(folder.0.path()).unwrap();
    assert_eq!(rasters.len(), 2);
    for (raster, corner) in rasters.into_iter().zip([[9.0, 47.0], [-71.0, -34.0]]) {
        let found = raster.to_world.transform_point2(DVec2::new(0.5, 1200.5));
        assert!(found.distance(corner.into()) < 1e-12);
        assert_eq!(
            heights(&raster.into(), 5..7, 1200..1201),
            [Some(-1195.0), Some(-1194.0)]
        );
    }
}

#[test]
fn a_mosaic_of_images_is_clear_where_it_has_no_source() {
    let folder = TestFolder::new();
    folder.put("a.tif", bytes_of("rgb_planar.tif"));
    let bands = [3, 2, 1].map(|band| source("a.tif", band, 0, 20, 1));
    let raster = open(&folder.put("a.vrt", mosaic("Byte", &bands)));
    assert_eq!(
        colours(&raster)[21..24],
        [[0; 4], [5, 12, 0, 255], [10, 12, 10, 255]]
    );
}

#[test]
fn a_mosaic_that_is_not_plain_or_not_whole_is_refused() {
    let folder = TestFolder::new();
    folder.put("a.tif", bytes_of("heights_plain.tif"));
    for (from, to, expected) in [
        ("a.tif", "b.tif", "b.tif is missing"),
        (
            "a.tif",
            "/vsicurl/http://localhost/a.tif?KEY",
            "no local file, \"/vsicurl/http://localhost/...\",",
        ),
        ("a.tif", "a.vrt", "a VRT within a VRT"),
        ("<NODATA>", "<LUT>0:1</LUT><NODATA>", "a VRT with <lut>"),
        (
            "band=",
            "subClass='VRTDerivedRasterBand' band=",
            "a VRTDerivedRasterBand",
        ),
        ("<SourceBand>1", "<SourceBand>2", "a band that it lacks"),
    ] {
        assert_refused(
            &folder.put("a.vrt", mosaic_of_heights().replace(from, to)),
            expected,
        );
    }
}

/// Checks which files are read as heights from a folder of `files`. Spaces part the names.
fn assert_chosen(files: &str, expected: &str) {
    let folder = TestFolder::new();
    for name in files.split(' ') {
        folder.put(name, "");
    }
    let chosen = listing::in_folder(folder.0.path(), Role::Heights).unwrap();
    assert_eq!(
        Vec::from_iter(chosen.iter().map(|path| name_of(path))).join(" "),
        expected
    );
}

#[test]
fn quality_layers_in_a_folder_are_passed_over() {
    assert_chosen("ASTGTMV003_N47E009_num.tif", "ASTGTMV003_N47E009_num.tif");
    assert_chosen(
        "ASTGTMV003_N47E009_num.tif ALPSMLC30_N047E009_MSK.tif Copernicus_N47_WBM.tif \
         41_16_2m_count_mt.tif a_dem.tif platinum.tif",
        "a_dem.tif platinum.tif",
    );
}

#[test]
fn a_grid_in_text_is_a_tile_unless_it_repeats_another() {
    assert_chosen("a.tif A.asc b.xyz", "a.tif b.xyz");
}

#[test]
fn a_mosaic_is_masked_by_its_own_mask_or_by_that_of_its_band() {
    let folder = TestFolder::new();
    folder.put("a.tif", bytes_of("heights_plain.tif"));
    // The first column of the mask is 0, and no source covers its last one.
    let rows = format!("0{}\n", " 255".repeat(20)).repeat(19);
    let grid = format!("ncols 21\nnrows 19\nxllcorner 0\nyllcorner 0\ncellsize 1\n{rows}");
    let mask_file = folder.put("mask.asc", grid);
    let mask = source("mask.asc", 1, 0, 20, 0);
    for end in ["</VRTDataset>", "</VRTRasterBand>"] {
        let masked = format!("<MaskBand><VRTRasterBand>{mask}</VRTRasterBand></MaskBand>{end}");
        let path = folder.put("a.vrt", mosaic_of_heights().replace(end, &masked));
        let expected = [vec![None], true_heights(1..20, 7..8), vec![None]].concat();
        assert_eq!(heights(&open(&path), 0..21, 7..8), expected, "{end}");
        assert!(files_of(&path).contains(&mask_file));
    }
}
