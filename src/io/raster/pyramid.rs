//! A raster at every scale. The raster's own overviews serve where it has them, and the other
//! pyramid levels are made by halving.
//!
//! A level is made page by page, when a page is first read. A page of up to two halvings is made
//! straight from the file's blocks, and a coarser one from the four pages beneath it. From the
//! second halving on, pages are cached on the disk, where they take a twelfth of the raster's size.

use super::pyramid_cache::{CachedBlockKey, PAGE_SIDE, PyramidPage};
use super::{
    BlockSamples, Pixel, PixelWindow, PyramidCache, Raster, RasterLevel, RasterResolution,
    as_vector, enlarged_neighbour, halve,
};
use crate::base::{Result, parallel};
use crate::io::cache::CacheKey;
use bytemuck::bytes_of;
use glam::DVec2;
use std::sync::Arc;

const PAGE_SIZE: [usize; 2] = [PAGE_SIDE; 2];
/// The most halvings of a page that is made straight from the file's blocks.
const HALVINGS_FROM_BLOCKS: u32 = 2;
/// A block of more pixels than this is kept once it is unpacked.
const LARGE_BLOCK: usize = 1 << 21;
/// The most pages that are made at once from a block, or a row of strips, that spans many. The
/// index is the number of halvings. Pages of two halvings go to the disk, so there is room for all
/// of them.
const PAGES_AT_ONCE: [usize; 3] = [48, 48, 1 << 14];
/// Progress is shown while a page is made from at least this many of the file's pixels.
const LONG_WORK: f64 = 5e7;
/// A level has at least this many pixels along its longer side, since a single one has no slope.
const LEAST_SIDE: usize = 4;
/// A level serves for pixels that are smaller than its own by up to this factor.
const LEEWAY: f64 = std::f64::consts::SQRT_2;

/// Reads the pixels of one raster at any scale, as heights or as colours.
pub struct RasterPyramid<P> {
    raster: Arc<Raster>,
    /// Tells the raster from the others that share `cache`.
    number: usize,
    cache: Arc<PyramidCache<P>>,
}

impl<P: Pixel> RasterPyramid<P> {
    pub fn new(raster: Arc<Raster>, number: usize, cache: Arc<PyramidCache<P>>) -> Self {
        Self {
            raster,
            number,
            cache,
        }
    }

    /// The level whose pixels are nearest to `wanted` times as large as the raster's own.
    pub fn level_for(&self, wanted: f64) -> RasterLevel {
        let serves = |level: &RasterLevel| {
            let [columns, rows] = self.size(*level);
            self.scale(*level).max_element() <= wanted * LEEWAY && columns.max(rows) >= LEAST_SIDE
        };
        let stored = self
            .stored_levels()
            .take_while(serves)
            .last()
            .unwrap_or(RasterLevel::FULL);
        let halved = (1..).map(|halvings| RasterLevel { halvings, ..stored });
        halved.take_while(serves).last().unwrap_or(stored)
    }

    /// The levels that the raster itself stores, from the full resolution on.
    fn stored_levels(&self) -> impl Iterator<Item = RasterLevel> {
        (0..self.raster.resolutions.len()).map(RasterLevel::stored)
    }

    /// The resolution that a level is made from.
    fn resolution(&self, level: RasterLevel) -> &RasterResolution {
        &self.raster.resolutions[level.resolution]
    }

    /// The size of a level's pixels in those of the raster. Halving may leave the last ones partly
    /// beyond its edge.
    pub fn scale(&self, level: RasterLevel) -> DVec2 {
        let ratio =
            as_vector(self.size(RasterLevel::FULL)) / as_vector(self.resolution(level).size);
        ratio * 2f64.powi(level.halvings as i32)
    }

    /// The columns and rows of a level.
    pub fn size(&self, level: RasterLevel) -> [usize; 2] {
        self.resolution(level)
            .size
            .map(|side| side.div_ceil(1 << level.halvings))
    }

    /// How far the last pixel's value lies from the centre of the one before, in pixels of the
    /// level. This is less than 1 where halving has run over the raster's edge.
    pub fn last_step(&self, level: RasterLevel) -> DVec2 {
        DVec2::from(self.resolution(level).size.map(|count| {
            let mut step = 1.0;
            for halving in 0..level.halvings {
                step = match count.div_ceil(1 << halving) % 2 {
                    0 => (1.5 + step / 2.0) / 2.0,
                    _ => (0.5 + step) / 2.0,
                };
            }
            step
        }))
    }

