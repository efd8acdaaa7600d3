use super::*;
use crate::base::Result;
use crate::camera::Relief;
use crate::crs::{Crs, Transform};
use crate::geometry::Bounds;
use crate::placement::Placement;
use glam::{DVec2, UVec2};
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
        let pixels = (0..self.size[1])
            .flat_map(|row| (0..self.size[0]).map(move |column| [column, row].map(f64::from)));
        pixels.map(|[column, row]| {
            DVec2::from(self.north_west) + DVec2::new(column + 0.5, -row - 0.5) * self.pixel
        })
    }

    fn write<C: colortype::ColorType>(&self, path: PathBuf, samples: &[C::Inner]) -> PathBuf
    where
        [C::Inner]: TiffValue,
    {
        let mut encoder = TiffEncoder::new(std::io::BufWriter::new(
            std::fs::File::create(&path).unwrap(),
        ))
        .unwrap();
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
        std::fs::write(
            path.with_extension("tfw"),
            format!("{0}\n0\n0\n-{0}\n{x}\n{y}\n", self.pixel),
        )
        .unwrap();
        self.epsg.inspect(|code| {
            std::fs::write(path.with_extension("prj"), format!("EPSG:{code}")).unwrap()
        });
        path
    }

    fn heights(&self, path: PathBuf, height: impl Fn(DVec2) -> f64) -> PathBuf {
        self.write::<colortype::Gray32Float>(
            path,
            &Vec::from_iter(self.centres().map(|centre| height(centre) as f32)),
        )
    }

    fn image(&self, path: PathBuf, colour: impl Fn(DVec2) -> [u8; 4]) -> PathBuf {
        self.write::<colortype::RGBA8>(path, &Vec::from_iter(self.centres().flat_map(colour)))
    }
}

fn scene(crs: &str) -> Placement {
    let crs = Crs::parse(crs).ok();
    Placement {
        metres_per_unit: crs.as_ref().map_or(1.0, Crs::metres_per_unit),
        crs,
    }
}

fn around(x: f64, y: f64, reach: f64) -> Bounds {
    Bounds::around([DVec2::new(x, y)]).grown(reach)
}

/// It has a cache of its own, beside the first file.
fn load(terrain: &[PathBuf], texture: &[PathBuf], crs: &str, lines: Bounds) -> Result<Ground> {
    let beside = terrain
        .iter()
        .chain(texture)
        .next()
        .filter(|path| path.starts_with(std::env::temp_dir()));
    let cache_dir = beside.map(|path| {
        if path.is_dir() {
            path.join("cache")
        } else {
            path.with_file_name("cache")
        }
    });
    Sources {
        terrain: terrain.into(),
        texture: texture.into(),
        cache_dir,
        ..Default::default()
    }
    .load(&scene(crs), lines)
}

