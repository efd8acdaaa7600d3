//! All the rasters of the heights, or of the image, as one.

use super::grid::SampleGrid;
use super::placed::PlacedRaster;
use super::tiling::Cells;
use super::warp::{Paint, Warp};
use crate::base::Result;
use crate::geometry::Bounds;
use crate::io::cache::{CacheKey, DiskCache};
use crate::io::raster::{Levels, PageCache, Pyramid};
use rayon::prelude::*;
use std::path::Path;
use std::sync::Arc;

/// Local rasters of up to this many pixels together are read at once, so that any fault in them
/// shows at once.
const SMALL: usize = 1 << 22;
/// Where more rasters than this lie under a grid, that many are read side by side.
const RASTERS_AT_ONCE: usize = 16;

pub struct Source<P> {
    pub placed: PlacedRaster,
    pub pyramid: Pyramid<P>,
}

pub struct Mosaic<P> {
    /// In the order in which they count where they overlap. There is at least one, and each is
    /// within reach.
    pub sources: Vec<Source<P>>,
    pub bounds: Bounds,
    pub is_small: bool,
    pub pages: Arc<PageCache<P>>,
}

impl<P: Paint> Mosaic<P> {
    /// `levels` say what is white in an image.
    pub fn new(rasters: Vec<PlacedRaster>, levels: Levels, disk: &Arc<DiskCache>) -> Result<Self> {
        let pixels: f64 = rasters
            .iter()
            .map(|placed| placed.size().element_product())
            .sum();
        let is_small =
            pixels <= SMALL as f64 && !rasters.iter().any(|placed| placed.raster.is_remote);
        let with_data: f64 = rasters
            .iter()
            .map(|placed| placed.raster.extent.size().element_product())
            .sum();
        let pages = Arc::new(PageCache::new(
            levels,
            (!is_small).then(|| disk.clone()),
            with_data as usize,
        ));
        let bounds = rasters
            .iter()
            .fold(Bounds::EMPTY, |area, placed| area.union(placed.footprint));
        let source = |(number, placed): (usize, PlacedRaster)| Source {
            pyramid: Pyramid::new(placed.raster.clone(), number, pages.clone()),
            placed,
        };
        let sources: Vec<_> = rasters.into_iter().enumerate().map(source).collect();
        if is_small {
            sources
                .iter()
                .try_for_each(|source| source.pyramid.read_all())?;
        }
        Ok(Self {
            sources,
            bounds,
            is_small,
            pages,
        })
    }

    /// The file that messages name.
    pub fn path(&self) -> &Path {
        &self.sources[0].placed.raster.path
    }

    pub fn cells(&self, are_square: bool) -> Cells {
        Cells::of(&self.sources[0].placed, self.bounds, are_square)
    }

    /// It is `None` if any raster has none.
    pub fn version(&self) -> Option<CacheKey> {
        let with = |all: CacheKey, source: &Source<P>| {
            Some(all.and(source.placed.raster.version?.bytes()))
        };
        self.sources.iter().try_fold(CacheKey::of(&[]), with)
    }

    pub fn paint(&self, grid: &SampleGrid) -> Result<Vec<P::Sample>> {
        let area = grid.bounds().grown(2.0 * grid.cell.max_element());
        let is_near = |source: &&Source<P>| {
            let PlacedRaster {
                footprint,
                pixel_size,
                ..
            } = source.placed;
            footprint
                .grown(footprint.size().max_element() / 100.0 + pixel_size.max_element())
                .intersects(area)
        };
        let near: Vec<_> = self.sources.iter().filter(is_near).collect();
        let mut samples = vec![P::Sample::default(); grid.sample_count()];
        // Read one by one, a raster that the finer ones cover is not touched.
        for sources in near.chunks(if near.len() > RASTERS_AT_ONCE {
            RASTERS_AT_ONCE
        } else {
            1
        }) {
            let read = |source: &&Source<P>| {
                Warp::new(&source.placed, &source.pyramid, grid).pieces(&samples)
            };
            let pieces = sources.par_iter().map(read).collect::<Result<Vec<_>>>()?;
            pieces
                .iter()
                .flatten()
                .for_each(|piece| piece.draw(&mut samples, grid.columns));
        }
        Ok(samples)
    }
}
