//! Overviews, and the pyramid levels that are made where a file has none.

use super::*;

fn pyramid(raster: Arc<Raster>, has_disk_cache: bool) -> RasterPyramid<f32> {
    let cache = PyramidCache::new(SampleRange::NONE, has_disk_cache.then(Arc::default), 0);
    RasterPyramid::new(raster, 0, cache.into())
}

/// All pixels of the level that has about this scale.
fn level_pixels(pyramid: &RasterPyramid<f32>, scale: f64) -> Vec<f32> {
    let level = pyramid.level_for(scale);
    pyramid.read(level, &pyramid.whole(level)).unwrap()
}

/// GDAL made these overviews from the nearest pixels, so they cannot be mistaken for our own means.
#[test]
fn a_files_own_overviews_are_used_wherever_it_keeps_them() {
    for path in fixtures("overviews_") {
        let pyramid = pyramid(open(&path), true);
        assert_eq!(pyramid.size(pyramid.level_for(2.0)), [11, 10], "{path:?}");
        assert_eq!(level_pixels(&pyramid, 2.0)[..2], [0.0, 60.0], "{path:?}");
    }
    let plain = pyramid(open(&fixture("heights_plain.tif")), true);
    assert_eq!(
        level_pixels(&plain, 2.0)[0],
        (0.0 + 30.0 - 7.0 + 24.0) / 4.0
    );
}

/// The heights of one block of this size, in an endless pattern that has voids.
fn pattern([width, rows]: [usize; 2], [across, down]: [usize; 2]) -> Vec<f32> {
    let heights = (0..width * rows).map(|at| {
        let (column, row) = (across * width + at % width, down * rows + at / width);
        if (column / 7 + row / 5).is_multiple_of(3) {
            f32::NAN
        } else {
            (column * 31 % 101 + row * 17 % 89) as f32
        }
    });
    heights.collect()
}

#[test]
fn a_level_is_the_same_from_blocks_of_any_shape_and_from_pages() {
    const SIZE: [usize; 2] = [1301, 1100];
    let mut expected = pattern(SIZE, [0, 0]);
    for halvings in 0..4 {
        for (shape, has_disk_cache) in [
            ([256, 256], true),
            ([400, 3], true),
            ([1301, 1], true),
            ([2048, 2048], true),
            ([64, 64], false),
        ] {
            let blocks = FnBlocks(shape, move |block| {
                Ok(BlockSamples::Wide(pattern(shape, block)))
            });
            let full = vec![RasterResolution::new(SIZE, blocks)];
            let raster = Raster::new(
                "".as_ref(),
                glam::DAffine2::IDENTITY,
                None,
                Bands::of_metres(),
                full,
            );
            let found = level_pixels(
                &pyramid(raster.into(), has_disk_cache),
                f64::from(1 << halvings),
            );
            let is_same = |(a, b): (&f32, &f32)| a == b || a.is_nan() && b.is_nan();
            assert!(
                found.len() == expected.len() && found.iter().zip(&expected).all(is_same),
                "{shape:?}, {halvings}"
            );
        }
        expected = halve(&expected, SIZE[0].div_ceil(1 << halvings), Pixel::mean);
    }
}
