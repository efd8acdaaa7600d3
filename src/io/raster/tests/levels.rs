//! Overviews, and the levels that are made where a file has none.

use super::*;

fn pyramid(path: &Path) -> Pyramid<f32> {
    Pyramid::new(
        open(path),
        0,
        PageCache::new(Levels::NONE, Some(Arc::default()), 0).into(),
    )
}

/// GDAL made these overviews from the nearest pixels, so they cannot be mistaken for our own means.
#[test]
fn a_files_own_overviews_are_used_wherever_it_keeps_them() {
    for path in fixtures("overviews_") {
        let pyramid = pyramid(&path);
        let level = pyramid.level_for(2.0);
        assert_eq!(pyramid.size(level), [11, 10], "{path:?}");
        assert_eq!(
            pyramid
                .read(
                    level,
                    &Window {
                        columns: 0..2,
                        rows: 0..1
                    }
                )
                .unwrap(),
            [0.0, 60.0],
            "{path:?}"
        );
    }
    let pyramid = pyramid(&fixtures("heights_plain")[0]);
    let mean = pyramid
        .read(
            pyramid.level_for(2.0),
            &Window {
                columns: 0..1,
                rows: 0..1,
            },
        )
        .unwrap();
    assert_eq!(mean, [(0.0 + 30.0 - 7.0 + 24.0) / 4.0]);
}

#[test]
fn a_level_is_the_same_from_blocks_of_any_shape_and_from_pages() {
    struct Shaped([usize; 2]);
    const SIZE: [usize; 2] = [1301, 1100];
    fn height(column: usize, row: usize) -> f32 {
        if (column / 7 + row / 5).is_multiple_of(3) {
            f32::NAN
        } else {
            (column * 31 % 101 + row * 17 % 89) as f32
        }
    }
    impl Blocks for Shaped {
        fn block_size(&self) -> [usize; 2] {
            self.0
        }

        fn decode(&self, across: usize, down: usize) -> Result<Samples> {
            let [width, rows] = self.0;
            Ok(Samples::Wide(
                (0..width * rows)
                    .map(|at| height(across * width + at % width, down * rows + at / width))
                    .collect(),
            ))
        }
    }
    let mut expected: Vec<f32> = (0..SIZE[0] * SIZE[1])
        .map(|at| height(at % SIZE[0], at / SIZE[0]))
        .collect();
    for halvings in 0..4 {
        for (block, disk) in [
            ([256, 256], true),
            ([400, 3], true),
            ([1301, 1], true),
            ([2048, 2048], true),
            ([64, 64], false),
        ] {
            let full = Resolution {
                size: SIZE,
                pixels: Box::new(Shaped(block)),
                mask: None,
            };
            let raster = Raster::new(
                Path::new(""),
                DAffine2::IDENTITY,
                None,
                Bands::usual(1, bands::Depth::Other),
                vec![full],
            );
            let pyramid = Pyramid::<f32>::new(
                raster.into(),
                0,
                PageCache::new(Levels::NONE, disk.then(Arc::default), 0).into(),
            );
            let level = pyramid.level_for(f64::from(1 << halvings));
            let found = pyramid
                .read(
                    level,
                    &Window::of_spans(pyramid.size(level).map(|side| 0..side)),
                )
                .unwrap();
            let is_same = |(a, b): (&f32, &f32)| a == b || a.is_nan() && b.is_nan();
            assert!(
                found.len() == expected.len() && found.iter().zip(&expected).all(is_same),
                "{block:?}, {halvings}"
            );
        }
        expected = halve(&expected, SIZE[0].div_ceil(1 << halvings), Pixel::mean);
    }
}
