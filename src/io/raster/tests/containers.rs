//! Rasters in folders, in archives, under gzip and in mosaics.

use super::*;

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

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

pub fn bytes_of(name: &str) -> Vec<u8> {
    std::fs::read(fixtures("heights_plain")[0].with_file_name(name)).unwrap()
}

/// The columns from `first` on of a band of `file`, laid `shift` columns further east.
fn source(file: &str, band: u8, first: u8, width: u8, shift: u8) -> String {
    let size = format!(r#"yOff="0" xSize="{width}" ySize="19""#);
    format!(
        r#"<ComplexSource><SourceFilename relativeToVRT="1">{file}</SourceFilename><SourceBand>{band}</SourceBand>
           <SrcRect xOff="{first}" {size}/><DstRect xOff="{}" {size}/><NODATA>-500</NODATA></ComplexSource>"#,
        first + shift
    )
}

fn mosaic(data_type: &str, bands: &[String]) -> String {
    let band = |(sources, number): (&String, u8)| {
        format!(
            r#"<VRTRasterBand dataType="{data_type}" band="{number}">{sources}</VRTRasterBand>"#
        )
    };
    format!(
        r#"<VRTDataset rasterXSize="21" rasterYSize="19"><SRS>EPSG:2056</SRS>
           <GeoTransform>2600000, 10, 0, 1200000, 0, -10</GeoTransform>{}</VRTDataset>"#,
        bands.iter().zip(1..).map(band).collect::<String>()
    )
}

/// It has a wrong piece beneath two right ones.
pub fn mosaic_of_heights() -> String {
    mosaic(
        "Int16",
        &[source("a.tif", 1, 0, 10, 9)
            + &source("a.tif", 1, 0, 9, 0)
            + &source("a.tif", 1, 9, 12, 0)],
    )
}

#[test]
fn the_same_heights_come_out_of_any_wrapping() {
    let folder = tempfile::tempdir().unwrap();
    let [tiff, grid, prj] =
        ["heights_plain.tif", "heights_grid.asc", "heights_grid.prj"].map(bytes_of);
    for (name, bytes) in [
        ("a.tif", tiff.clone()),
        ("b.tif.gz", gzipped(&tiff)),
        ("c.prj", prj.clone()),
        ("c.asc.gz", gzipped(&grid)),
        (
            "tiff.zip",
            zipped(&[
                ("preview.png", b"no"),
                ("x/A_NUM.tif", b"no"),
                ("x/A_DEM.tif", &tiff),
            ]),
        ),
        ("grid.zip", zipped(&[("a.asc", &grid), ("A.PRJ", &prj)])),
        ("a.vrt", mosaic_of_heights().into_bytes()),
        (
            "b.vrt",
            mosaic_of_heights()
                .replace("a.tif", "/vsizip/tiff.zip/x/A_DEM.tif")
                .into_bytes(),
        ),
    ] {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        if !name.ends_with("prj") {
            let [raster] = &open_all(&folder.path().join(name)).unwrap()[..] else {
                panic!("{name}")
            };
            assert_in_place(raster);
            assert_eq!(
                heights(raster, 0..21, 0..19),
                true_heights(0..21, 0..19),
                "{name}"
            );
        }
    }
    assert!(files_of(&folder.path().join("a.vrt")).contains(&folder.path().join("a.tif")));
    std::fs::write(
        folder.path().join("N47E009.hgt.gz"),
        gzipped(&zipped_tile("").0),
    )
    .unwrap();
    assert_eq!(
        heights(
            &open(&folder.path().join("N47E009.hgt.gz")),
            5..6,
            1200..1201
        ),
        [Some(-1195.0)]
    );
}

#[test]
fn a_mosaic_of_images_is_clear_where_it_has_no_source() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.tif"), bytes_of("rgb_planar.tif")).unwrap();
    std::fs::write(
        folder.path().join("a.vrt"),
        mosaic(
            "Byte",
            &[3, 2, 1].map(|band| source("a.tif", band, 0, 20, 1)),
        ),
    )
    .unwrap();
    assert_eq!(
        colours(&open(&folder.path().join("a.vrt")))[21..24],
        [[0; 4], [5, 12, 0, 255], [10, 12, 10, 255]]
    );
}

#[test]
fn a_mosaic_that_is_not_plain_or_not_whole_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.vrt");
    std::fs::write(folder.path().join("a.tif"), bytes_of("heights_plain.tif")).unwrap();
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
        std::fs::write(&path, mosaic_of_heights().replace(from, to)).unwrap();
        let read = |rasters: Vec<Arc<Raster>>| read::<f32>(&rasters[0], 0..1, 0..1);
        let message = open_all(&path).and_then(read).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn quality_layers_in_a_folder_are_passed_over() {
    let folder = tempfile::tempdir().unwrap();
    let names = |folder: &Path| {
        let tiles = tiles::in_folder(folder, Role::Heights).unwrap();
        tiles
            .iter()
            .map(|tile| tile.file_name().unwrap().to_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    std::fs::write(folder.path().join("ASTGTMV003_N47E009_num.tif"), "").unwrap();
    assert_eq!(names(folder.path()), ["ASTGTMV003_N47E009_num.tif"]);
    for name in [
        "ALPSMLC30_N047E009_MSK.tif",
        "Copernicus_N47_WBM.tif",
        "41_16_2m_count_mt.tif",
        "a_dem.tif",
        "platinum.tif",
    ] {
        std::fs::write(folder.path().join(name), "").unwrap();
    }
    assert_eq!(names(folder.path()), ["a_dem.tif", "platinum.tif"]);
}

#[test]
fn a_grid_in_text_is_a_tile_unless_it_repeats_another() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.tif", "A.asc", "b.xyz"] {
        std::fs::write(folder.path().join(name), "").unwrap();
    }
    assert_eq!(
        tiles::in_folder(folder.path(), Role::Heights).unwrap(),
        ["a.tif", "b.xyz"].map(|name| folder.path().join(name))
    );
}

#[test]
fn a_mosaic_is_masked_by_its_own_mask_or_by_that_of_its_band() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.tif"), bytes_of("heights_plain.tif")).unwrap();
    // The first column of the mask is 0, and no source covers its last one.
    let row = format!("0{}\n", " 255".repeat(20));
    let grid = format!(
        "ncols 21\nnrows 19\nxllcorner 0\nyllcorner 0\ncellsize 1\n{}",
        row.repeat(19)
    );
    std::fs::write(folder.path().join("mask.asc"), grid).unwrap();
    let mask = format!(
        "<MaskBand><VRTRasterBand>{}</VRTRasterBand></MaskBand>",
        source("mask.asc", 1, 0, 20, 0)
    );
    let path = folder.path().join("a.vrt");
    for end in ["</VRTDataset>", "</VRTRasterBand>"] {
        std::fs::write(
            &path,
            mosaic_of_heights().replace(end, &format!("{mask}{end}")),
        )
        .unwrap();
        let expected = [vec![None], true_heights(1..20, 7..8), vec![None]].concat();
        assert_eq!(heights(&open(&path), 0..21, 7..8), expected, "{end}");
        assert!(files_of(&path).contains(&folder.path().join("mask.asc")));
    }
}