fn terrain(paths: &[PathBuf], crs: &str, lines: Bounds) -> Ground {
    load(paths, &[], crs, lines).unwrap()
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

/// The largest difference in `area` from a function of longitude and latitude.
fn worst_error(field: &Ground, crs: &str, area: Bounds, truth: impl Fn(DVec2) -> f64) -> f64 {
    let to_degrees = Transform::quiet(&Crs::parse(crs).unwrap(), &Crs::wgs84());
    let error = |point| (field.height_at(point) - truth(to_degrees.apply(point).unwrap())).abs();
    placed::lattice(area).map(error).fold(0.0, f64::max)
}

#[test]
fn tiles_on_the_scenes_own_grid_keep_every_sample() {
    let folder = tempfile::tempdir().unwrap();
    let tile = |x: f64| Sheet {
        epsg: Some(2056),
        north_west: [2.6e6 + x + 0.3, 1.2e6],
        pixel: 0.7,
        size: [100, 130],
    };
    let tiles = [tile(0.0), tile(70.0)];
    tiles
        .iter()
        .zip(["a.tif", "b.tif"])
        .for_each(|(tile, name)| drop(tile.heights(folder.path().join(name), rough)));
    let field = terrain(
        &[folder.path().into()],
        "EPSG:2056",
        around(2.6e6, 1.2e6, 50.0),
    );
    for centre in tiles.iter().flat_map(Sheet::centres) {
        assert_eq!(
            field.surveyed_height_at(centre).map(|height| height as f32),
            Some(rough(centre) as f32)
        );
    }
    for beyond in [[0.2, -9.0], [140.4, -9.0], [9.0, 0.1], [9.0, -91.1]] {
        assert_eq!(
            field.surveyed_height_at(DVec2::new(2.6e6, 1.2e6) + DVec2::from(beyond)),
            None
        );
    }
}

#[test]
fn reprojected_tiles_meet_without_a_seam() {
    let folder = tempfile::tempdir().unwrap();
    let slope = |at: DVec2| 4000.0 * (at.x - 9.0) + 7000.0 * (at.y - 47.0);
    // The second tile abuts the first, and the third overlaps both by a row, as SRTM's do.
    let sheets = [
        ([9.0, 47.2], [100, 100]),
        ([9.1, 47.2], [100, 100]),
        ([9.0, 47.101], [200, 100]),
    ];
    for (index, (north_west, size)) in sheets.into_iter().enumerate() {
        Sheet {
            epsg: Some(4326),
            north_west,
            pixel: 0.001,
            size,
        }
        .heights(folder.path().join(format!("{index}.tif")), slope);
    }
    let lines = around(2_726_000.0, 1_218_000.0, 6000.0);
    let error = worst_error(
        &terrain(&[folder.path().into()], "EPSG:2056", lines),
        "EPSG:2056",
        lines,
        slope,
    );
    assert!(error < 0.1, "{error}");
}

#[test]
fn a_raster_of_the_world_serves_across_the_antimeridian_and_at_the_pole() {
    let folder = tempfile::tempdir().unwrap();
    let swell =
        |at: DVec2| 1000.0 * at.x.to_radians().sin() * at.y.to_radians().cos() + 10.0 * at.y;
    for west in [-180.0, 0.0] {
        let world = Sheet {
            epsg: Some(4326),
            north_west: [west, 90.0],
            pixel: 0.5,
            size: [720, 360],
        };
        let path = [world.heights(folder.path().join("world.tif"), swell)];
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
            let error = worst_error(&terrain(&path, crs, lines), crs, lines, swell);
            assert!(error < 4.5, "{crs}: {error}");
        }
    }
}

