//! Measures how many vertices each guarantee of the simplification costs, and how much slopes add
//! to the tolerance. These are the figures of `docs/design/guarantees.md`.

use super::support::{DEMO_ROADS, prepared};
use crate::camera::Relief;
use crate::lod::Rules;
use crate::map::SceneInfo;
use crate::{Length, LoadOptions, Map, Scene, View};
use glam::DVec2;

/// The map of the line file or scene that the variable `LOCALIS_INPUT` names.
fn map_from_environment() -> Map {
    let path = std::env::var_os("LOCALIS_INPUT").expect("LOCALIS_INPUT is set");
    prepared(Scene::load(path, &LoadOptions::default()).unwrap())
}

/// Makes the table of costs in `docs/design/guarantees.md`.
#[test]
#[ignore = "measures the line file or scene that LOCALIS_INPUT names"]
fn each_guarantee_costs_vertices() {
    let map = map_from_environment();
    let features = map.features().held().unwrap();
    let mut near = map.default_view();
    near.camera.range = 5000.0;
    near.camera.tilt = 60.0;
    near.tolerance = Length::Pixels(3.0);
    let views = [Length::Metres(10.0), Length::Metres(60.0), near.tolerance]
        .map(|tolerance| View { tolerance, ..near });
    println!(
        "Per cent of the vertices kept at 10 m, at 60 m, and at 3 px from 5 km within 5 km of the \
         point looked at"
    );
    let centre = DVec2::from(near.camera.look_at) * map.metres_per_unit();
    let mut shares = Vec::new();
    let vertices = features
        .layers
        .iter()
        .flat_map(|layer| features.placement.project(layer).unwrap().vertices.to_vec());
    let is_near: Vec<bool> = vertices
        .map(|vertex| vertex.distance(centre) < 5000.0)
        .collect();
    for (step, name) in [
        "Douglas-Peucker",
        "+ rings",
        "+ junctions",
        "+ twins",
        "+ dependees",
    ]
    .into_iter()
    .enumerate()
    {
        let rules = Rules {
            rings: step > 0,
            junctions: step > 1,
            twins: step > 2,
            dependees: step > 3,
            ..features.rules(true)
        };
        let map_lod = features
            .map_lod(features.snap().unwrap(), rules)
            .unwrap()
            .into();
        let unsorted = (Default::default(), &Default::default());
        let map = Map::new(
            map.features().clone(),
            map_lod,
            unsorted,
            map.ground().clone(),
            SceneInfo::default(),
        )
        .unwrap();
        shares.push(views.map(|view| {
            let kept = map.simplify(&view).unwrap().flags().concat();
            let counted = kept
                .iter()
                .zip(&is_near)
                .filter(|(_, is_near)| **is_near || view != near);
            100.0 * counted.clone().filter(|(kept, _)| **kept).count() as f64
                / counted.count() as f64
        }));
        println!("{name:<16} {:.2?}", shares[step]);
    }
    // Junctions change the trees, and merge vertices that share a cell. Each other mechanism only
    // adds vertices.
    for step in [1, 3, 4] {
        assert!(
            (0..3).all(|view| shares[step - 1][view] <= shares[step][view]),
            "step {step}"
        );
    }
}

/// How far the dropped vertices in a frame, hidden ones too, lie on the screen from the nearest
/// point of the drawn line. Distances are in tolerances.
#[derive(Default)]
struct Strays {
    worst: f64,
    /// The largest distance times the cosine of the slope between the two points.
    worst_levelled: f64,
    /// The number of vertices that lie further off than one tolerance.
    beyond_tolerance: u32,
    all: u32,
}

fn strays_in(map: &Map, view: &View) -> Strays {
    let pose = map.pose(view);
    let selection = map.selection(view).unwrap();
    let lod = map.whole_lod("the test").unwrap();
    let metres = |point: u32| lod.grid.to_metres(lod.points[point as usize].position);
    let drape = |point: DVec2| map.ground().point_at(point, view.exaggeration);
    let project = |point: DVec2| {
        let offset = drape(point) - pose.eye;
        let scale = pose.focal / offset.dot(pose.forward);
        (scale > 0.0).then(|| DVec2::new(offset.dot(pose.right), offset.dot(pose.up)) * scale)
    };
    let half_frame = DVec2::from(view.size.map(f64::from)) / 2.0;
    let mut strays = Strays::default();
    for line in 0..lod.line_count() {
        lod.for_each_segment(line, |segment| {
            if !selection.draws(&lod.points, segment) {
                return;
            }
            let (a, b) = (metres(segment.a), metres(segment.b));
            for vertex in (segment.a + 1..segment.b).map(metres) {
                let Some(pixel) =
                    project(vertex).filter(|pixel| pixel.abs().cmple(half_frame).all())
                else {
                    continue;
                };
                let nearest = a.lerp(
                    b,
                    ((vertex - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0),
                );
                let stray = project(nearest).unwrap().distance(pixel) / view.tolerance.value();
                let levelled =
                    stray * vertex.distance(nearest) / drape(vertex).distance(drape(nearest));
                strays.worst = strays.worst.max(stray);
                // `max` passes over the NaN of a vertex that lies on the line.
                strays.worst_levelled = strays.worst_levelled.max(levelled);
                strays.beyond_tolerance += u32::from(stray > 1.0);
                strays.all += 1;
            }
        });
    }
    strays
}

/// Prints the strays in each of the map's views, and asserts that slopes alone take them beyond the
/// tolerance.
fn check_slopes(map: &Map, exaggeration: f64) {
    for name in map.view_names() {
        for pixels in [0.5, 3.0] {
            let view = View {
                tolerance: Length::Pixels(pixels),
                exaggeration,
                ..map.view(name).unwrap()
            };
            let strays = strays_in(map, &view);
            println!(
                "{name} at {pixels} px: at worst {:.2} tolerances; {:.4} % beyond one",
                strays.worst,
                f64::from(strays.beyond_tolerance) / f64::from(strays.all) * 100.0
            );
            assert!(strays.worst_levelled <= 1.0);
        }
    }
}

#[test]
fn a_slope_stretches_the_tolerance_by_no_more_than_its_secant() {
    check_slopes(&DEMO_ROADS, 3.0);
    // The bound would hold trivially if no vertex strayed.
    let view = View {
        tolerance: Length::Pixels(3.0),
        exaggeration: 3.0,
        ..DEMO_ROADS.default_view()
    };
    assert!(strays_in(&DEMO_ROADS, &view).worst > 0.2);
}

#[test]
#[ignore = "measures the scene that LOCALIS_INPUT names"]
fn slopes_add_to_the_tolerance() {
    let map = map_from_environment();
    check_slopes(&map, map.default_view().exaggeration);
}
