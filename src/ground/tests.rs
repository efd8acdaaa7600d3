use super::grid::Loss;
use super::placed::PlacedRaster;
use super::*;
use crate::crs::{Crs, Transform};
use crate::geometry::Bounds;
use crate::io::raster::{Raster, Role};
use crate::placement::Placement;
use crate::progress::Step;
use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use tiff::encoder::{TiffEncoder, TiffValue, colortype};

/// A north-up raster whose pixels are a function of where their centres lie.
struct Sheet {
    epsg: Option<u32>,
    north_west: [f64; 2],
    pixel: f64,
    size: [u32; 2],
}

impl Sheet {
    fn centres(&self) -> impl Iterator<Item = DVec2> {
        let pixels =
            (0..self.size[1]).flat_map(|row| (0..self.size[0]).map(move |column| [column, row].map(f64::from)));
        pixels.map(|[column, row]| DVec2::from(self.north_west) + DVec2::new(column + 0.5, -row - 0.5) * self.pixel)
    }

    fn write<C: colortype::ColorType>(&self, path: PathBuf, samples: &[C::Inner]) -> PathBuf
    where
        [C::Inner]: TiffValue,
    {
        let mut encoder = TiffEncoder::new(std::io::BufWriter::new(std::fs::File::create(&path).unwrap())).unwrap();
        let mut image = encoder.new_image::<C>(self.size[0], self.size[1]).unwrap();
        image.rows_per_strip(7).unwrap();
        if size_of::<C::Inner>() == 1 {
            image.encoder().write_tag(tiff::tags::Tag::ExtraSamples, 2u16).unwrap();
        }
        image.write_data(samples).unwrap();
        let DVec2 { x, y } = self.centres().next().unwrap();
        std::fs::write(path.with_extension("tfw"), format!("{0}\n0\n0\n-{0}\n{x}\n{y}\n", self.pixel)).unwrap();
        self.epsg.inspect(|code| std::fs::write(path.with_extension("prj"), format!("EPSG:{code}")).unwrap());
        path
    }

    fn heights(&self, path: PathBuf, height: impl Fn(DVec2) -> f64) -> PathBuf {
        self.write::<colortype::Gray32Float>(path, &Vec::from_iter(self.centres().map(|centre| height(centre) as f32)))
    }

    fn image(&self, path: PathBuf, colour: impl Fn(DVec2) -> [u8; 4]) -> PathBuf {
        self.write::<colortype::RGBA8>(path, &Vec::from_iter(self.centres().flat_map(colour)))
    }
}

fn scene(crs: &str) -> Placement {
    let crs = Crs::parse(crs).ok();
    Placement { metres_per_unit: crs.as_ref().map_or(1.0, Crs::metres_per_unit), crs }
}

fn around(x: f64, y: f64, reach: f64) -> Bounds {
    Bounds::around([DVec2::new(x, y)]).grown(reach)
}

fn terrain(paths: &[PathBuf], crs: &str, lines: Bounds) -> Arc<HeightField> {
    Ground::load(paths, &[], &scene(crs), lines).unwrap().heights.unwrap()
}

fn rough(point: DVec2) -> f64 {
    f64::from((500.0 + (point.x * 12.9898 + point.y * 78.233).sin() * 40.0) as f32)
}

/// The largest difference in `area` from a function of longitude and latitude.
fn worst_error(field: &HeightField, crs: &str, area: Bounds, truth: impl Fn(DVec2) -> f64) -> f64 {
    let to_degrees = Transform::quiet(&Crs::parse(crs).unwrap(), &Crs::wgs84());
    let error = |point| (field.height_at(point) - truth(to_degrees.apply(point).unwrap())).abs();
    placed::lattice(area).map(error).fold(0.0, f64::max)
}

