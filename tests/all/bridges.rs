//! Roads at the same level merge. Bridges, and roads with a higher OpenStreetMap `layer`, cross
//! over them.

use crate::support::color::assert_near;
use crate::support::maps::unstyled_map;
use crate::support::stage::{Stage, from_above};
use localis::check::scenes::line_feature;

const PRIMARY: [u8; 3] = [0xf9, 0xb6, 0x4e];
const PRIMARY_CASING: [u8; 3] = [0x85, 0x5a, 0x1c];
const SECONDARY: [u8; 3] = [0xf9, 0xe7, 0x84];
const WHITE: [u8; 3] = [0xff; 3];

const OWN_STYLE: &str = "field = 'highway'
stack_by = ['layer', 'bridge']
[[class]]
match = 'primary'
width = '9m'
color = '#f9b64e'
casing = '#855a1c'
[[class]]
match = 'secondary'
width = '8m'
color = '#f9e784'
casing = 'black'
[[class]]
width = '5.5m'
casing = 'black'";

#[test]
fn bridges_lie_on_top_and_no_casing_crosses_a_road_that_goes_on() {
    let road = |kind: &str, points: &[[f64; 2]]| line_feature(points).with("highway", kind);
    let features = vec![
        road("primary", &[[-50.0, 0.0], [20.0, 0.0]]),
        road("secondary", &[[20.0, 0.0], [50.0, 0.0]]),
        road("residential", &[[-30.0, -20.0], [-30.0, 20.0]]).with("bridge", "yes"),
        road("primary", &[[-10.0, -12.0], [-10.0, 12.0]])
            .with("bridge", "yes")
            .with("layer", 1),
        road("primary", &[[-10.0, 12.0], [-10.0, 30.0]]),
        road("secondary", &[[-40.0, -8.0], [0.0, -8.0]])
            .with("bridge", "yes")
            .with("layer", 2),
        road("residential", &[[8.0, 0.0], [8.0, 20.0]]),
    ];
    let mut stage = Stage::of(unstyled_map(features, "EPSG:2056"));
    // The first round draws the built-in style, and the second `OWN_STYLE`.
    for _ in 0..2 {
        let picture = stage.lines(&from_above([0.0, 0.0], 0.25, [400, 240]));
        for (what, [x, y], color) in [
            ("a small bridge over a main road", [-30.0, 1.0], WHITE),
            ("a flyover's casing", [-6.1, 1.0], PRIMARY_CASING),
            ("a higher layer over a bridge", [-10.0, -8.0], SECONDARY),
            ("the end of a bridge", [-10.0, 15.9], PRIMARY),
            ("a change of class", [23.9, 0.1], SECONDARY),
            ("a side street's mouth", [8.0, 3.9], WHITE),
            (
                "a main road's casing beside it",
                [14.0, 3.9],
                PRIMARY_CASING,
            ),
            ("a dead end's casing", [-10.0, -15.9], PRIMARY_CASING),
        ] {
            let pixel =
                picture.pixels[(120.0 - 4.0 * y) as usize * 400 + (200.0 + 4.0 * x) as usize];
            assert_near(pixel, color, 3, what);
        }
        stage.set_style(OWN_STYLE);
    }
}
