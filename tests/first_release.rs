//! A program that was written against the first release, and uses each item of its public API. It
//! must compile and run with every later one, with and without the feature `app`. Never change it
//! to make it pass.

use localis::{
    Camera, DeviceOptions, DrawOptions, Error, Length, Lens, LoadOptions, Map, Method, Picture,
    PrepareOptions, Renderer, Result, Scene, Simplified, Stats, View,
};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

const ROADS: &str = r#"{"type": "FeatureCollection", "features": [
    {"type": "Feature", "properties": {"kind": "main"},
     "geometry": {"type": "LineString", "coordinates": [[9.5, 47.1], [9.505, 47.10001], [9.51, 47.1]]}},
    {"type": "Feature", "properties": {"kind": "side"},
     "geometry": {"type": "LineString", "coordinates": [[9.51, 47.1], [9.51, 47.105]]}}
]}"#;
const STYLE: &str = "field = 'kind'\n[[class]]\nmatch = ['main']\nwidth = '30m'\ncolor = 'red'\n[[class]]\nwidth = '10m'";
const SCENE: &str = "lines = ['roads.geojson']\ncredit = 'Made up'\n[views.near]\nlook_at_lonlat = [9.505, 47.1]\nrange = 900";

/// Each line compiles only while the type has the trait.
#[test]
fn the_types_keep_their_traits() {
    fn shared<T: Debug + Send + Sync + Unpin>() {}
    fn plain<T: Debug + Copy + PartialEq + Send + Sync + std::panic::UnwindSafe>() {}
    fn options<T: Debug + Clone + Default + Send + Sync + std::panic::UnwindSafe>() {}
    fn failure<T: std::error::Error + Clone + Send + Sync + std::panic::UnwindSafe + 'static>() {}
    fn name<T: Display + Default + Eq + Hash + serde::Serialize + serde::de::DeserializeOwned>() {}
    fn text<T: Display + FromStr<Err = Error>>() {}
    fn image<T: Debug + Clone + Eq + Send + Sync>() {}
    fn report<T: Debug + Clone + serde::Serialize + Send + Sync>() {}
    fn movable<T: Send>() {}
    let _ = [
        shared::<Scene>,
        shared::<Map>,
        shared::<Simplified<'static>>,
        movable::<Renderer>,
        failure::<Error>,
    ];
    let _ = [
        plain::<Camera>,
        plain::<Lens>,
        plain::<View>,
        plain::<Length>,
        plain::<Method>,
        plain::<DrawOptions>,
    ];
    let _ = [
        options::<LoadOptions>,
        options::<PrepareOptions>,
        options::<DeviceOptions>,
        options::<DrawOptions>,
    ];
    let _ = [
        name::<Method>,
        text::<Length>,
        image::<Picture>,
        report::<Stats>,
    ];
    assert_eq!(serde_json::to_string(&Method::Avd).unwrap(), "\"avd\"");
    assert_eq!("2 px".parse::<Length>().unwrap().to_string(), "2px");
}

fn load(folder: &Path) -> Result<Map> {
    for (name, text) in [
        ("roads.geojson", ROADS),
        ("style.toml", STYLE),
        ("scene.toml", SCENE),
    ] {
        std::fs::write(folder.join(name), text).unwrap();
    }
    let mut options = LoadOptions::default();
    options.terrain = Vec::<PathBuf>::new();
    options.texture = Vec::<PathBuf>::new();
    options.style = Some(folder.join("style.toml"));
    options.crs = Some(String::from("EPSG:2056"));
    options.input_crs = None::<String>;
    options.layer = None::<String>;
    options.osm_key = None::<String>;
    let mut prepare = PrepareOptions::default();
    prepare.topology = true;
    Scene::load(folder.join("scene.toml"), &options)?.prepare(&prepare)
}

