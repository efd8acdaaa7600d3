//! Joins all the rasters of the heights, or of the image, so that they can be resampled as one.

use super::grid::SampleGrid;
use super::placed::PlacedRaster;
use super::tiling::Cells;
use super::warp::{Paint, Warp};
use crate::base::{Result, parallel};
use crate::geometry::Bounds;
use crate::io::cache::{CacheKey, DiskCache};
use crate::io::raster::{PyramidCache, RasterPyramid, SampleRange};
use std::path::Path;
use std::sync::Arc;

/// Local rasters of up to this many pixels together are read whole when the map is loaded, so that
/// any fault in them shows at once.
const SMALL: usize = 1 << 22;
/// Where more rasters than this lie under a grid, this many are read in parallel.
const RASTERS_AT_ONCE: usize = 16;

pub struct MosaicRaster<P> {
    pub placed: PlacedRaster,
    pub pyramid: RasterPyramid<P>,
}

pub struct RasterMosaic<P> {
    /// Where rasters overlap, the earlier one wins. There is at least one, and none has an empty
    /// footprint.
    pub sources: Vec<MosaicRaster<P>>,
    pub bounds: Bounds,
    /// Whether the rasters are local and within `SMALL`.
    pub is_small: bool,
    pub pages: Arc<PyramidCache<P>>,
}

impl<P: Paint> RasterMosaic<P> {
    /// `levels` say what is white in an image.
    pub fn new(
        rasters: Vec<PlacedRaster>,
        levels: SampleRange,
        disk: &Arc<DiskCache>,
    ) -> Result<Self> {
        let (mut pixels, mut pixels_with_data) = (0.0, 0.0);
        let mut bounds = Bounds::EMPTY;
        for placed in &rasters {
            pixels += placed.size().element_product();
            pixels_with_data += placed.raster.extent.size().element_product();
            bounds = bounds.union(placed.footprint);
        }
        let is_small =
            pixels <= SMALL as f64 && !rasters.iter().any(|placed| placed.raster.is_remote);
        let disk = if is_small { None } else { Some(disk.clone()) };
        let pages = Arc::new(PyramidCache::new(levels, disk, pixels_with_data as usize));
        let mut sources = Vec::new();
        for (number, placed) in rasters.into_iter().enumerate() {
            let pyramid = RasterPyramid::new(placed.raster.clone(), number, pages.clone());
            if is_small {
                pyramid.read_all()?;
            }
            sources.push(MosaicRaster { placed, pyramid });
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

    /// Identifies the contents of all rasters in the disk's cache, or is `None` if any raster has
    /// no version.
    pub fn version(&self) -> Option<CacheKey> {
        let mut all = CacheKey::of(&[]);
        for source in &self.sources {
            all = all.and(source.placed.raster.version?.bytes());
        }
        Some(all)
    }

    /// Resamples the rasters into a grid. Returns its samples row by row.
    pub fn paint(&self, grid: &SampleGrid) -> Result<Vec<P::Sample>> {
        let area = grid.bounds().grown(2.0 * grid.cell.max_element());
        let near: Vec<_> = self
            .sources
            .iter()
            .filter(|MosaicRaster { placed, .. }| {
                placed.loose_footprint(placed.pixel_size).intersects(area)
            })
            .collect();
        let mut samples = vec![P::Sample::default(); grid.sample_count()];
        // When rasters are read one by one, a raster that the finer ones cover is not touched.
        let at_once = if near.len() > RASTERS_AT_ONCE {
            RASTERS_AT_ONCE
        } else {
            1
        };
        for sources in near.chunks(at_once) {
            let pieces = parallel::try_map(sources, |source| {
                Warp::new(&source.placed, &source.pyramid, grid).pieces(&samples)
            })?;
            for piece in pieces.iter().flatten() {
                piece.draw(&mut samples, grid.columns);
            }
        }
        Ok(samples)
    }
}