#[test]
fn tiles_on_the_scenes_own_grid_keep_every_sample() {
    let folder = tempfile::tempdir().unwrap();
    let tile = |x: f64| Sheet { epsg: Some(2056), north_west: [2.6e6 + x + 0.3, 1.2e6], pixel: 0.7, size: [100, 130] };
    let tiles = [tile(0.0), tile(70.0)];
    tiles.iter().zip(["a.tif", "b.tif"]).for_each(|(tile, name)| drop(tile.heights(folder.path().join(name), rough)));
    let field = terrain(&[folder.path().into()], "EPSG:2056", around(2.6e6, 1.2e6, 50.0));
    assert!(field.surveyed.size().abs_diff_eq(DVec2::new(140.0, 91.0), 1e-6));
    for centre in tiles.iter().flat_map(Sheet::centres) {
        let at = ((centre - field.origin) / field.cell).round();
        assert_eq!(f64::from(field.samples[at.y as usize * field.columns + at.x as usize]), rough(centre));
    }
}

#[test]
fn reprojected_tiles_meet_without_a_seam() {
    let folder = tempfile::tempdir().unwrap();
    let slope = |at: DVec2| 4000.0 * (at.x - 9.0) + 7000.0 * (at.y - 47.0);
    // The second tile abuts the first, and the third overlaps both by a row, as SRTM's do.
    let sheets = [([9.0, 47.2], [100, 100]), ([9.1, 47.2], [100, 100]), ([9.0, 47.101], [200, 100])];
    for (index, (north_west, size)) in sheets.into_iter().enumerate() {
        Sheet { epsg: Some(4326), north_west, pixel: 0.001, size }
            .heights(folder.path().join(format!("{index}.tif")), slope);
    }
    let lines = around(2_726_000.0, 1_218_000.0, 6000.0);
    let error = worst_error(&terrain(&[folder.path().into()], "EPSG:2056", lines), "EPSG:2056", lines, slope);
    assert!(error < 0.1, "{error}");
}

#[test]
fn a_raster_of_the_world_serves_across_the_antimeridian_and_at_the_pole() {
    let folder = tempfile::tempdir().unwrap();
    let swell = |at: DVec2| 1000.0 * at.x.to_radians().sin() * at.y.to_radians().cos() + 10.0 * at.y;
    for west in [-180.0, 0.0] {
        let world = Sheet { epsg: Some(4326), north_west: [west, 90.0], pixel: 0.5, size: [720, 360] };
        let path = [world.heights(folder.path().join("world.tif"), swell)];
        for (crs, lines) in [
            ("+proj=tmerc +lon_0=180 +lat_0=-17 +ellps=WGS84", around(0.0, 0.0, 200e3)),
            ("+proj=stere +lat_0=90 +ellps=WGS84", around(0.0, 0.0, 300e3)),
            ("EPSG:2056", around(2.6e6, 1.2e6, 1000.0)),
        ] {
            // At the raster's own edge, its outermost pixel stands for a quarter of a degree.
            let error = worst_error(&terrain(&path, crs, lines), crs, lines, swell);
            assert!(error < 4.5, "{crs}: {error}");
        }
    }
}

#[test]
fn a_world_map_shows_its_image_once() {
    let folder = tempfile::tempdir().unwrap();
    let world = Sheet { epsg: Some(4326), north_west: [-180.0, 90.0], pixel: 1.0, size: [360, 180] };
    let path = [world.image(folder.path().join("world.tif"), |_| [255; 4])];
    let placement = scene("+proj=moll +lon_0=150 +R=6371000");
    let image =
        Ground::load(&[], &path, &placement, around(0.0, 0.0, 8e6)).unwrap().image.and_then(Arc::into_inner).unwrap();
    let covered = image.texels.iter().filter(|texel| texel[3] > 0).count() as f64 / image.texels.len() as f64;
    // The projection keeps areas.
    let share_of_globe =
        covered * image.bounds.size().element_product() / (4.0 * std::f64::consts::PI * 6371e3 * 6371e3);
    assert!((share_of_globe - 1.0).abs() < 0.01, "{share_of_globe}");
}

