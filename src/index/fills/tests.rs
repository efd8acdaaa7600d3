use super::layout::ToneTile;
use super::*;
use crate::geometry::{Bounds, Grid};
use crate::lod::{Lod, Paths, Rules};
use glam::{DVec2, Vec4};

/// Each rectangle is its group, its south-west corner and its size, in metres.
fn index_of(rectangles: &[(u8, DVec2, DVec2)]) -> (Grid, FillIndex) {
    let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y, DVec2::ZERO];
    let vertices: Vec<DVec2> = rectangles
        .iter()
        .flat_map(|&(_, corner, size)| corners.map(|own| corner + own * size))
        .collect();
    let bounds = Bounds::around(vertices.iter().copied());
    let mut paths = Paths::new(Grid::around(bounds));
    paths.extend(
        &vertices,
        &Vec::from_iter((0..=rectangles.len() as u32).map(|ring| 5 * ring)),
        &[],
    );
    let lod = Lod::build(paths, Rules::new(true), None);
    let map_lod =
        MapLod::of_whole(lod, rectangles.iter().map(|_| false), true, vec![bounds]).unwrap();
    let groups = Vec::from_iter(rectangles.iter().map(|rectangle| rectangle.0)).into();
    (
        map_lod.grid,
        FillIndex::build(&map_lod, &groups, &TableFile::default(), drop)
            .unwrap()
            .unwrap(),
    )
}

/// Square metres, on one level.
fn area_of(grid: Grid, tone: &Tone, level: u32, counts: impl Fn(Stack) -> bool) -> f64 {
    let palette = tone
        .palette(&TableFile::default(), |stack| {
            Vec4::splat(f32::from(counts(stack)))
        })
        .unwrap();
    let tiles = (tone.layout.first_tile_on(level)..tone.layout.first_tile_on(level + 1))
        .map(|at| tone.layout.tile(at));
    let texels = tiles.flat_map(|tile| {
        tone.paint(&TableFile::default(), tile, 0, &palette)
            .unwrap()
    });
    let side = tone.layout.texel() * grid.cell * f64::from(1 << level);
    texels.map(|texel| f64::from(texel.x)).sum::<f64>() * side * side
}

#[test]
fn the_tone_has_the_area_of_each_stack_however_rings_turn_and_overlap() {
    let mut rectangles = vec![
        (1, DVec2::ZERO, DVec2::new(3000.0, 2000.0)),
        (1, DVec2::new(4000.0, 0.0), DVec2::new(-2000.0, 2000.0)),
        (127, DVec2::new(3500.0, 1000.0), DVec2::new(1000.0, 500.0)),
    ];
    // These lie in rows, with which evenly spaced scanlines would beat.
    let corners =
        (0..200 * 200).map(|at| DVec2::new(f64::from(at % 200), f64::from(at / 200)) * 8.0);
    rectangles.extend(corners.map(|corner| (0, corner, DVec2::splat(1.5))));
    // This one reaches over the border between two tiles.
    rectangles.push((5, DVec2::new(5000.0, 0.0), DVec2::new(5000.0, 40.0)));
    let (grid, index) = index_of(&rectangles);
    for (stack, expected) in [
        (0b11, 90e3),
        (0b10, 8e6 - 90e3 - 250e3),
        (1 << 127 | 0b10, 250e3),
        (1 << 127, 250e3),
    ] {
        for level in [0, 1, 3] {
            let area = area_of(grid, &index.tone, level, |own| own == stack);
            assert!(
                (area / expected - 1.0).abs() < 0.01,
                "{stack:b} on level {level}: {area}"
            );
        }
    }

    let palette = index
        .tone
        .palette(&TableFile::default(), |stack| Vec4::splat(stack as f32))
        .unwrap();
    let paint = |column, border| {
        index
            .tone
            .paint(
                &TableFile::default(),
                ToneTile {
                    level: 0,
                    column,
                    row: 0,
                },
                border,
                &palette,
            )
            .unwrap()
    };
    let side = TONE_TILE as usize;
    let (west, east) = (paint(0, 0), paint(1, 8));
    let mut rows = west.chunks(side).zip(east.chunks(side + 16).skip(8));
    assert!(west.chunks(side).any(|row| row[side - 1] != Vec4::ZERO));
    assert!(rows.all(|(west, east)| west[side - 8..] == east[..8]));
}

#[test]
fn the_tone_stays_small_however_far_apart_the_polygons_lie() {
    let (_, index) = index_of(&[0.0, 4e7].map(|far| (0, DVec2::splat(far), DVec2::splat(10.0))));
    let [columns, rows] = index.tone.layout.size;
    assert!(columns * rows <= 1 << 22);
    // A ring on one spot has no area and no extent.
    assert_eq!(
        index_of(&[(0, DVec2::ONE, DVec2::ZERO)]).1.tone.layout.size,
        [1, 1]
    );
}