#[test]
fn a_world_map_shows_its_image_once() {
    let folder = tempfile::tempdir().unwrap();
    let world = Sheet {
        epsg: Some(4326),
        north_west: [-180.0, 90.0],
        pixel: 1.0,
        size: [360, 180],
    };
    let path = world.image(folder.path().join("world.tif"), |_| [255; 4]);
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
    let folder = tempfile::tempdir().unwrap();
    let fine = Sheet {
        epsg: None,
        north_west: [1000.0, 1100.0],
        pixel: 1.0,
        size: [100, 100],
    };
    let fine = fine.heights(folder.path().join("fine.tif"), |at| {
        if at.x < 1050.0 { 20.0 } else { f64::NAN }
    });
    let coarse = Sheet {
        epsg: None,
        north_west: [900.0, 1200.0],
        pixel: 10.0,
        size: [30, 30],
    };
    let coarse = coarse.heights(folder.path().join("coarse.tif"), |_| 10.0);
    for paths in [[fine.clone(), coarse.clone()], [coarse, fine]] {
        let field = terrain(&paths, "", around(1050.0, 1050.0, 50.0));
        let heights =
            [950.0, 1025.0, 1075.0].map(|x| field.height_at(DVec2::new(x, 1050.0)).round());
        assert_eq!(
            (field.height_tiling().unwrap().cell.x, heights),
            (1.0, [10.0, 20.0, 10.0])
        );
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
    // The first lies wholly in the base, and the second is filled tile by tile.
    for (pixel, side) in [(5.0, 200), (1.25, 800)] {
        let sheet = Sheet {
            epsg: None,
            north_west: [1000.0, 2000.0],
            pixel,
            size: [side; 2],
        };
        let field = terrain(
            &[sheet.heights(folder.path().join("a.tif"), holed)],
            "",
            around(1500.0, 1500.0, 400.0),
        );
        let worst = sheet
            .centres()
            .step_by(7)
            .map(|at| (field.height_at(at) - slope(at)).abs())
            .fold(0.0, f64::max);
        assert!(worst < 1.0, "{worst}");
        assert!(
            field.surveyed_height_at(middle).is_some(),
            "a hole does not lie beyond the data"
        );

        let Bounds { min, max } = field.height_tiling().unwrap().lattice_bounds();
        let sides = |share: f64| {
            [
                min.with_x(min.lerp(max, share).x),
                max.with_y(min.lerp(max, share).y),
            ]
        };
        let mut rim = (0..100).flat_map(|step| sides(f64::from(step) / 99.0));
        assert!(rim.all(|point| {
            [0.0, 1e9]
                .iter()
                .all(|spacing| field.height_within(point, *spacing) == field.rim_height())
        }));
        let across: Vec<_> = (0..(max.x - min.x) as u32)
            .map(|x| field.height_at(DVec2::new(min.x + f64::from(x), 1990.0)))
            .collect();
        let steepest = across
            .windows(2)
            .map(|pair| (pair[0] - pair[1]).abs())
            .fold(0.0, f64::max);
        assert!(steepest < 2.0, "{steepest}");
        assert!(
            across
                .iter()
                .all(|height| (field.rim_height()..=slope(DVec2::splat(2000.0))).contains(height))
        );
    }
}

#[test]
fn a_large_raster_keeps_its_detail_and_its_coarse_levels_are_means() {
    let folder = tempfile::tempdir().unwrap();
    let stripes = |at: DVec2| at.y + if at.x as i32 % 2 == 0 { 50.0 } else { -50.0 };
    let sheet = Sheet {
        epsg: None,
        north_west: [1000.0, 1512.0],
        pixel: 1.0,
        size: [9000, 512],
    };
    let path = [sheet.heights(folder.path().join("a.tif"), stripes)];
    // The second time, the coarse levels come from the cache.
    for _ in 0..2 {
        let field = terrain(&path, "", around(1200.0, 1200.0, 20.0));
        for point in sheet
            .centres()
            .step_by(40_009)
            .filter(|at| (1100.0..1400.0).contains(&at.y) && (1100.0..9900.0).contains(&at.x))
        {
            assert_eq!(field.height_at(point), stripes(point));
            assert!(
                [2.0, 4.0, 8.0, 32.0]
                    .iter()
                    .all(|spacing| (field.height_within(point, *spacing) - point.y).abs() < 1e-3)
            );
        }
        assert!(folder.path().join("cache").read_dir().unwrap().count() > 8);
    }
    // What was cached of the old file does not serve for the new one.
    Sheet {
        size: [9001, 512],
        ..sheet
    }
    .heights(path[0].clone(), |_| 7.0);
    assert_eq!(
        terrain(&path, "", around(1200.0, 1200.0, 20.0))
            .height_within(DVec2::new(5000.0, 1200.0), 32.0),
        7.0
    );
}

#[test]
fn a_mosaic_of_many_files_has_no_seams_on_any_level() {
    let folder = tempfile::tempdir().unwrap();
    let slope = |at: DVec2| 0.3 * (at.x - 2.6e6) + 0.5 * (at.y - 1.2e6);
    for (column, row) in (0..30).flat_map(|row| (0..30).map(move |column| (column, row))) {
        let north_west = [
            2.6e6 + f64::from(column) * 74.0,
            1.2e6 + f64::from(row + 1) * 74.0,
        ];
        let sheet = Sheet {
            epsg: Some(2056),
            north_west,
            pixel: 2.0,
            size: [37, 37],
        };
        sheet.heights(folder.path().join(format!("{column}-{row}.tif")), slope);
    }
    let lines = around(2_601_100.0, 1_201_100.0, 1000.0);
    let field = terrain(&[folder.path().into()], "EPSG:2056", lines);
    for spacing in [2.0, 4.0, 8.0, 16.0] {
        let errors =
            placed::lattice(lines).map(|at| (field.height_within(at, spacing) - slope(at)).abs());
        let worst = errors.fold(0.0, f64::max);
        assert!(worst < 0.07 * spacing, "{worst} at {spacing} m");
    }
}

#[test]
fn a_tile_bounds_its_surface_and_agrees_with_its_neighbours() {
    let folder = tempfile::tempdir().unwrap();
    let holed = |at: DVec2| {
        if (at.x / 40.0).sin() * (at.y / 50.0).sin() > 0.5 {
            f64::NAN
        } else {
            rough(at)
        }
    };
    let sheet = Sheet {
        epsg: None,
        north_west: [1000.0, 1700.0],
        pixel: 1.0,
        size: [700, 700],
    };
    let field = terrain(
        &[sheet.heights(folder.path().join("a.tif"), holed)],
        "",
        around(1300.0, 1300.0, 50.0),
    );
    let tile = |x, y| {
        field
            .heights
            .as_ref()
            .unwrap()
            .get(TileKey {
                level: 0,
                place: UVec2::new(x, y),
            })
            .unwrap()
    };
    let (own, east, north) = (tile(1, 1), tile(2, 1), tile(1, 2));
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..2000 {
        let [min, max] = [0; 2].map(|_| DVec2::new(random.f64(), random.f64()) * 256.0);
        let area = Bounds::around([min, min.lerp(max, random.f64().powi(4))]);
        let [low, high] = own.range_between(area.min, area.max, f64::from(random.u8(1..9)));
        let point = area.min + (area.size() + 0.5) * DVec2::new(random.f64(), random.f64());
        assert!((f64::from(low)..=f64::from(high)).contains(&own.height_at(point)));
        let along = min.x;
        assert!(
            (own.height_at(DVec2::new(256.0, along)) - east.height_at(DVec2::new(0.0, along)))
                .abs()
                < 1e-3
        );
        assert!(
            (own.height_at(DVec2::new(along, 256.0)) - north.height_at(DVec2::new(along, 0.0)))
                .abs()
                < 1e-3
        );
    }
}

#[test]
fn images_keep_their_texels() {
    let folder = tempfile::tempdir().unwrap();
    let sheet = Sheet {
        epsg: Some(2056),
        north_west: [2.6e6, 1.2e6],
        pixel: 2.0,
        size: [90, 300],
    };
    let pattern = |at: DVec2| {
        [
            rough(at) as u32 as u8,
            at.x as u32 as u8,
            at.y as u32 as u8,
            255,
        ]
    };
    let (rows, bounds) = image(
        sheet.image(folder.path().join("a.tif"), pattern),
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
    let rows = turned(sheet.image(folder.path().join("b.tif"), |_| [255, 0, 255, 255]));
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

    let glass = turned(sheet.image(folder.path().join("c.tif"), |_| [255, 0, 0, 128]));
    assert_eq!(
        BTreeSet::from_iter(glass.concat()),
        BTreeSet::from([[0; 4], [128, 0, 0, 128]])
    );
}

#[test]
fn a_file_that_is_deleted_once_the_map_is_made_is_still_read() {
    let folder = tempfile::tempdir().unwrap();
    let sheet = Sheet {
        epsg: None,
        north_west: [1000.0, 3100.0],
        pixel: 1.0,
        size: [2100, 2100],
    };
    let path = [sheet.heights(folder.path().join("a.tif"), |at| at.x)];
    let field = terrain(&path, "", around(1300.0, 1300.0, 50.0));
    std::fs::remove_file(&path[0]).unwrap();
    assert_eq!(
        field
            .checked(|ground| ground.height_at(DVec2::splat(2500.5)))
            .unwrap(),
        2500.5
    );
}

#[test]
fn a_terrain_that_cannot_serve_says_why() {
    let folder = tempfile::tempdir().unwrap();
    let sheet = Sheet {
        epsg: Some(2056),
        north_west: [2.6e6, 1.2e6],
        pixel: 2.0,
        size: [10, 10],
    };
    let good = sheet.heights(folder.path().join("good.tif"), rough);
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
            sheet.heights(folder.path().join("void.tif"), |_| f64::NAN),
            "EPSG:2056",
            here,
            "only no-data",
        ),
        (
            sheet.image(folder.path().join("map.tif"), |_| [9; 4]),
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
    let Ok(copies) = std::fs::read_dir(data.join("formats/tif/liechtenstein")) else {
        return writeln!(std::io::stderr(), "SKIPPED: {} is absent", data.display()).unwrap();
    };
    let lines = around(2_760_000.0, 1_224_000.0, 6000.0);
    let reference = terrain(&[data.join("liechtenstein/dem.tif")], "EPSG:2056", lines);
    let copies = copies
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().unwrap() == "tif");
    for path in copies.chain([data.join("liechtenstein/N47E009.hgt")]) {
        let field = terrain(std::slice::from_ref(&path), "EPSG:2056", lines);
        let errors: Vec<_> = placed::lattice(lines)
            .map(|at| (field.height_at(at) - reference.height_at(at)).abs())
            .collect();
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        // These were resampled, lie on another grid or have voids. A shift of half a pixel would
        // give 15 m.
        let is_rougher = ["epsg", "voids", ".hgt"]
            .iter()
            .any(|word| path.to_string_lossy().contains(word));
        assert!(
            mean < if is_rougher { 4.0 } else { 0.01 },
            "{path:?}: {mean}"
        );
    }
}
