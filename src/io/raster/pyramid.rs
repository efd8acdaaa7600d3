//! A raster at every scale. Its own overviews serve where it has them, and the other levels are
//! made by halving.
//!
//! A page is made when it is first read. Up to two halvings are made straight from the file's
//! blocks, and further ones from the four pages beneath. From the second halving on they are cached
//! on the disk, at a twelfth of the raster's size.

use super::pages::{PAGE, Page, PageCache, PageKey};
use super::pixel::{Pixel, halve};
use super::{Raster, Window};
use crate::base::Result;
use crate::io::cache::CacheKey;
use glam::DVec2;
use std::sync::Arc;

const HALVINGS_FROM_BLOCKS: u32 = 2;
/// A block of more pixels than this is kept once it is unpacked.
const LARGE_BLOCK: usize = 1 << 21;
/// A block or a row of strips that spans many pages gives up to this many at once, by the number of
/// halvings. The last go to the disk, so there is room for all.
const PAGES_AT_ONCE: [usize; 3] = [48, 48, 1 << 14];
/// A page that is made from this many of the file's pixels shows its progress.
const LONG_WORK: f64 = 5e7;
/// A level has at least this many pixels along its longer side, since a single one has no slope.
const LEAST_SIDE: usize = 4;
/// An overview serves a scale that is this much finer than its own.
const LEEWAY: f64 = std::f64::consts::SQRT_2;

#[derive(Clone, Copy, PartialEq)]
pub struct Level {
    resolution: usize,
    halvings: u32,
}

impl Level {
    pub const FULL: Self = Self {
        resolution: 0,
        halvings: 0,
    };
}

pub struct Pyramid<P> {
    raster: Arc<Raster>,
    /// It tells the raster from the others in the cache.
    number: usize,
    cache: Arc<PageCache<P>>,
}

fn as_vector(size: [usize; 2]) -> DVec2 {
    DVec2::from(size.map(|side| side as f64))
}

impl<P: Pixel> Pyramid<P> {
    pub fn new(raster: Arc<Raster>, number: usize, cache: Arc<PageCache<P>>) -> Self {
        Self {
            raster,
            number,
            cache,
        }
    }

    /// The level whose pixels are nearest to `wanted` times as large as the raster's own.
    pub fn level_for(&self, wanted: f64) -> Level {
        let serves = |level: &Level| {
            let [columns, rows] = self.size(*level);
            self.scale(*level).max_element() <= wanted * LEEWAY && columns.max(rows) >= LEAST_SIDE
        };
        let stored = (0..self.raster.resolutions.len()).map(|resolution| Level {
            resolution,
            halvings: 0,
        });
        let stored = stored.take_while(serves).last().unwrap_or(Level::FULL);
        (1..)
            .map(|halvings| Level { halvings, ..stored })
            .take_while(serves)
            .last()
            .unwrap_or(stored)
    }

    /// The size of a level's pixels in those of the raster. Halving may leave the last ones partly
    /// beyond its edge.
    pub fn scale(&self, level: Level) -> DVec2 {
        let [full, own] =
            [0, level.resolution].map(|index| as_vector(self.raster.resolutions[index].size));
        full / own * 2f64.powi(level.halvings as i32)
    }

    pub fn size(&self, level: Level) -> [usize; 2] {
        self.raster.resolutions[level.resolution]
            .size
            .map(|side| side.div_ceil(1 << level.halvings))
    }

    /// How far the last pixel's value lies from the centre of the one before, in pixels of the
    /// level. It is less than 1 where halving has run over the raster's edge.
    pub fn last_step(&self, level: Level) -> DVec2 {
        let along = |count: usize| {
            (0..level.halvings).fold(1.0, |step: f64, halving| {
                match count.div_ceil(1 << halving) % 2 {
                    0 => (1.5 + step / 2.0) / 2.0,
                    _ => (0.5 + step) / 2.0,
                }
            })
        };
        self.raster.resolutions[level.resolution]
            .size
            .map(along)
            .into()
    }

    fn whole(&self, level: Level) -> Window {
        Window::of_spans(self.size(level).map(|side| 0..side))
    }