#[test]
fn the_finest_file_wins_where_it_has_data() {
    let folder = tempfile::tempdir().unwrap();
    let fine = Sheet { epsg: None, north_west: [1000.0, 1100.0], pixel: 1.0, size: [100, 100] };
    let fine = fine.heights(folder.path().join("fine.tif"), |at| if at.x < 1050.0 { 20.0 } else { f64::NAN });
    let coarse = Sheet { epsg: None, north_west: [900.0, 1200.0], pixel: 10.0, size: [30, 30] };
    let coarse = coarse.heights(folder.path().join("coarse.tif"), |_| 10.0);
    for paths in [[fine.clone(), coarse.clone()], [coarse, fine]] {
        let field = terrain(&paths, "", around(1050.0, 1050.0, 50.0));
        let heights = [950.0, 1025.0, 1075.0].map(|x| field.height_at(DVec2::new(x, 1050.0)).round());
        assert_eq!((field.cell, heights), (1.0, [10.0, 20.0, 10.0]));
    }
}

#[test]
fn voids_follow_their_slope_and_the_margin_eases_to_the_rim() {
    let folder = tempfile::tempdir().unwrap();
    let middle = DVec2::new(1500.0, 1500.0);
    let slope = |at: DVec2| 0.1 * at.x + 0.2 * at.y;
    let holed = |at: DVec2| match at.distance(middle) {
        ..100.0 => -32768.0,
        ..200.0 => f64::NAN,
        _ if rough(at) > 539.0 && at.distance(middle) < 450.0 => -3.4e38,
        _ => slope(at),
    };
    let sheet = Sheet { epsg: None, north_west: [1000.0, 2000.0], pixel: 5.0, size: [200, 200] };
    let field = terrain(&[sheet.heights(folder.path().join("a.tif"), holed)], "", around(1500.0, 1500.0, 400.0));
    let worst = sheet.centres().map(|at| (field.height_at(at) - slope(at)).abs()).fold(0.0, f64::max);
    assert!(worst < 1.0, "{worst}");

    assert_eq!(field.range(), [field.rim_height, slope(DVec2::splat(1997.5)) as f32]);
    let rows: Vec<&[f32]> = field.samples.chunks(field.columns).collect();
    let sides = rows.iter().flat_map(|row| [&row[0], &row[field.columns - 1]]);
    assert!(sides.chain(rows[0]).chain(rows[field.rows - 1]).all(|height| *height == field.rim_height));
    let steepest = field.samples.windows(2).map(|pair| (pair[0] - pair[1]).abs()).fold(0.0, f32::max);
    assert!(steepest < 2.0 * 5.0, "{steepest}");
}

#[test]
fn a_large_raster_loses_its_surroundings_before_its_detail() {
    let folder = tempfile::tempdir().unwrap();
    let stripes = |at: DVec2| at.y + if at.x as i32 % 2 == 0 { 50.0 } else { -50.0 };
    let sheet = Sheet { epsg: None, north_west: [1000.0, 1400.0], pixel: 1.0, size: [400, 400] };
    let path = sheet.heights(folder.path().join("a.tif"), stripes);
    for (reach, expected_loss, cell) in [(20.0, Loss::Surroundings, 1.0), (200.0, Loss::Detail, 4.0)] {
        let lines = around(1200.0, 1200.0, reach);
        let sources =
            [PlacedRaster::new(Raster::open_all(&path, Role::Heights).unwrap().remove(0), &scene(""), lines).unwrap()];
        let (grid, loss) = SampleGrid::fit(&sources, lines, 102, true);
        assert_eq!((loss, grid.cell.x, grid.bounds().intersection(lines)), (expected_loss, cell, lines));
        assert!(grid.columns.max(grid.rows) <= 102);
        for (at, height) in
            heights::mosaic(&sources, &grid, &Step::begin("", 0)).unwrap().heights.into_iter().enumerate()
        {
            // Reducing averages the stripes away.
            let point = grid.point(at % grid.columns, at / grid.columns);
            assert_eq!(f64::from(height), if cell == 1.0 { stripes(point) } else { point.y });
        }
    }
}

