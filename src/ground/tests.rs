//! Loads rasters that the tests write themselves, and checks the heights and texels of the ground.

use super::placed::lattice;
use super::*;
use crate::base::Result;
use crate::camera::Relief;
use crate::crs::{Crs, Transform};
use crate::geometry::Bounds;
use crate::placement::Placement;
use glam::{DVec2, UVec2};
use std::collections::BTreeSet;
use std::fs;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::{TempDir, tempdir};
use tiff::encoder::{TiffEncoder, TiffValue, colortype};

/// A north-up raster whose pixels are a function of where their centres lie.
struct Sheet {
    epsg: Option<u32>,
    north_west: [f64; 2],
    pixel: f64,
    size: [u32; 2],
}

impl Sheet {
    fn new(epsg: Option<u32>, north_west: [f64; 2], pixel: f64, size: [u32; 2]) -> Self {
        Self {
            epsg,
            north_west,
            pixel,
            size,
        }
    }

    fn centres(&self) -> impl Iterator<Item = DVec2> {
        let [columns, rows] = self.size;
        (0..columns * rows).map(move |at| {
            let [column, row] = [at % columns, at / columns].map(f64::from);
            DVec2::from(self.north_west) + DVec2::new(column + 0.5, -row - 0.5) * self.pixel
        })
    }

    fn write<C: colortype::ColorType>(&self, path: PathBuf, samples: &[C::Inner]) -> PathBuf
    where
        [C::Inner]: TiffValue,
    {
        let file = BufWriter::new(fs::File::create(&path).unwrap());
        let mut encoder = TiffEncoder::new(file).unwrap();
        let mut image = encoder.new_image::<C>(self.size[0], self.size[1]).unwrap();
        image.rows_per_strip(7).unwrap();
        if size_of::<C::Inner>() == 1 {
            image
                .encoder()
                .write_tag(tiff::tags::Tag::ExtraSamples, 2u16)
                .unwrap();
        }
        image.write_data(samples).unwrap();
        let DVec2 { x, y } = self.centres().next().unwrap();
        fs::write(
            path.with_extension("tfw"),
            format!("{0}\n0\n0\n-{0}\n{x}\n{y}\n", self.pixel),
        )
        .unwrap();
        if let Some(code) = self.epsg {
            fs::write(path.with_extension("prj"), format!("EPSG:{code}")).unwrap();
        }
        path
    }

    fn heights(&self, folder: &TempDir, name: &str, height: impl Fn(DVec2) -> f64) -> PathBuf {
        self.write::<colortype::Gray32Float>(
            folder.path().join(name),
            &Vec::from_iter(self.centres().map(|centre| height(centre) as f32)),
        )
    }

    fn image(&self, folder: &TempDir, name: &str, colour: impl Fn(DVec2) -> [u8; 4]) -> PathBuf {
        self.write::<colortype::RGBA8>(
            folder.path().join(name),
            &Vec::from_iter(self.centres().flat_map(colour)),
        )
    }
}

fn around(x: f64, y: f64, reach: f64) -> Bounds {
    Bounds::around([DVec2::new(x, y)]).grown(reach)
}

/// Loads a ground. Files in a temporary folder get a cache of their own, beside the first.
fn load(terrain: &[PathBuf], texture: &[PathBuf], crs: &str, lines: Bounds) -> Result<Ground> {
    let mut sources = Sources {
        terrain: terrain.into(),
        texture: texture.into(),
        ..Default::default()
    };
    let first = terrain.first().unwrap_or_else(|| &texture[0]);
    if first.starts_with(std::env::temp_dir()) {
        sources.cache_dir = Some(if first.is_dir() {
            first.join("cache")
        } else {
            first.with_file_name("cache")
        });
    }
    let crs = Crs::parse(crs).ok();
    let metres_per_unit = crs.as_ref().map_or(1.0, Crs::metres_per_unit);
    sources.load(
        &Placement {
            metres_per_unit,
            crs,
        },
        lines,
    )
}

fn terrain(path: impl Into<PathBuf>, crs: &str, lines: Bounds) -> Ground {
    load(&[path.into()], &[], crs, lines).unwrap()
}

