//! Where the pyramids of a scene keep their pixels: in memory, and for coarse levels on the disk
//! too. Pixels are kept in *pages*, which are squares of one pyramid level.

use super::{BlockSamples, Pixel, SampleRange};
use crate::base::{Memo, Step, Turns, lock};
use crate::io::cache::{CacheKey, DiskCache};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

/// The pixels along the side of a page. The pages at a raster's edge are cut short.
pub const PAGE_SIDE: usize = 256;
/// The most bytes that the pages of one cache take in memory.
const MEMORY_BYTES: usize = 48 << 20;
/// The bytes that a page takes in the cache besides its pixels.
const ENTRY_BYTES: usize = 128;
/// How many large blocks stay unpacked. A block that is a whole file takes long to unpack, and the
/// next page is likely to need it too.
const KEPT_BLOCKS: usize = 2;

/// One scale of a pyramid: a resolution that the raster stores, halved some number of times.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RasterLevel {
    /// The index in `Raster::resolutions`.
    pub(super) resolution: usize,
    pub(super) halvings: u32,
}

impl RasterLevel {
    pub const FULL: Self = Self::stored(0);

    pub(super) const fn stored(resolution: usize) -> Self {
        Self {
            resolution,
            halvings: 0,
        }
    }
}

#[derive(Clone)]
pub enum PyramidPage<P> {
    /// A page whose pixels all have this value, as where a sparse file leaves its blocks out.
    Uniform(P),
    Pixels(Arc<[P]>),
}

/// Identifies a page, or a block of a file. The level of a block has `u32::MAX` halvings.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CachedBlockKey {
    /// The number of the raster among those that share the cache.
    pub raster: usize,
    pub level: RasterLevel,
    /// The column and the row in the grid of pages, or of blocks.
    pub place: [usize; 2],
}

/// The cache that all pyramids of a scene's heights share, or all those of its images.
pub struct PyramidCache<P> {
    pub(super) pages: Memo<CachedBlockKey, PyramidPage<P>>,
    pub(super) blocks: Memo<CachedBlockKey, Arc<BlockSamples>>,
    /// Lets only one thread at a time make a page or unpack a block.
    pub(super) turns: Turns<CachedBlockKey>,
    /// Decides what is white in the images.
    pub(super) sample_range: SampleRange,
    /// This is `None` for rasters so small that all their pages stay in memory.
    pub(super) disk: Option<Arc<DiskCache>>,
    /// How many pixels all the rasters have together.
    all_pixels: usize,
    /// How many of `all_pixels` have been made into coarse levels.
    reduced_pixels: AtomicUsize,
    /// The progress that is being shown, if any.
    step: Mutex<Weak<Step>>,
}

impl<P: Pixel> PyramidCache<P> {
    pub fn new(sample_range: SampleRange, disk: Option<Arc<DiskCache>>, all_pixels: usize) -> Self {
        Self {
            pages: Memo::new(MEMORY_BYTES),
            blocks: Memo::new(KEPT_BLOCKS),
            turns: Turns::default(),
            sample_range,
            disk,
            all_pixels,
            reduced_pixels: AtomicUsize::new(0),
            step: Mutex::default(),
        }
    }

    /// Shows the progress of making coarse levels, for as long as any thread holds the result.
    pub fn show_progress(&self) -> Arc<Step> {
        let mut current = lock(&self.step);
        let step = current.upgrade().unwrap_or_else(|| {
            let step = Step::begin(
                format!("Making coarse levels of the {}", P::NAME),
                self.all_pixels,
            );
            step.advance(self.reduced_pixels.load(Relaxed));
            Arc::new(step)
        });
        *current = Arc::downgrade(&step);
        step
    }

    /// Advances the progress by this many pixels of a file.
    pub(super) fn count_reduced(&self, pixels: usize) {
        self.reduced_pixels.fetch_add(pixels, Relaxed);
        if let Some(step) = lock(&self.step).upgrade() {
            step.advance(pixels);
        }
    }

    /// Keeps a page in memory.
    pub(super) fn keep(&self, key: CachedBlockKey, page: PyramidPage<P>) {
        let bytes = match &page {
            PyramidPage::Pixels(pixels) => size_of_val(&**pixels),
            PyramidPage::Uniform(_) => 0,
        };
        self.pages.insert(key, page, bytes + ENTRY_BYTES);
    }

    /// The key in the disk cache of pixels that are made from a raster of this `version`. `what`
    /// says which pixels they are.
    pub fn disk_key(&self, version: CacheKey, what: &str) -> CacheKey {
        version.and(format!(
            "pixels 2 {} {} {what}",
            P::NAME,
            self.sample_range.cache_text()
        ))
    }

    /// Reads pixels from the disk cache, if it has exactly `count` under this key.
    pub fn load(&self, key: CacheKey, count: usize) -> Option<Vec<P>> {
        let bytes =
            zstd::bulk::decompress(&self.disk.as_ref()?.read(key)?, count * size_of::<P>()).ok()?;
        (bytes.len() == count * size_of::<P>()).then(|| bytemuck::pod_collect_to_vec(&bytes))
    }

    /// Writes pixels to the disk cache, if there is one.
    pub fn store(&self, key: CacheKey, pixels: &[P]) {
        if let Some(disk) = &self.disk
            && let Ok(packed) = zstd::bulk::compress(bytemuck::cast_slice(pixels), 1)
        {
            disk.write(key, &packed);
        }
    }
}