#[test]
fn images_keep_their_texels_and_are_premultiplied_in_linear_light() {
    let folder = tempfile::tempdir().unwrap();
    let sheet = Sheet { epsg: Some(2056), north_west: [2.6e6, 1.2e6], pixel: 2.0, size: [90, 120] };
    let pattern = |at: DVec2| [rough(at) as u32 as u8, at.x as u32 as u8, at.y as u32 as u8, 255];
    let load = |path: PathBuf, crs, lines| {
        Ground::load(&[], &[path], &scene(crs), lines).unwrap().image.and_then(Arc::into_inner).unwrap()
    };
    let image = load(sheet.image(folder.path().join("a.tif"), pattern), "EPSG:2056", around(2.6e6, 1.2e6, 9.0));
    assert_eq!(image.bounds, Bounds { min: DVec2::new(2.6e6, 1.2e6 - 240.0), max: DVec2::new(2.6e6 + 180.0, 1.2e6) });
    assert!(image.texels.chunks(90).rev().flatten().copied().eq(sheet.centres().map(pattern)));

    // Turned into another system, an opaque image has no gap between its strips, and is clear around them.
    let path = sheet.image(folder.path().join("b.tif"), |_| [255, 0, 255, 255]);
    let image = load(path, "EPSG:32630", around(1_294_000.0, 5_253_000.0, 9000.0));
    for row in image.texels.chunks(image.columns) {
        assert!(row.chunk_by(|a, b| a == b).count() <= 3 && row.iter().all(|texel| texel[0] == texel[3]));
    }
    assert_eq!((image.texels[0], image.texels[image.rows / 2 * image.columns + 45]), ([0; 4], [255, 0, 255, 255]));

    let glass = sheet.image(folder.path().join("c.tif"), |_| [255, 0, 0, 128]);
    let texels = load(glass, "EPSG:32630", around(1_294_000.0, 5_253_000.0, 9000.0)).texels;
    assert_eq!(BTreeSet::from_iter(texels), BTreeSet::from([[0; 4], [188, 0, 0, 128]]));
}

#[test]
fn a_terrain_that_cannot_serve_says_why() {
    let folder = tempfile::tempdir().unwrap();
    let sheet = Sheet { epsg: Some(2056), north_west: [2.6e6, 1.2e6], pixel: 2.0, size: [10, 10] };
    let good = sheet.heights(folder.path().join("good.tif"), rough);
    let here = around(2.6e6, 1.2e6, 50.0);
    for (path, crs, lines, expected) in [
        (
            good.clone(),
            "EPSG:2056",
            around(2.7e6, 1.2e6, 50.0),
            "miss the terrain entirely: their middles are 100.0 km",
        ),
        (good.clone(), "EPSG:32760", around(5e5, 6e6, 50.0), "miss the terrain entirely"),
        (good, "", here, "`LoadOptions::input_crs`"),
        (sheet.heights(folder.path().join("void.tif"), |_| f64::NAN), "EPSG:2056", here, "only no-data"),
        (sheet.image(folder.path().join("map.tif"), |_| [9; 4]), "EPSG:2056", here, "colours, not heights"),
        (folder.path().join("absent.tif"), "EPSG:2056", here, "no such file"),
    ] {
        let error = Ground::load(std::slice::from_ref(&path), &[], &scene(crs), lines).err().unwrap();
        assert!(error.path() == Some(&path) && error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn every_copy_of_liechtenstein_gives_the_same_terrain() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let Ok(copies) = std::fs::read_dir(data.join("formats/tif/liechtenstein")) else {
        return writeln!(std::io::stderr(), "SKIPPED: {} is absent", data.display()).unwrap();
    };
    let lines = around(2_760_000.0, 1_224_000.0, 6000.0);
    let reference = terrain(&[data.join("liechtenstein/dem.tif")], "EPSG:2056", lines);
    let copies = copies.map(|entry| entry.unwrap().path()).filter(|path| path.extension().unwrap() == "tif");
    for path in copies.chain([data.join("liechtenstein/N47E009.hgt")]) {
        let field = terrain(std::slice::from_ref(&path), "EPSG:2056", lines);
        let errors: Vec<_> =
            placed::lattice(lines).map(|at| (field.height_at(at) - reference.height_at(at)).abs()).collect();
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        // These were resampled, lie on another grid or have voids. A shift of half a pixel would give 15 m.
        let is_rougher = ["epsg", "voids", ".hgt"].iter().any(|word| path.to_string_lossy().contains(word));
        assert!(mean < if is_rougher { 4.0 } else { 0.01 }, "{path:?}: {mean}");
    }
}
