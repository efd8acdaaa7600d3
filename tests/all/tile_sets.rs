//! The same ground gives the same picture in whatever form it comes.

use crate::support::color::{are_close, is_near};
use crate::support::maps::{load_map, try_load};
use crate::support::server::{Reply, Server};
use crate::support::stage::Stage;
use crate::support::tiles::{Country, Packing, pmtiles, write_mbtiles};
use crate::support::workspace::Workspace;
use localis::{LoadOptions, Map, Picture};
use std::path::{Path, PathBuf};

fn map_on(workspace: &Workspace, terrain: &[PathBuf], texture: &[PathBuf]) -> Map {
    let mut options = LoadOptions::default();
    (options.terrain, options.texture) = (terrain.into(), texture.into());
    options.cache_dir = Some(workspace.path("cache"));
    load_map(Country::write_lines(workspace), &options)
}

/// Two pictures: one from close by, and one that needs overviews. Both keep within the country.
fn pictures(map: Map) -> [Picture; 2] {
    let mut view = map.default_view();
    let mut stage = Stage::of(map);
    view.size = [160, 100];
    [(1500.0, 50.0, 45.0), (14_000.0, 15.0, 12.0)].map(|camera| {
        (view.camera.range, view.camera.tilt, view.camera.fov) = camera;
        stage.shaded(&view)
    })
}

#[track_caller]
fn assert_same(name: &Path, found: &[Picture; 2], expected: &[Picture; 2]) {
    for (picture, (found, expected)) in found.iter().zip(expected).enumerate() {
        let pixels = found.pixels.iter().zip(&expected.pixels).enumerate();
        let wrong: Vec<_> = pixels.filter(|(_, (a, b))| !are_close(*a, *b, 2)).collect();
        assert!(
            wrong.is_empty(),
            "picture {picture} from {name:?} is off at {wrong:?}"
        );
    }
}

#[test]
fn heights_and_images_give_the_same_picture_from_files_services_and_archives() {
    let (workspace, country) = (Workspace::new(), Country::get());
    let heights = country.geotiff(false, 2);
    let image = country.geotiff(true, 2);
    let archive = pmtiles(country.tiles(Packing::Mapbox));
    let files = Server::start(move |request| {
        let file = match &request.target[1..] {
            "heights.tif" => &heights,
            "image.tif" => &image,
            _ => &archive,
        };
        Reply::part_of(file, request)
    });
    let services = [
        Packing::Terrarium,
        Packing::Mapbox,
        Packing::Png,
        Packing::WebP,
    ]
    .map(|packing| Server::start(country.service(packing)));
    let [terrarium, mapbox, png, webp] = services
        .each_ref()
        .map(|server| PathBuf::from(server.address("/{z}/{x}/{y}.png")));
    write_mbtiles(
        &workspace.path("heights.mbtiles"),
        country.tiles(Packing::Terrarium),
    );
    // This archive has a single zoom, from which localis must make the others.
    let deepest = country.tiles(Packing::Png).clone().split_off(&[14, 0, 0]);
    write_mbtiles(&workspace.path("image.mbtiles"), &deepest);

    let plain = [false, true]
        .map(|is_image| workspace.write(&format!("{is_image}.tif"), country.geotiff(is_image, 0)));
    let expected = pictures(map_on(&workspace, &plain[..1], &plain[1..]));
    let reds = || expected[1].pixels.iter().map(|pixel| pixel[0]);
    assert!(
        reds().max().unwrap() - reds().min().unwrap() > 100,
        "the picture shows too little"
    );
    for (terrain, texture) in [
        (
            files.address("/heights.tif").into(),
            files.address("/image.tif").into(),
        ),
        (terrarium, png),
        (mapbox, webp),
        (
            workspace.path("heights.mbtiles"),
            workspace.write("image.pmtiles", pmtiles(country.tiles(Packing::WebP))),
        ),
        (
            files.address("/heights.pmtiles").into(),
            workspace.path("image.mbtiles"),
        ),
    ] {
        assert_same(
            &terrain,
            &pictures(map_on(
                &workspace,
                std::slice::from_ref(&terrain),
                &[texture],
            )),
            &expected,
        );
    }
}

#[test]
fn a_folder_of_jpeg_tiles_is_an_image_and_no_terrain() {
    let workspace = Workspace::new();
    Country::write_lines(&workspace);
    // The rows of this folder count from the south.
    std::fs::create_dir_all(workspace.path("tiles/12/2132")).unwrap();
    workspace.write(
        "tiles/12/2132/2654.jpg",
        include_bytes!("../fixtures/tiles/orange.jpg"),
    );
    let command = "render lines.geojson --size 64x64 -o a.png";
    workspace.succeeds(&format!("{command} --texture tiles/{{z}}/{{x}}/{{-y}}.jpg"));
    let corner = workspace.read_picture("a.png")[0];
    assert!(is_near(corner, [240, 140, 20], 2), "{corner:?}");
    workspace.fails(
        &format!("{command} --terrain tiles/{{z}}/{{x}}/{{-y}}.jpg"),
        &["a picture, not heights", "--texture"],
    );
    workspace.fails(
        &format!("{command} --texture tiles/{{z}}/{{x}}/{{y}}.jpg"),
        &["no tile where the lines are", "{-y}"],
    );
}

#[test]
fn damaged_archives_give_an_error_or_a_map() {
    let (workspace, country) = (Workspace::new(), Country::get());
    let mut few = country.tiles(Packing::Terrarium).clone();
    few.retain(|tile, _| (8..=9).contains(&tile[0]));
    write_mbtiles(&workspace.path("whole.mbtiles"), &few);
    let lines = Country::write_lines(&workspace);
    let mut random = fastrand::Rng::with_seed(2);
    for (name, whole) in [
        ("a.mbtiles", workspace.read("whole.mbtiles")),
        ("a.pmtiles", pmtiles(&few)),
    ] {
        let mut refused = 0;
        for _ in 0..40 {
            let mut bytes = whole.clone();
            for _ in 0..3 {
                bytes[(random.f64().powi(3) * whole.len() as f64) as usize] = random.u8(..);
            }
            let mut options = LoadOptions::default();
            options.terrain = vec![workspace.write(name, bytes)];
            options.cache_dir = Some(workspace.path("cache"));
            if let Err(error) = try_load(&lines, &options) {
                assert_eq!(error.path(), Some(&*options.terrain[0]), "{error}");
                refused += 1;
            }
        }
        assert!(refused > 5, "{name}");
    }
}