    /// The pixels of a window that lies within the level, row by row.
    pub fn read(&self, level: Level, window: &Window) -> Result<Vec<P>> {
        let page = |place| {
            self.page(level, place)
                .map_err(|error| error.in_file(&self.raster.path))
        };
        let pages = window
            .cells([PAGE; 2])
            .map(page)
            .collect::<Result<Vec<_>>>()?;
        Ok(self.assemble(level, window, &pages))
    }

    /// Reads all that the file holds into the cache.
    pub fn read_all(&self) -> Result<()> {
        let mut levels = (0..self.raster.resolutions.len()).map(|resolution| Level {
            resolution,
            halvings: 0,
        });
        levels.try_for_each(|level| self.read(level, &self.whole(level)).map(drop))
    }

    /// `pages` are those under the window.
    fn assemble(&self, level: Level, window: &Window, pages: &[Page<P>]) -> Vec<P> {
        let mut pixels = vec![P::VOID; window.pixel_count()];
        for (place, page) in window.cells([PAGE; 2]).zip(pages) {
            let part = window.within_cell(place, [PAGE; 2]);
            let own = self.whole(level).within_cell(place, [PAGE; 2]);
            for row in part.rows.clone() {
                let run = &mut pixels[window.run_of(&part, row)];
                match page {
                    Page::Uniform(pixel) => run.fill(*pixel),
                    Page::Pixels(pixels) => run.copy_from_slice(&pixels[own.run_of(&part, row)]),
                }
            }
        }
        pixels
    }

    fn key(
        &self,
        Level {
            resolution,
            halvings,
        }: Level,
        place: [usize; 2],
    ) -> PageKey {
        PageKey {
            raster: self.number,
            resolution,
            halvings,
            place,
        }
    }

    /// It is `None` for a page that is made faster than it is loaded.
    fn disk_key(&self, level: Level, place: [usize; 2]) -> Option<CacheKey> {
        let is_worth_it = match level.halvings {
            _ if self.cache.disk.is_none() => false,
            ..HALVINGS_FROM_BLOCKS => false,
            HALVINGS_FROM_BLOCKS => true,
            _ => self.size(level).iter().any(|side| *side > PAGE / 2),
        };
        let version = self.raster.version.filter(|_| is_worth_it)?;
        Some(self.cache.disk_key(
            version,
            &format!("{} {} {place:?}", level.resolution, level.halvings),
        ))
    }

    fn find(&self, level: Level, place: [usize; 2]) -> Option<Page<P>> {
        self.cache.pages.get(&self.key(level, place)).or_else(|| {
            let count = self
                .whole(level)
                .within_cell(place, [PAGE; 2])
                .pixel_count();
            let page = Page::Pixels(self.cache.load(self.disk_key(level, place)?, count)?.into());
            self.cache.keep(self.key(level, place), page.clone());
            Some(page)
        })
    }

    fn keep(&self, level: Level, place: [usize; 2], page: Page<P>) -> Page<P> {
        if let Page::Pixels(pixels) = &page
            && let Some(key) = self.disk_key(level, place)
        {
            self.cache.store(key, pixels);
        }
        self.cache.keep(self.key(level, place), page.clone());
        page
    }

    fn page(&self, level: Level, place: [usize; 2]) -> Result<Page<P>> {
        if let Some(page) = self.find(level, place) {
            return Ok(page);
        }
        let own = self.whole(level).within_cell(place, [PAGE; 2]);
        if self.within_extent(level, &own).pixel_count() == 0 {
            return Ok(Page::Uniform(P::VOID));
        }
        // A small raster stays in memory, so its file is never read twice.
        let most_from_blocks = if self.cache.disk.is_some() && !self.raster.is_tile_set {
            HALVINGS_FROM_BLOCKS
        } else {
            0
        };
        if level.halvings > most_from_blocks {
            return Ok(self.keep(level, place, self.halve_pages(level, &own)?));
        }
        let group = self.group_of(level, place);
        let _turn = self
            .cache
            .turns
            .wait_for(self.key(level, group.spans().map(|span| span.start)));
        self.find(level, place)
            .map_or_else(|| self.make_group(level, &group, place), Ok)
    }