#[test]
fn it_loads_simplifies_and_saves() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let map = load(folder.path())?;
    assert_eq!(
        (map.view_names().collect::<Vec<&str>>(), map.credit()),
        (vec!["near"], Some("Made up"))
    );
    let mut view: View = map.view("near")?;
    let Camera {
        look_at,
        range,
        heading,
        tilt,
        fov,
        ..
    } = view.camera;
    assert_eq!(
        (look_at, [range, heading, tilt, fov]),
        (map.locate(9.505, 47.1)?, [900.0, 0.0, 0.0, 45.0])
    );
    assert_eq!(
        [map.default_view(), View::new(Camera::new(look_at, 900.0))],
        [view; 2]
    );

    view.tolerance = Length::Metres(10.0);
    view.exaggeration = 2.0;
    let simplified: Simplified<'_> = map.simplify(&view)?;
    assert_eq!(
        [simplified.source_vertices(), simplified.kept_vertices()],
        [5, 4]
    );
    let first: Option<Vec<Vec<[f64; 2]>>> = simplified.features().next();
    assert_eq!(first, Some(vec![vec![[9.5, 47.1], [9.51, 47.1]]]));
    simplified.write(folder.path().join("simple.shp"))?;
    let lens = Lens::new(look_at, 100.0, Length::Pixels(0.0));
    assert_eq!(
        (lens.centre, lens.radius, lens.tolerance),
        (look_at, 100.0, Length::Pixels(0.0))
    );
    view.lens = Some(lens);
    assert_eq!(map.simplify(&view)?.kept_vertices(), 5);

    map.save(folder.path().join("roads.localis"))?;
    for (name, vertices) in [("roads.localis", 5), ("simple.shp", 4)] {
        let map = Scene::load(folder.path().join(name), &LoadOptions::default())?
            .prepare(&PrepareOptions::default())?;
        assert_eq!(
            map.simplify(&map.default_view())?.source_vertices(),
            vertices
        );
    }
    let error: Error = Scene::load("absent.shp", &LoadOptions::default()).unwrap_err();
    assert_eq!(error.path(), Some(Path::new("absent.shp")));
    assert!(
        Scene::demo(2000, 7)?
            .prepare(&PrepareOptions::default())?
            .view("city")
            .is_ok()
    );
    Ok(())
}

#[test]
fn it_draws_and_measures() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let map = Arc::new(load(folder.path())?);
    let mut device = DeviceOptions::default();
    device.device = None::<usize>;
    device.validate = true;
    drop(Renderer::new(load(folder.path())?, &device)?);
    let mut renderer = Renderer::new(map.clone(), &device)?;
    let mut view = map.default_view();
    view.size = [120, 90];
    let mut options = DrawOptions::default();
    (
        options.lines_only,
        options.dynamic_thickness,
        options.heatmap,
        options.vertices,
    ) = (true, false, false, false);
    for method in [
        Method::Binned,
        Method::Avd,
        Method::Avs,
        Method::Anvs,
        Method::Onvs,
        Method::Quads,
    ] {
        options.method = method;
        let mut picture: Picture = renderer.render(&view, &options)?;
        assert_eq!(
            (picture.size, picture.credit.as_deref()),
            ([120u32, 90], Some("Made up"))
        );
        assert_eq!(
            [picture.pixels[45 * 120 + 60], picture.pixels[0]],
            [[255u8, 0, 0, 255], [0; 4]],
            "{method}"
        );
        picture.show_credit();
        picture.save(folder.path().join("picture.png"))?;

        let stats: Stats = renderer.measure(&view, &options)?;
        let numbers: [f64; 3] = [stats.lines_ms, stats.terrain_ms, stats.tests_per_pixel];
        let counts: [Option<u64>; 2] = [stats.segments_fetched, stats.segments_drawn];
        let passes: &Vec<(&'static str, f64)> = &stats.passes;
        assert!(
            numbers.iter().all(|number| *number > 0.0)
                && passes.iter().any(|pass| pass.0 == "lines")
        );
        assert!(
            counts
                .iter()
                .all(|count| count.is_some() == (method == Method::Binned))
        );
        assert_eq!(
            (stats.method, stats.size, stats.terrain_triangles),
            (method, view.size, 0u64)
        );
        assert!(
            stats.gpu_line_bytes > 0u64 && !stats.device.is_empty() && !stats.driver.is_empty()
        );
    }
    Ok(())
}