    pub(in crate::io) fn whole(&self, level: RasterLevel) -> PixelWindow {
        PixelWindow::from_fn(|axis| 0..self.size(level)[axis])
    }

    /// The pixels of the page at a column and a row of the grid of pages.
    fn page_window(&self, level: RasterLevel, place: [usize; 2]) -> PixelWindow {
        self.whole(level).within_cell(place, PAGE_SIZE)
    }

    /// Returns the pixels of a window that lies within the level, row by row.
    pub fn read(&self, level: RasterLevel, window: &PixelWindow) -> Result<Vec<P>> {
        let pages = self
            .pages(level, window.cells(PAGE_SIZE))
            .map_err(|error| error.in_file(&self.raster.path))?;
        Ok(self.assemble(level, window, &pages))
    }

    /// Reads every resolution that the file stores into the cache.
    pub fn read_all(&self) -> Result<()> {
        for level in self.stored_levels() {
            self.read(level, &self.whole(level))?;
        }
        Ok(())
    }

    fn pages(
        &self,
        level: RasterLevel,
        places: impl Iterator<Item = [usize; 2]>,
    ) -> Result<Vec<PyramidPage<P>>> {
        places.map(|place| self.page(level, place)).collect()
    }

    /// Copies a window out of `pages`, which are those under it, row by row.
    fn assemble(
        &self,
        level: RasterLevel,
        window: &PixelWindow,
        pages: &[PyramidPage<P>],
    ) -> Vec<P> {
        let mut pixels = vec![P::VOID; window.pixel_count()];
        for (place, page) in window.cells(PAGE_SIZE).zip(pages) {
            let part = window.within_cell(place, PAGE_SIZE);
            let own = self.page_window(level, place);
            for row in part.rows.clone() {
                let run = &mut pixels[window.run_of(&part, row)];
                match page {
                    PyramidPage::Uniform(pixel) => run.fill(*pixel),
                    PyramidPage::Pixels(pixels) => {
                        run.copy_from_slice(&pixels[own.run_of(&part, row)])
                    }
                }
            }
        }
        pixels
    }

    fn key(&self, level: RasterLevel, place: [usize; 2]) -> CachedBlockKey {
        CachedBlockKey {
            raster: self.number,
            level,
            place,
        }
    }

    /// The key of a page in the disk cache, or `None` if the page is made faster than it is loaded.
    fn disk_key(&self, level: RasterLevel, place: [usize; 2]) -> Option<CacheKey> {
        let RasterLevel {
            resolution,
            halvings,
        } = level;
        let is_tiny = self.size(level).iter().all(|side| *side <= PAGE_SIDE / 2);
        if self.cache.disk.is_none()
            || halvings < HALVINGS_FROM_BLOCKS
            || (halvings > HALVINGS_FROM_BLOCKS && is_tiny)
        {
            return None;
        }
        let what = format!("{resolution} {halvings} {place:?}");
        Some(self.cache.disk_key(self.raster.version?, &what))
    }

    /// Looks for a page in memory, and then on the disk.
    fn find(&self, level: RasterLevel, place: [usize; 2]) -> Option<PyramidPage<P>> {
        let key = self.key(level, place);
        self.cache.pages.get(&key).or_else(|| {
            let count = self.page_window(level, place).pixel_count();
            let page =
                PyramidPage::Pixels(self.cache.load(self.disk_key(level, place)?, count)?.into());
            self.cache.keep(key, page.clone());
            Some(page)
        })
    }

    /// Puts a new page into the caches, and returns it.
    fn keep(&self, level: RasterLevel, place: [usize; 2], page: PyramidPage<P>) -> PyramidPage<P> {
        if let PyramidPage::Pixels(pixels) = &page
            && let Some(key) = self.disk_key(level, place)
        {
            self.cache.store(key, pixels);
        }
        self.cache.keep(self.key(level, place), page.clone());
        page
    }