    fn within_extent(&self, level: Level, window: &Window) -> Window {
        let first = (self.raster.extent.min / self.scale(level) + 1e-6).floor();
        let end = (self.raster.extent.max / self.scale(level) - 1e-6).ceil();
        let spans = window.spans();
        Window::of_spans([0, 1].map(|axis| {
            spans[axis].start.max(first[axis] as usize)..spans[axis].end.min(end[axis] as usize)
        }))
    }

    /// The pixels of a finer level that a window is made from.
    fn beneath(&self, window: &Window, halvings: u32, finer: Level) -> Window {
        let (spans, size) = (window.spans(), self.size(finer));
        Window::of_spans([0, 1].map(|axis| {
            spans[axis].start << halvings..(spans[axis].end << halvings).min(size[axis])
        }))
    }

    fn halve_pages(&self, level: Level, own: &Window) -> Result<Page<P>> {
        let source_pixels = own.pixel_count() as f64 * 4f64.powi(level.halvings as i32);
        let _progress = (source_pixels >= LONG_WORK).then(|| self.cache.show_progress());
        let finer = Level {
            halvings: level.halvings - 1,
            ..level
        };
        let window = self.beneath(own, 1, finer);
        let places: Vec<_> = window.cells([PAGE; 2]).collect();
        let in_turn = |places: &[[usize; 2]]| {
            places
                .iter()
                .map(|place| self.page(finer, *place))
                .collect::<Result<Vec<_>>>()
        };
        // The threads take a row each, since the pages of one row may come from the same strips.
        let (first, second) = places.split_at(places.len().div_ceil(2));
        let (first, second) = rayon::join(|| in_turn(first), || in_turn(second));
        let pages = [first?, second?].concat();
        let is_like = |page: &Page<P>, pixel: &P| matches!(page, Page::Uniform(own) if bytemuck::bytes_of(own) == bytemuck::bytes_of(pixel));
        Ok(match &pages[0] {
            Page::Uniform(pixel) if pages.iter().all(|page| is_like(page, pixel)) => {
                Page::Uniform(*pixel)
            }
            _ => Page::Pixels(
                halve(
                    &self.assemble(finer, &window, &pages),
                    window.columns.len(),
                    P::mean,
                )
                .into(),
            ),
        })
    }

    /// The pixels of the pages that are made together with one, since they come from the same
    /// blocks.
    fn group_of(&self, level: Level, place: [usize; 2]) -> Window {
        let block = self.raster.resolutions[level.resolution]
            .pixels
            .block_size();
        let [across, down] = block.map(|side| side.div_ceil(PAGE << level.halvings));
        let most = PAGES_AT_ONCE[level.halvings as usize];
        let down = down.min(most.isqrt());
        let pages = [across.min(most / down), down];
        self.whole(level).within_cell(
            [0, 1].map(|axis| place[axis] / pages[axis]),
            pages.map(|count| count * PAGE),
        )
    }

    /// Returns the page at `wanted`.
    fn make_group(&self, level: Level, group: &Window, wanted: [usize; 2]) -> Result<Page<P>> {
        let stored = Level {
            halvings: 0,
            ..level
        };
        let source = self.beneath(group, level.halvings, stored);
        let made = match self.is_absent(stored, &source)? {
            false => Page::Pixels(self.reduce_blocks(level, &source)?.into()),
            true if self.raster.is_tile_set
                && level.resolution + 1 < self.raster.resolutions.len() =>
            {
                Page::Pixels(self.enlarge_parent(level, group)?.into())
            }
            true => Page::Uniform(self.raster.absent_pixel(self.cache.levels)),
        };
        if level.halvings == HALVINGS_FROM_BLOCKS {
            self.cache.count_reduced(source.pixel_count());
        }
        let keep = |place: [usize; 2]| {
            let Page::Pixels(pixels) = &made else {
                return self.keep(level, place, made.clone());
            };
            let own = group.within_cell(place, [PAGE; 2]);
            let filled = self.within_extent(level, &own);
            let mut page = vec![P::VOID; own.pixel_count()];
            for row in filled.rows.clone().filter(|_| !filled.columns.is_empty()) {
                page[own.run_of(&filled, row)].copy_from_slice(&pixels[group.run_of(&filled, row)]);
            }
            self.keep(level, place, Page::Pixels(page.into()))
        };
        group
            .cells([PAGE; 2])
            .filter(|place| *place != wanted)
            .for_each(|place| drop(keep(place)));
        Ok(keep(wanted))
    }

