//! Tests of the tone, on maps of rectangles.

use super::layout::ToneTile;
use super::*;
use crate::geometry::Grid;
use glam::{DVec2, Vec4};

/// Each rectangle is its group, its south-west corner and its size, in metres.
fn tone_of(rectangles: &[(u8, DVec2, DVec2)]) -> (Grid, Tone) {
    let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y, DVec2::ZERO];
    let (groups, rings): (Vec<_>, Vec<_>) = rectangles
        .iter()
        .map(|&(group, corner, size)| (group, corners.map(|unit| corner + unit * size).to_vec()))
        .unzip();
    let map_lod = MapLod::of_lines(&rings, true);
    let index = FillIndex::build(&map_lod, &groups.into(), &TableFile::default(), drop);
    (map_lod.grid, index.unwrap().unwrap().tone)
}

/// Paints a tile, with the grey that `grey_of` gives each stack.
fn paint(tone: &Tone, tile: ToneTile, border: usize, grey_of: impl Fn(Stack) -> f32) -> Vec<Vec4> {
    let file = &TableFile::default();
    let palette = tone.palette(file, |stack| Vec4::splat(grey_of(stack)));
    tone.paint(file, tile, border, &palette.unwrap()).unwrap()
}

/// The area that a stack covers on one level of the tone, in square metres.
fn area_of(grid: Grid, tone: &Tone, level: u32, stack: Stack) -> f64 {
    let layout = tone.layout;
    let [columns, rows] = layout.tiles_on(level);
    let texels = (0..columns * rows).flat_map(|number| {
        let (column, row) = (number % columns, number / columns);
        let tile = ToneTile { level, column, row };
        paint(tone, tile, 0, |other| f32::from(other == stack))
    });
    let side = layout.texel() * grid.cell * f64::from(1 << level);
    texels.map(|texel| f64::from(texel.x)).sum::<f64>() * side * side
}

#[test]
fn the_tone_has_the_area_of_each_stack_however_rings_turn_and_overlap() {
    let mut rectangles = vec![
        (1, DVec2::ZERO, DVec2::new(3000.0, 2000.0)),
        (1, DVec2::new(4000.0, 0.0), DVec2::new(-2000.0, 2000.0)),
        (127, DVec2::new(3500.0, 1000.0), DVec2::new(1000.0, 500.0)),
    ];
    // These squares lie in rows, with which evenly spaced scanlines would beat.
    let corners =
        (0..200 * 200).map(|at| DVec2::new(f64::from(at % 200), f64::from(at / 200)) * 8.0);
    rectangles.extend(corners.map(|corner| (0, corner, DVec2::splat(1.5))));
    // This rectangle reaches over the border between two tiles.
    rectangles.push((5, DVec2::new(5000.0, 0.0), DVec2::new(5000.0, 40.0)));
    let (grid, tone) = tone_of(&rectangles);
    for (stack, expected) in [
        (0b11, 90e3),
        (0b10, 8e6 - 90e3 - 250e3),
        (1 << 127 | 0b10, 250e3),
        (1 << 127, 250e3),
    ] {
        for level in [0, 1, 3] {
            let area = area_of(grid, &tone, level, stack);
            assert!(
                (area / expected - 1.0).abs() < 0.01,
                "{stack:b} on level {level}: {area}"
            );
        }
    }

    // The border of a tile repeats the texels of its neighbour.
    let side = TONE_TILE as usize;
    let [west, east] = [(0, 0), (1, 8)].map(|(column, border)| {
        paint(
            &tone,
            ToneTile {
                level: 0,
                column,
                row: 0,
            },
            border,
            |stack| stack as f32,
        )
    });
    let mut rows = west.chunks(side).zip(east.chunks(side + 16).skip(8));
    assert!(west.chunks(side).any(|row| row[side - 1] != Vec4::ZERO));
    assert!(rows.all(|(west, east)| west[side - 8..] == east[..8]));
}

#[test]
fn the_tone_stays_small_however_far_apart_the_polygons_lie() {
    let (_, tone) = tone_of(&[0.0, 4e7].map(|far| (0, DVec2::splat(far), DVec2::splat(10.0))));
    let [columns, rows] = tone.layout.size;
    assert!(columns * rows <= 1 << 22);
    // A ring on one spot has no area and no extent.
    assert_eq!(
        tone_of(&[(0, DVec2::ONE, DVec2::ZERO)]).1.layout.size,
        [1, 1]
    );
}

#[test]
fn a_map_of_many_edges_gets_a_finer_level_if_that_can_be_scanned() {
    const CELLS_A_METRE: i32 = 1024;
    let metre = f64::from(CELLS_A_METRE);
    // Houses of 12 m lie in a forest of 10 x 10 km.
    for (edges, metres_an_edge, texel) in [
        (1_000_000, 6, 32.0),
        (3_000_000, 6, 16.0),
        (3_000_000, 30, 32.0),
    ] {
        let mut survey = RingSurvey::EMPTY;
        survey.bounds = GridBox::around([0, 10_000 * CELLS_A_METRE].map(glam::IVec2::splat));
        survey.edges = edges;
        survey.lasting_edges = 100_000;
        survey.rise = edges as u64 * metres_an_edge * CELLS_A_METRE as u64;
        survey.add_area((10_000.0 * metre).powi(2));
        for _ in 0..10_000 {
            survey.add_area((12.0 * metre).powi(2));
        }
        let (layout, _) = ToneLayout::choose(&survey, metre.recip());
        assert_eq!(layout.texel() / metre, texel, "{edges} {metres_an_edge}");
        assert_eq!(layout.stands_in_from / metre, 32.0);
        assert_eq!(layout.size, [(10_000.0 / texel) as u32 + 1; 2]);
    }
}