/// The texels of level 0 within the image's edges, in rows from south to north, and those edges.
fn image(path: PathBuf, crs: &str, lines: Bounds) -> (Vec<Vec<[u8; 4]>>, Bounds) {
    let ground = load(&[], &[path], crs, lines).unwrap();
    let (tiling, bounds) = ground.image_tiling().unwrap();
    let [first, end] = [bounds.min, bounds.max]
        .map(|corner| ((corner - tiling.corner) / tiling.cell).round().as_uvec2());
    let texel = |cell: UVec2| {
        let tile = ground
            .image_tiles()
            .unwrap()
            .get(TileKey {
                level: 0,
                place: cell / TILE_SIDE,
            })
            .unwrap();
        let within = (cell % TILE_SIDE + BORDER).as_usizevec2();
        tile.texels[within.y * STORED_SIDE + within.x]
    };
    (
        (first.y..end.y)
            .map(|y| (first.x..end.x).map(|x| texel(UVec2::new(x, y))).collect())
            .collect(),
        bounds,
    )
}

fn rough(point: DVec2) -> f64 {
    f64::from((500.0 + (point.x * 12.9898 + point.y * 78.233).sin() * 40.0) as f32)
}

/// The largest magnitude among some differences.
fn worst(differences: impl Iterator<Item = f64>) -> f64 {
    differences.map(f64::abs).fold(0.0, f64::max)
}

/// The largest difference in `lines` between a file's terrain and a function of longitude and
/// latitude.
fn worst_error(path: &Path, crs: &str, lines: Bounds, truth: impl Fn(DVec2) -> f64) -> f64 {
    let ground = terrain(path, crs, lines);
    let to_degrees = Transform::quiet(&Crs::parse(crs).unwrap(), &Crs::wgs84());
    worst(lattice(lines).map(|at| ground.height_at(at) - truth(to_degrees.apply(at).unwrap())))
}

#[test]
fn tiles_on_the_scenes_own_grid_keep_every_sample() {
    let folder = tempdir().unwrap();
    let origin = DVec2::new(2.6e6, 1.2e6);
    let tiles =
        [0.0, 70.0].map(|x| Sheet::new(Some(2056), [2.6e6 + x + 0.3, 1.2e6], 0.7, [100, 130]));
    tiles[0].heights(&folder, "a.tif", rough);
    tiles[1].heights(&folder, "b.tif", rough);
    let ground = terrain(folder.path(), "EPSG:2056", around(2.6e6, 1.2e6, 50.0));
    for centre in tiles.iter().flat_map(Sheet::centres) {
        assert_eq!(
            ground.surveyed_height_at(centre).unwrap() as f32,
            rough(centre) as f32
        );
    }
    for beyond in [[0.2, -9.0], [140.4, -9.0], [9.0, 0.1], [9.0, -91.1]] {
        assert_eq!(
            ground.surveyed_height_at(origin + DVec2::from(beyond)),
            None
        );
    }
}

#[test]
fn reprojected_tiles_meet_without_a_seam() {
    let folder = tempdir().unwrap();
    let slope = |at: DVec2| 4000.0 * (at.x - 9.0) + 7000.0 * (at.y - 47.0);
    // The second tile abuts the first, and the third overlaps both by a row, as SRTM's do.
    let sheets = [
        ([9.0, 47.2], [100, 100]),
        ([9.1, 47.2], [100, 100]),
        ([9.0, 47.101], [200, 100]),
    ];
    for (index, (north_west, size)) in sheets.into_iter().enumerate() {
        Sheet::new(Some(4326), north_west, 0.001, size).heights(
            &folder,
            &format!("{index}.tif"),
            slope,
        );
    }
    let lines = around(2_726_000.0, 1_218_000.0, 6000.0);
    let error = worst_error(folder.path(), "EPSG:2056", lines, slope);
    assert!(error < 0.1, "{error}");
}

#[test]
fn a_raster_of_the_world_serves_across_the_antimeridian_and_at_the_pole() {
    let folder = tempdir().unwrap();
    let swell =
        |at: DVec2| 1000.0 * at.x.to_radians().sin() * at.y.to_radians().cos() + 10.0 * at.y;
    for west in [-180.0, 0.0] {
        let world = Sheet::new(Some(4326), [west, 90.0], 0.5, [720, 360]);
        let path = world.heights(&folder, "world.tif", swell);
        for (crs, lines) in [
            (
                "+proj=tmerc +lon_0=180 +lat_0=-17 +ellps=WGS84",
                around(0.0, 0.0, 200e3),
            ),
            (
                "+proj=stere +lat_0=90 +ellps=WGS84",
                around(0.0, 0.0, 300e3),
            ),
            ("EPSG:2056", around(2.6e6, 1.2e6, 1000.0)),
        ] {
            // At the raster's own edge, its outermost pixel stands for a quarter of a degree.
            let error = worst_error(&path, crs, lines, swell);
            assert!(error < 4.5, "{crs}: {error}");
        }
    }
}