    /// Finds a page in the caches, or else makes it.
    fn page(&self, level: RasterLevel, place: [usize; 2]) -> Result<PyramidPage<P>> {
        if let Some(page) = self.find(level, place) {
            return Ok(page);
        }
        let own = self.page_window(level, place);
        if self.within_extent(level, &own).pixel_count() == 0 {
            return Ok(PyramidPage::Uniform(P::VOID));
        }
        // A raster without a disk cache stays in memory. Halving its pages reads its file only
        // once.
        let halves_blocks = self.cache.disk.is_some() && !self.raster.is_tile_set;
        if level.halvings
            > if halves_blocks {
                HALVINGS_FROM_BLOCKS
            } else {
                0
            }
        {
            return Ok(self.keep(level, place, self.halve_pages(level, &own)?));
        }
        let group = self.group_of(level, place);
        let _turn = self
            .cache
            .turns
            .wait_for(self.key(level, [group.columns.start, group.rows.start]));
        // Another thread may have made the group while this one waited.
        match self.find(level, place) {
            Some(page) => Ok(page),
            None => self.make_group(level, &group, place),
        }
    }

    /// The part of a window that may hold data.
    fn within_extent(&self, level: RasterLevel, window: &PixelWindow) -> PixelWindow {
        let first = (self.raster.extent.min / self.scale(level) + 1e-6).floor();
        let end = (self.raster.extent.max / self.scale(level) - 1e-6).ceil();
        window.clipped(|axis| first[axis] as usize..end[axis] as usize)
    }

    /// The pixels of the level `finer` that give a window after this many halvings.
    fn beneath(&self, window: &PixelWindow, halvings: u32, finer: RasterLevel) -> PixelWindow {
        self.whole(finer)
            .clipped(|axis| window.span(axis).start << halvings..window.span(axis).end << halvings)
    }

    /// Makes the page that has the pixels `own` from the pages beneath it.
    fn halve_pages(&self, level: RasterLevel, own: &PixelWindow) -> Result<PyramidPage<P>> {
        let source_pixels = own.pixel_count() as f64 * 4f64.powi(level.halvings as i32);
        let _progress = (source_pixels >= LONG_WORK).then(|| self.cache.show_progress());
        let finer = RasterLevel {
            halvings: level.halvings - 1,
            ..level
        };
        let window = self.beneath(own, 1, finer);
        // Two threads take a row each, since the pages of one row may come from the same strips.
        let half = window.cells(PAGE_SIZE).count().div_ceil(2);
        let (first, second) = parallel::join(
            || self.pages(finer, window.cells(PAGE_SIZE).take(half)),
            || self.pages(finer, window.cells(PAGE_SIZE).skip(half)),
        );
        let pages = [first?, second?].concat();
        // The bytes are compared, since a void height is NaN, which equals nothing.
        if let PyramidPage::Uniform(pixel) = &pages[0]
            && pages.iter().all(|page| match page {
                PyramidPage::Uniform(other) => bytes_of(other) == bytes_of(pixel),
                PyramidPage::Pixels(_) => false,
            })
        {
            return Ok(PyramidPage::Uniform(*pixel));
        }
        let pixels = self.assemble(finer, &window, &pages);
        Ok(PyramidPage::Pixels(
            halve(&pixels, window.columns.len(), P::mean).into(),
        ))
    }

    /// The pixels of a page's *group*: the pages that are made together with it, since they come
    /// from the same blocks.
    fn group_of(&self, level: RasterLevel, place: [usize; 2]) -> PixelWindow {
        let block = self.resolution(level).pixels.block_size();
        let [across, down] = block.map(|side| side.div_ceil(PAGE_SIDE << level.halvings));
        let most = PAGES_AT_ONCE[level.halvings as usize];
        let down = down.min(most.isqrt());
        let across = across.min(most / down);
        self.whole(level).within_cell(
            [place[0] / across, place[1] / down],
            [across * PAGE_SIDE, down * PAGE_SIDE],
        )
    }

    /// Makes and keeps all pages of a group from the file's blocks, and returns the page at
    /// `wanted`.
    fn make_group(
        &self,
        level: RasterLevel,
        group: &PixelWindow,
        wanted: [usize; 2],
    ) -> Result<PyramidPage<P>> {
        let source = self.beneath(group, level.halvings, RasterLevel::stored(level.resolution));
        let made = if !self.is_absent(level, &source)? {
            PyramidPage::Pixels(self.reduce_blocks(level, &source)?.into())
        } else if self.raster.is_tile_set && level.resolution + 1 < self.raster.resolutions.len() {
            PyramidPage::Pixels(self.enlarge_parent(level, group)?.into())
        } else {
            PyramidPage::Uniform(self.raster.absent_pixel(self.cache.sample_range))
        };
        if level.halvings == HALVINGS_FROM_BLOCKS {
            self.cache.count_reduced(source.pixel_count());
        }
        let keep = |place| {
            let PyramidPage::Pixels(pixels) = &made else {
                return self.keep(level, place, made.clone());
            };
            let own = self.page_window(level, place);
            let filled = self.within_extent(level, &own);
            let mut page = vec![P::VOID; own.pixel_count()];
            if !filled.columns.is_empty() {
                for row in filled.rows.clone() {
                    page[own.run_of(&filled, row)]
                        .copy_from_slice(&pixels[group.run_of(&filled, row)]);
                }
            }
            self.keep(level, place, PyramidPage::Pixels(page.into()))
        };
        // The wanted page is kept last, which makes it the last to be evicted.
        for place in group.cells(PAGE_SIZE).filter(|place| *place != wanted) {
            keep(place);
        }
        Ok(keep(wanted))
    }

