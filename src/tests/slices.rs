//! A block of the screen may list thousands of segments, and many invocations share that work.

use super::support::{FLAT_DEMO_MAP, renderer_of};
use crate::{DrawOptions, Length, View};

#[test]
fn no_invocation_walks_more_than_128_entries_of_a_long_list() {
    let view = View {
        size: [96, 64],
        tolerance: Length::Metres(0.0),
        ..FLAT_DEMO_MAP.view("region").unwrap()
    };
    let options = DrawOptions {
        dynamic_thickness: false,
        ..DrawOptions::default()
    };
    let mut renderer = renderer_of(&FLAT_DEMO_MAP, None);
    renderer.render(&view, &options).unwrap();
    for [in_slice, in_block] in renderer.most_entries() {
        assert!(in_slice <= 128 && in_block > 512, "{in_slice} {in_block}");
    }
}