#[test]
fn a_world_map_shows_its_image_once() {
    let folder = tempdir().unwrap();
    let world = Sheet::new(Some(4326), [-180.0, 90.0], 1.0, [360, 180]);
    let path = world.image(&folder, "world.tif", |_| [255; 4]);
    let (rows, bounds) = image(
        path,
        "+proj=moll +lon_0=150 +R=6371000",
        around(0.0, 0.0, 8e6),
    );
    let texels = rows.concat();
    let covered = texels.iter().filter(|texel| texel[3] > 0).count() as f64 / texels.len() as f64;
    // The projection keeps areas.
    let share_of_globe =
        covered * bounds.size().element_product() / (4.0 * std::f64::consts::PI * 6371e3 * 6371e3);
    assert!((share_of_globe - 1.0).abs() < 0.01, "{share_of_globe}");
}

#[test]
fn the_finest_file_wins_where_it_has_data() {
    let folder = tempdir().unwrap();
    let fine = Sheet::new(None, [1000.0, 1100.0], 1.0, [100, 100]);
    let fine = fine.heights(&folder, "fine.tif", |at| {
        if at.x < 1050.0 { 20.0 } else { f64::NAN }
    });
    let coarse = Sheet::new(None, [900.0, 1200.0], 10.0, [30, 30]);
    let coarse = coarse.heights(&folder, "coarse.tif", |_| 10.0);
    for paths in [[fine.clone(), coarse.clone()], [coarse, fine]] {
        let ground = load(&paths, &[], "", around(1050.0, 1050.0, 50.0)).unwrap();
        let heights =
            [950.0, 1025.0, 1075.0].map(|x| ground.height_at(DVec2::new(x, 1050.0)).round());
        assert_eq!(
            (ground.height_tiling().unwrap().cell.x, heights),
            (1.0, [10.0, 20.0, 10.0])
        );
    }
}

#[test]
fn voids_follow_their_slope_and_the_margin_eases_to_the_rim() {
    let folder = tempdir().unwrap();
    let middle = DVec2::new(1500.0, 1500.0);
    let slope = |at: DVec2| 0.1 * at.x + 0.2 * at.y;
    let holed = |at: DVec2| match at.distance(middle) {
        ..100.0 => -32768.0,
        ..200.0 => f64::NAN,
        _ if rough(at) > 539.0 && at.distance(middle) < 450.0 => -3.4e38,
        _ => slope(at),
    };
    // The first lies wholly in the base, and the second is filled tile by tile.
    for (pixel, side) in [(5.0, 200), (1.25, 800)] {
        let sheet = Sheet::new(None, [1000.0, 2000.0], pixel, [side; 2]);
        let path = sheet.heights(&folder, "a.tif", holed);
        let ground = terrain(path, "", around(1500.0, 1500.0, 400.0));
        let error = worst(
            sheet
                .centres()
                .step_by(7)
                .map(|at| ground.height_at(at) - slope(at)),
        );
        assert!(error < 1.0, "{error}");
        assert!(
            ground.surveyed_height_at(middle).is_some(),
            "a hole does not lie beyond the data"
        );

        let Bounds { min, max } = ground.height_tiling().unwrap().lattice_bounds();
        for step in 0..100 {
            let between = min.lerp(max, f64::from(step) / 99.0);
            for point in [min.with_x(between.x), max.with_y(between.y)] {
                for spacing in [0.0, 1e9] {
                    assert_eq!(ground.height_within(point, spacing), ground.rim_height());
                }
            }
        }
        let across: Vec<_> = (0..(max.x - min.x) as u32)
            .map(|x| ground.height_at(DVec2::new(min.x + f64::from(x), 1990.0)))
            .collect();
        let steepest = worst(across.windows(2).map(|pair| pair[0] - pair[1]));
        assert!(steepest < 2.0, "{steepest}");
        assert!(
            across
                .iter()
                .all(|height| (ground.rim_height()..=slope(DVec2::splat(2000.0))).contains(height))
        );
    }
}