    /// Whether the file leaves out all blocks under `source`, which is in pixels of the level's
    /// resolution.
    fn is_absent(&self, level: RasterLevel, source: &PixelWindow) -> Result<bool> {
        let RasterResolution { pixels, mask, .. } = self.resolution(level);
        for block in source.cells(pixels.block_size()) {
            if mask.is_some() || !pixels.is_absent(block)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads `source`, which is in pixels of the level's resolution, and halves it down to the
    /// level. Only a strip of rows is in memory at a time.
    fn reduce_blocks(&self, level: RasterLevel, source: &PixelWindow) -> Result<Vec<P>> {
        let resolution = self.resolution(level);
        let [width, height] = resolution.pixels.block_size();
        let is_large = width * height > LARGE_BLOCK;
        let decode = |block| {
            if is_large {
                return self.large_block(level, block);
            }
            resolution.pixels.decode(block).map(Arc::new)
        };
        // A strip can be halved by itself, and ends where a row of small blocks does.
        let strip_rows = if is_large {
            PAGE_SIDE
        } else {
            height << level.halvings.saturating_sub(height.trailing_zeros())
        };
        let strip_size = [resolution.size[0], strip_rows];
        let mut reduced = Vec::new();
        for cell in source.cells(strip_size) {
            let strip = source.within_cell(cell, strip_size);
            let mut pixels =
                self.raster
                    .read(resolution, &decode, &strip, self.cache.sample_range)?;
            for halving in 0..level.halvings {
                pixels = halve(&pixels, strip.columns.len().div_ceil(1 << halving), P::mean);
            }
            reduced.append(&mut pixels);
        }
        Ok(reduced)
    }

    /// Unpacks a large block of the level's resolution, unless it has been kept.
    fn large_block(&self, level: RasterLevel, block: [usize; 2]) -> Result<Arc<BlockSamples>> {
        let key = self.key(
            RasterLevel {
                halvings: u32::MAX,
                ..level
            },
            block,
        );
        let _turn = self.cache.turns.wait_for(key);
        let samples = match self.cache.blocks.get(&key) {
            Some(samples) => samples,
            None => Arc::new(self.resolution(level).pixels.decode(block)?),
        };
        self.cache.blocks.insert(key, samples.clone(), 1);
        Ok(samples)
    }

    /// Makes what stands in for a missing tile of a tile set, by enlarging the next coarser zoom
    /// bilinearly.
    fn enlarge_parent(&self, level: RasterLevel, window: &PixelWindow) -> Result<Vec<P>> {
        let parent = RasterLevel::stored(level.resolution + 1);
        let around = self.whole(parent).clipped(|axis| {
            (window.span(axis).start / 2).saturating_sub(1)..window.span(axis).end / 2 + 1
        });
        let pixels = self.read(parent, &around)?;
        // For each pixel along an axis, the two pixels of `around` that it is interpolated from.
        let size = self.size(parent);
        let [columns, rows] = [0, 1].map(|axis| {
            let index = |at: usize| at.min(size[axis] - 1) - around.span(axis).start;
            let pairs = window
                .span(axis)
                .map(|at| [at / 2, enlarged_neighbour(at)].map(index));
            pairs.collect::<Vec<_>>()
        });
        let mut enlarged = Vec::with_capacity(window.pixel_count());
        for row_pair in rows {
            let [own_row, next_row] = row_pair.map(|row| &pixels[row * around.columns.len()..]);
            for &[own, next] in &columns {
                let near = own_row[own].towards(own_row[next]);
                enlarged.push(near.towards(next_row[own].towards(next_row[next])));
            }
        }
        Ok(enlarged)
    }
}
