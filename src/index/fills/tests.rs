use super::*;
use crate::geometry::{Bounds, Grid};
use crate::lod::{Paths, Rules};
use glam::{DVec2, Vec4};

/// Each rectangle is its group, its south-west corner and its size, in metres.
fn index_of(rectangles: &[(u8, DVec2, DVec2)]) -> (Lod, FillIndex) {
    let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y, DVec2::ZERO];
    let vertices: Vec<DVec2> =
        rectangles.iter().flat_map(|&(_, corner, size)| corners.map(|own| corner + own * size)).collect();
    let mut paths = Paths::new(Grid::around(Bounds::around(vertices.iter().copied())));
    paths.extend(&vertices, &Vec::from_iter((0..=rectangles.len() as u32).map(|ring| 5 * ring)), &[]);
    let lod = Lod::build(paths, Rules::new(true), None);
    let index = FillIndex::build(&lod, &Vec::from_iter(rectangles.iter().map(|rectangle| rectangle.0)), |_| false);
    (lod, index)
}

/// Square metres.
fn area_of(lod: &Lod, tone: &Tone, counts: impl Fn(Stack) -> bool) -> f64 {
    let palette = tone.palette(|stack| Vec4::splat(f32::from(counts(stack))));
    let mut shares = vec![0.0; tone.layout.size[0] as usize];
    let row_sum = |row: u32| {
        tone.paint_row(row as usize, &palette, &mut shares, |color| f64::from(color.x));
        shares.iter().sum::<f64>()
    };
    (0..tone.layout.size[1]).map(row_sum).sum::<f64>() * (tone.layout.texel() * lod.grid.cell).powi(2)
}

#[test]
fn the_tone_has_the_area_of_each_stack_however_rings_turn_and_overlap() {
    let mut rectangles = vec![
        (1, DVec2::ZERO, DVec2::new(3000.0, 2000.0)),
        (1, DVec2::new(4000.0, 0.0), DVec2::new(-2000.0, 2000.0)),
        (127, DVec2::new(3500.0, 1000.0), DVec2::new(1000.0, 500.0)),
    ];
    // These lie in rows, with which evenly spaced scanlines would beat.
    let corners = (0..200 * 200).map(|at| DVec2::new(f64::from(at % 200), f64::from(at / 200)) * 8.0);
    rectangles.extend(corners.map(|corner| (0, corner, DVec2::splat(1.5))));
    let (lod, index) = index_of(&rectangles);
    for (stack, expected) in [(0b11, 90e3), (0b10, 8e6 - 90e3 - 250e3), (1 << 127 | 0b10, 250e3), (1 << 127, 250e3)] {
        let area = area_of(&lod, &index.tone, |own| own == stack);
        assert!((area / expected - 1.0).abs() < 0.01, "{stack:b}: {area}");
    }
}

#[test]
fn the_tone_stays_small_however_far_apart_the_polygons_lie() {
    let (_, index) = index_of(&[0.0, 4e7].map(|far| (0, DVec2::splat(far), DVec2::splat(10.0))));
    let [columns, rows] = index.tone.layout.size;
    assert!(columns * rows <= 1 << 22 && index.tone.entries.len() < 100);
    // A ring on one spot has no area and no extent.
    assert_eq!(index_of(&[(0, DVec2::ONE, DVec2::ZERO)]).1.tone.layout.size, [1, 1]);
}