#[test]
fn a_large_raster_keeps_its_detail_and_its_coarse_levels_are_means() {
    let folder = tempdir().unwrap();
    let stripes = |at: DVec2| at.y + if at.x as i32 % 2 == 0 { 50.0 } else { -50.0 };
    let sheet = Sheet::new(None, [1000.0, 1512.0], 1.0, [9000, 512]);
    let path = sheet.heights(&folder, "a.tif", stripes);
    let lines = around(1200.0, 1200.0, 20.0);
    // The second time, the coarse levels come from the cache.
    for _ in 0..2 {
        let ground = terrain(&path, "", lines);
        for point in sheet
            .centres()
            .step_by(40_009)
            .filter(|at| (1100.0..1400.0).contains(&at.y) && (1100.0..9900.0).contains(&at.x))
        {
            assert_eq!(ground.height_at(point), stripes(point));
            for spacing in [2.0, 4.0, 8.0, 32.0] {
                assert!((ground.height_within(point, spacing) - point.y).abs() < 1e-3);
            }
        }
        assert!(folder.path().join("cache").read_dir().unwrap().count() > 8);
    }
    // What was cached of the old file does not serve for the new one.
    Sheet {
        size: [9001, 512],
        ..sheet
    }
    .heights(&folder, "a.tif", |_| 7.0);
    assert_eq!(
        terrain(path, "", lines).height_within(DVec2::new(5000.0, 1200.0), 32.0),
        7.0
    );
}

#[test]
fn a_mosaic_of_many_files_has_no_seams_on_any_level() {
    let folder = tempdir().unwrap();
    let slope = |at: DVec2| 0.3 * (at.x - 2.6e6) + 0.5 * (at.y - 1.2e6);
    for row in 0..30 {
        for column in 0..30 {
            let north_west = [
                2.6e6 + f64::from(column) * 74.0,
                1.2e6 + f64::from(row + 1) * 74.0,
            ];
            Sheet::new(Some(2056), north_west, 2.0, [37, 37]).heights(
                &folder,
                &format!("{column}-{row}.tif"),
                slope,
            );
        }
    }
    let lines = around(2_601_100.0, 1_201_100.0, 1000.0);
    let ground = terrain(folder.path(), "EPSG:2056", lines);
    for spacing in [2.0, 4.0, 8.0, 16.0] {
        let error = worst(lattice(lines).map(|at| ground.height_within(at, spacing) - slope(at)));
        assert!(error < 0.07 * spacing, "{error} at {spacing} m");
    }
}

#[test]
fn a_tile_bounds_its_surface_and_agrees_with_its_neighbours() {
    let folder = tempdir().unwrap();
    let holed = |at: DVec2| {
        if (at.x / 40.0).sin() * (at.y / 50.0).sin() > 0.5 {
            f64::NAN
        } else {
            rough(at)
        }
    };
    let sheet = Sheet::new(None, [1000.0, 1700.0], 1.0, [700, 700]);
    let path = sheet.heights(&folder, "a.tif", holed);
    let source = terrain(path, "", around(1300.0, 1300.0, 50.0))
        .heights
        .unwrap();
    let [own, east, north] = [[1, 1], [2, 1], [1, 2]].map(|place| {
        source
            .get(TileKey {
                level: 0,
                place: place.into(),
            })
            .unwrap()
    });
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..2000 {
        let [min, max] = [0; 2].map(|_| DVec2::new(random.f64(), random.f64()) * 256.0);
        let area = Bounds::around([min, min.lerp(max, random.f64().powi(4))]);
        let [low, high] = own.range_between(area.min, area.max, f64::from(random.u8(1..9)));
        let point = area.min + (area.size() + 0.5) * DVec2::new(random.f64(), random.f64());
        assert!((f64::from(low)..=f64::from(high)).contains(&own.height_at(point)));
        let along = DVec2::splat(min.x);
        assert!(
            (own.height_at(along.with_x(256.0)) - east.height_at(along.with_x(0.0))).abs() < 1e-3
        );
        assert!(
            (own.height_at(along.with_y(256.0)) - north.height_at(along.with_y(0.0))).abs() < 1e-3
        );
    }
}

