//! Pages: the squares of pixels in which rasters are kept in memory, and their coarse levels on the
//! disk.

use super::bands::{Levels, Samples};
use super::pixel::Pixel;
use crate::base::{Memo, Step, Turns, lock};
use crate::io::cache::{CacheKey, DiskCache};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

/// Pixels along the side of a page. Those at a raster's edge are cut short.
pub const PAGE: usize = 256;
/// What the pages of all the heights may take in memory, and so may those of all the images.
const MEMORY_BYTES: usize = 48 << 20;
/// What it takes to list a page.
const ENTRY_BYTES: usize = 128;
/// A block that is a whole file takes long to unpack, and is kept for the next page in it.
const KEPT_BLOCKS: usize = 2;

#[derive(Clone)]
pub enum Page<P> {
    /// A sparse file leaves it out.
    Uniform(P),
    Pixels(Arc<[P]>),
}

/// A page, or a block of a file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PageKey {
    pub raster: usize,
    pub resolution: usize,
    pub halvings: u32,
    pub place: [usize; 2],
}

/// What all the heights of a scene share, or all its images.
pub struct PageCache<P> {
    pub(super) pages: Memo<PageKey, Page<P>>,
    pub(super) blocks: Memo<PageKey, Arc<Samples>>,
    pub(super) turns: Turns<PageKey>,
    pub(super) levels: Levels,
    /// It is `None` for rasters so small that all their pages stay in memory.
    pub(super) disk: Option<Arc<DiskCache>>,
    /// The pixels of all the rasters, and those of which coarse levels have been made.
    all_pixels: usize,
    reduced_pixels: AtomicUsize,
    step: Mutex<Weak<Step>>,
}

impl<P: Pixel> PageCache<P> {
    /// `levels` say what is white in an image.
    pub fn new(levels: Levels, disk: Option<Arc<DiskCache>>, all_pixels: usize) -> Self {
        Self {
            pages: Memo::new(MEMORY_BYTES),
            blocks: Memo::new(KEPT_BLOCKS),
            turns: Turns::default(),
            levels,
            disk,
            all_pixels,
            reduced_pixels: AtomicUsize::new(0),
            step: Mutex::default(),
        }
    }

    /// Shows the progress of the coarse levels for as long as any thread holds this.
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

    pub(super) fn count_reduced(&self, pixels: usize) {
        self.reduced_pixels.fetch_add(pixels, Relaxed);
        lock(&self.step)
            .upgrade()
            .inspect(|step| step.advance(pixels));
    }

    pub(super) fn keep(&self, key: PageKey, page: Page<P>) {
        let bytes = if let Page::Pixels(pixels) = &page {
            size_of_val(&**pixels)
        } else {
            0
        };
        self.pages.insert(key, page, bytes + ENTRY_BYTES);
    }

    /// The key on the disk of something that is made from pixels of this version.
    pub fn disk_key(&self, version: CacheKey, what: &str) -> CacheKey {
        version.and(format!("pixels 2 {} {:?} {what}", P::NAME, self.levels))
    }

    pub fn load(&self, key: CacheKey, count: usize) -> Option<Vec<P>> {
        let bytes =
            zstd::bulk::decompress(&self.disk.as_ref()?.read(key)?, count * size_of::<P>()).ok()?;
        (bytes.len() == count * size_of::<P>()).then(|| bytemuck::pod_collect_to_vec(&bytes))
    }

    pub fn store(&self, key: CacheKey, pixels: &[P]) {
        if let Some(disk) = &self.disk
            && let Ok(packed) = zstd::bulk::compress(bytemuck::cast_slice(pixels), 1)
        {
            disk.write(key, &packed);
        }
    }
}