    fn is_absent(&self, stored: Level, window: &Window) -> Result<bool> {
        let resolution = &self.raster.resolutions[stored.resolution];
        for [across, down] in window.cells(resolution.pixels.block_size()) {
            if resolution.mask.is_some() || !resolution.pixels.is_absent(across, down)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// `source` is in the file's pixels, which pass through memory a band of rows at a time.
    fn reduce_blocks(&self, level: Level, source: &Window) -> Result<Vec<P>> {
        let resolution = &self.raster.resolutions[level.resolution];
        let [width, height] = resolution.pixels.block_size();
        let is_large = width * height > LARGE_BLOCK;
        let decode = |place @ [across, down]: [usize; 2]| {
            if !is_large {
                return resolution.pixels.decode(across, down).map(Arc::new);
            }
            let key = self.key(
                Level {
                    halvings: u32::MAX,
                    ..level
                },
                place,
            );
            let _turn = self.cache.turns.wait_for(key);
            let samples = self
                .cache
                .blocks
                .get(&key)
                .map_or_else(|| resolution.pixels.decode(across, down).map(Arc::new), Ok)?;
            self.cache.blocks.insert(key, samples.clone(), 1);
            Ok(samples)
        };
        let band_rows = if is_large {
            PAGE
        } else {
            (1..)
                .map(|count| count * height)
                .find(|rows| rows % (1 << level.halvings) == 0)
                .unwrap_or(PAGE)
        };
        let band_size = [resolution.size[0], band_rows];
        let mut reduced = Vec::new();
        for band in source
            .cells(band_size)
            .map(|cell| source.within_cell(cell, band_size))
        {
            let mut pixels = vec![P::VOID; band.pixel_count()];
            self.raster
                .read(resolution, &decode, &band, self.cache.levels, &mut pixels)?;
            for halving in 0..level.halvings {
                pixels = halve(&pixels, band.columns.len().div_ceil(1 << halving), P::mean);
            }
            reduced.append(&mut pixels);
        }
        Ok(reduced)
    }

    /// What stands in for a tile that is missing: the zoom above it, interpolated.
    fn enlarge_parent(&self, level: Level, window: &Window) -> Result<Vec<P>> {
        let parent = Level {
            resolution: level.resolution + 1,
            halvings: 0,
        };
        let (spans, size) = (window.spans(), self.size(parent));
        let around = Window::of_spans([0, 1].map(|axis| {
            (spans[axis].start / 2).saturating_sub(1)..(spans[axis].end / 2 + 1).min(size[axis])
        }));
        let pixels = self.read(parent, &around)?;
        // Along an axis, the parent's pixel that each lies in, and the next one on its side.
        let [columns, rows] = [0, 1].map(|axis| {
            let pair = |at: usize| {
                [
                    at / 2,
                    if at.is_multiple_of(2) {
                        at.saturating_sub(1)
                    } else {
                        at + 1
                    } / 2,
                ]
            };
            let within = |at: usize| at.min(size[axis] - 1) - around.spans()[axis].start;
            spans[axis]
                .clone()
                .map(|at| pair(at).map(within))
                .collect::<Vec<_>>()
        });
        let along = |row: usize, [own, next]: [usize; 2]| {
            let row = &pixels[row * around.columns.len()..];
            row[own].towards(row[next])
        };
        let enlarged = rows.iter().flat_map(|&[own, next]| {
            columns
                .iter()
                .map(move |&pair| along(own, pair).towards(along(next, pair)))
        });
        Ok(enlarged.collect())
    }
}