#[test]
fn images_keep_their_texels() {
    let folder = tempdir().unwrap();
    let sheet = Sheet::new(Some(2056), [2.6e6, 1.2e6], 2.0, [90, 300]);
    let pattern = |at: DVec2| [rough(at), at.x, at.y, 255.0].map(|value| value as u32 as u8);
    let (rows, bounds) = image(
        sheet.image(&folder, "a.tif", pattern),
        "EPSG:2056",
        around(2.6e6, 1.2e6, 9.0),
    );
    assert_eq!(
        bounds,
        Bounds {
            min: DVec2::new(2.6e6, 1.2e6 - 600.0),
            max: DVec2::new(2.6e6 + 180.0, 1.2e6)
        }
    );
    assert!(
        rows.iter()
            .rev()
            .flatten()
            .copied()
            .eq(sheet.centres().map(pattern))
    );

    // Turned into another system, an opaque image has no gap between its pieces, and is clear
    // around them.
    let turned = |path| image(path, "EPSG:32630", around(1_294_000.0, 5_253_000.0, 9000.0)).0;
    let rows = turned(sheet.image(&folder, "b.tif", |_| [255, 0, 255, 255]));
    for row in &rows {
        assert!(
            row.chunk_by(|a, b| a == b).count() <= 3
                && row.iter().all(|texel| texel[0] == texel[3])
        );
    }
    assert_eq!(
        (rows[0][0], rows[rows.len() / 2][45]),
        ([0; 4], [255, 0, 255, 255])
    );

    let glass = turned(sheet.image(&folder, "c.tif", |_| [255, 0, 0, 128]));
    assert_eq!(
        BTreeSet::from_iter(glass.concat()),
        BTreeSet::from([[0; 4], [128, 0, 0, 128]])
    );
}

#[test]
fn a_file_that_is_deleted_once_the_map_is_made_is_still_read() {
    let folder = tempdir().unwrap();
    let sheet = Sheet::new(None, [1000.0, 3100.0], 1.0, [2100, 2100]);
    let path = sheet.heights(&folder, "a.tif", |at| at.x);
    let ground = terrain(&path, "", around(1300.0, 1300.0, 50.0));
    fs::remove_file(path).unwrap();
    assert_eq!(
        ground
            .checked(|ground| ground.height_at(DVec2::splat(2500.5)))
            .unwrap(),
        2500.5
    );
}

#[test]
fn a_terrain_that_cannot_serve_says_why() {
    let folder = tempdir().unwrap();
    let sheet = Sheet::new(Some(2056), [2.6e6, 1.2e6], 2.0, [10, 10]);
    let good = sheet.heights(&folder, "good.tif", rough);
    let here = around(2.6e6, 1.2e6, 50.0);
    for (path, crs, lines, expected) in [
        (
            good.clone(),
            "EPSG:2056",
            around(2.7e6, 1.2e6, 50.0),
            "miss the terrain entirely: their middles are 100.0 km",
        ),
        (
            good.clone(),
            "EPSG:32760",
            around(5e5, 6e6, 50.0),
            "miss the terrain entirely",
        ),
        (good, "", here, "`LoadOptions::input_crs`"),
        (
            sheet.heights(&folder, "void.tif", |_| f64::NAN),
            "EPSG:2056",
            here,
            "only no-data",
        ),
        (
            sheet.image(&folder, "map.tif", |_| [9; 4]),
            "EPSG:2056",
            here,
            "colours, not heights",
        ),
        (
            folder.path().join("absent.tif"),
            "EPSG:2056",
            here,
            "no such file",
        ),
    ] {
        let error = load(std::slice::from_ref(&path), &[], crs, lines)
            .err()
            .unwrap();
        assert!(
            error.path() == Some(&path) && error.to_string().contains(expected),
            "{error}"
        );
    }
}

#[test]
fn every_copy_of_liechtenstein_gives_the_same_terrain() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let Ok(copies) = fs::read_dir(data.join("formats/tif/liechtenstein")) else {
        return writeln!(std::io::stderr(), "SKIPPED: {} is absent", data.display()).unwrap();
    };
    let lines = around(2_760_000.0, 1_224_000.0, 6000.0);
    let reference = terrain(data.join("liechtenstein/dem.tif"), "EPSG:2056", lines);
    let copies = copies
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().unwrap() == "tif");
    for path in copies.chain([data.join("liechtenstein/N47E009.hgt")]) {
        let ground = terrain(&path, "EPSG:2056", lines);
        let errors: Vec<_> = lattice(lines)
            .map(|at| (ground.height_at(at) - reference.height_at(at)).abs())
            .collect();
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        // These copies were resampled, lie on another grid or have voids. A shift of half a pixel
        // would give 15 m.
        let is_rougher = ["epsg", "voids", ".hgt"]
            .iter()
            .any(|word| path.to_string_lossy().contains(word));
        assert!(
            mean < if is_rougher { 4.0 } else { 0.01 },
            "{path:?}: {mean}"
        );
    }
}
