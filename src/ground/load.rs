//! Loads the ground: opens the rasters that a scene names, places and checks them, and makes the
//! base.

use super::base::{BASE_SIDE, Base};
use super::grid::SampleGrid;
use super::height_tile::HeightMaker;
use super::heights::{Sampled, Sum, height_of};
use super::image::ImageMaker;
use super::mosaic::RasterMosaic;
use super::placed::{PlacedRaster, lattice};
use super::plausibility;
use super::surface::Ground;
use super::tile_source::TileSource;
use crate::base::address::is_address;
use crate::base::settings::TERRAIN_ENCODING;
use crate::base::{Error, Result, Step, parallel};
use crate::crs::{Crs, Transform};
use crate::geometry::Bounds;
use crate::io::OpenContext;
use crate::io::cache::DiskCache;
use crate::io::raster::{HeightOptions, Raster, Role, SampleRange};
use crate::io::tiles::{ProbeArea, on_world_square};
use crate::io::web::{Client, MAX_CONNECTIONS};
use crate::placement::Placement;
use glam::DVec2;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// With more rasters than this, each one's outline is found from fewer points, and the base is
/// cached on the disk.
const MANY_RASTERS: usize = 16;
/// Small rasters are checked for voids on a grid of up to this many samples a side.
const CHECKED_SIDE: usize = 2048;
/// About this many pixels of all images together decide what is white.
const MEASURED_PIXELS: usize = 1 << 26;

/// The rasters that the ground is loaded from, and the options for reading them.
#[derive(Default)]
pub struct Sources {
    /// The elevation rasters. Each is a file, a folder of tiles or a web address.
    pub terrain: Vec<PathBuf>,
    /// The rasters of the ground image, in the same forms.
    pub texture: Vec<PathBuf>,
    /// Takes the place of `terrain`.
    pub heights_in_memory: Option<Raster>,
    /// Takes the place of `texture`.
    pub image_in_memory: Option<Raster>,
    pub heights: HeightOptions,
    pub terrain_max_zoom: Option<u8>,
    pub texture_max_zoom: Option<u8>,
    /// The longitudes and latitudes at which a tile service is tried out, the most important first.
    pub places: Vec<DVec2>,
    pub timeout: Option<Duration>,
    pub cache_dir: Option<PathBuf>,
    /// Whether a server that fails is left out instead of failing the load. `Ground::take_failure`
    /// then gives its error.
    pub may_lack_servers: bool,
}

struct RasterOpener<'a> {
    access: OpenContext,
    placement: &'a Placement,
    /// The extent of the lines, in the scene's metres.
    lines: Bounds,
    may_lack_servers: bool,
    /// The error of the first server that was left out.
    failure: Option<Error>,
}

impl Sources {
    pub fn has_heights(&self) -> bool {
        !self.terrain.is_empty() || self.heights_in_memory.is_some()
    }

    /// `lines` is the extent of the lines, in the scene's metres.
    pub fn load(mut self, placement: &Placement, lines: Bounds) -> Result<Ground> {
        if !self.has_heights() && self.texture.is_empty() && self.image_in_memory.is_none() {
            return Ok(Ground::default());
        }
        let cache = Arc::new(DiskCache::new(self.cache_dir.as_deref()));
        let client = Arc::new(Client::new(cache.clone(), self.timeout));
        let places = self.places.into_iter().map(on_world_square).collect();
        let access = OpenContext {
            cache,
            client,
            heights: self.heights,
            terrain_max_zoom: self.terrain_max_zoom,
            texture_max_zoom: self.texture_max_zoom,
            focus: extent_on_world_square(placement, lines)
                .map(|lines| ProbeArea { lines, places }),
        };
        let mut opener = RasterOpener {
            access,
            placement,
            lines,
            may_lack_servers: self.may_lack_servers,
            failure: None,
        };
        let is_remote = self
            .terrain
            .iter()
            .chain(&self.texture)
            .any(|path| is_address(path));
        // A thread that waits for a server needs no core.
        let threads = rayon::current_num_threads() + if is_remote { MAX_CONNECTIONS } else { 0 };
        let workers = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(|_| "ground".into());
        let workers = Arc::new(workers.build().map_err(Error::no_thread)?);

        if let Some(raster) = &mut self.heights_in_memory {
            raster.set_sea_level(opener.access.heights.holds_sea_level);
        }
        let heights = opener.load(
            self.heights_in_memory,
            self.terrain,
            Role::Heights,
            RasterOpener::heights,
        )?;
        let image = opener.load(
            self.image_in_memory,
            self.texture,
            Role::Image,
            RasterOpener::image,
        )?;
        Ok(Ground {
            heights: heights.map(|maker| TileSource::new(maker, workers.clone())),
            image: image.map(|maker| TileSource::new(maker, workers)),
            is_streaming: false,
            failure: Arc::new(opener.failure.into()),
        })
    }
}

/// Where the lines lie on the square of the world that tile services use.
fn extent_on_world_square(placement: &Placement, lines: Bounds) -> Option<Bounds> {
    let to_degrees = Transform::quiet(placement.crs.as_ref()?, &Crs::wgs84());
    let place = |point| {
        to_degrees
            .apply(point / placement.metres_per_unit)
            .map(on_world_square)
    };
    let middle = place(lines.centre()).or_else(|| lattice(lines).find_map(place))?;
    // The extent is kept symmetric around the middle, since lines that cross the antimeridian span
    // the whole square.
    let extent = Bounds::around(lattice(lines).filter_map(place));
    let reach = (extent.max - middle)
        .min(middle - extent.min)
        .max(DVec2::ZERO);
    Some(Bounds {
        min: middle - reach,
        max: middle + reach,
    })
}

impl RasterOpener<'_> {
    /// Places the raster in memory, or else opens those at `paths`, and hands them to `make`. If
    /// that fails and servers may be left out, it tries again with the local files alone.
    fn load<T>(
        &mut self,
        in_memory: Option<Raster>,
        mut paths: Vec<PathBuf>,
        role: Role,
        make: fn(&Self, Vec<PlacedRaster>) -> Result<T>,
    ) -> Result<T> {
        if let Some(raster) = in_memory {
            let placed = PlacedRaster::new(raster, self.placement, self.lines, false)?;
            return make(self, vec![placed]);
        }
        match self.open(&paths, role).and_then(|all| make(self, all)) {
            Err(error) if self.may_lack_servers && paths.iter().any(|path| is_address(path)) => {
                self.failure.get_or_insert(error);
                paths.retain(|path| !is_address(path));
                make(self, self.open(&paths, role)?)
            }
            outcome => outcome,
        }
    }

    /// Returns the rasters in the order in which they count where they overlap: the finest first,
    /// and of equally fine ones the last named.
    fn open(&self, paths: &[PathBuf], role: Role) -> Result<Vec<PlacedRaster>> {
        if paths.is_empty() {
            return Ok(Vec::new());
        }
        let _step = Step::begin("Opening the rasters", 0);
        let rasters = Raster::open_all(paths, role, &self.access)?;
        if role == Role::Heights
            && let Some(image) = rasters.iter().find(|raster| raster.is_colour_image())
        {
            let remedy = format!(
                "Give it as the texture, or say how its colours hold heights with \
                 {TERRAIN_ENCODING}"
            );
            return Err(
                Error::invalid_data("it holds colours, not heights", remedy).in_file(&image.path)
            );
        }
        let are_many = rasters.len() > MANY_RASTERS;
        let sources = parallel::map(rasters, |raster| {
            PlacedRaster::new(raster, self.placement, self.lines, are_many)
        });
        let mut sources = sources.into_iter().collect::<Result<Vec<_>>>()?;
        if let Some(source) = sources.iter().find(|source| source.raster.crs.is_none())
            && let Some(scene) = &self.placement.crs
        {
            let assumed = if source.is_assumed_wgs84() {
                "WGS84 degrees".into()
            } else {
                scene.label()
            };
            let path = source.raster.path.display();
            log::warn!(
                "{path}: it names no coordinate system; taking it as {assumed}. Put a .prj file \
                 beside it if not"
            );
        }
        // Tiles of one survey differ a little in size once projected, which must not reorder them.
        let finest = sources
            .iter()
            .map(|source| source.pixel_size.element_product())
            .fold(f64::INFINITY, f64::min);
        sources.reverse();
        sources.sort_by_key(|source| {
            (source.pixel_size.element_product() / finest)
                .log2()
                .round() as i64
        });
        Ok(sources)
    }

    fn heights(&self, mut sources: Vec<PlacedRaster>) -> Result<Option<HeightMaker>> {
        let Some(first) = sources.first() else {
            return Ok(None);
        };
        if let Some(cause) = why_missed(&sources, self.lines) {
            let remedy =
                "Use a terrain that covers the lines, or check the coordinate system of each";
            return Err(Error::invalid_data(
                format!("the lines miss the terrain entirely: {cause}"),
                remedy,
            )
            .in_file(&first.raster.path));
        }
        sources.retain(|source| !source.footprint.is_empty());
        let mosaic = RasterMosaic::<f32>::new(sources, SampleRange::NONE, &self.access.cache)?;
        let cells = mosaic.cells(true);
        let level = cells.level_to_fit(mosaic.bounds, BASE_SIDE);
        let grid = cells.covering(mosaic.bounds, level);
        let mut base = Sampled::new(&self.paint_base(&mosaic, &grid)?, &grid, &mosaic);

        // The base has lost small voids and single summits, so small rasters get a closer look.
        let mut checked_grid = grid;
        let mut finer = None;
        let finer_level = cells.level_to_fit(mosaic.bounds, CHECKED_SIDE);
        if mosaic.is_small && finer_level < level {
            checked_grid = cells.covering(mosaic.bounds, finer_level);
            finer = Some(Sampled::new(
                &mosaic.paint(&checked_grid)?,
                &checked_grid,
                &mosaic,
            ));
        }
        let checked = finer.as_ref().unwrap_or(&base);
        let [columns, rows] = checked_grid.samples_near(self.lines);
        let near_lines =
            rows.flat_map(|row| &checked.heights[row * checked_grid.columns..][columns.clone()]);
        let known_height = match near_lines.copied().find(|height| !height.is_nan()) {
            Some(height) => height,
            None => self.any_height_at_lines(&mosaic)?,
        };
        plausibility::refuse_likely_feet(&mosaic.sources, &checked.heights)?;
        plausibility::warn_of_disagreement(&mosaic.sources, self.lines)?;
        // A set of tiles spans the world, and is not expected to fill it.
        let has_warned = mosaic
            .sources
            .iter()
            .any(|source| source.placed.raster.is_tile_set)
            || plausibility::warn_of_invented_ground(
                mosaic.path(),
                checked,
                checked_grid.cell.element_product(),
            );

        if base.heights.iter().all(|height| height.is_nan()) {
            base.heights[0] = known_height;
        }
        let base = Base::new(cells, level, &grid, &base.heights);
        Ok(Some(HeightMaker {
            has_warned: (has_warned || mosaic.is_small).into(),
            mosaic,
            base,
        }))
    }

    /// Resamples the rasters into the base's grid. With many rasters the result is cached on the
    /// disk, since making it takes a look into each file.
    fn paint_base(&self, mosaic: &RasterMosaic<f32>, grid: &SampleGrid) -> Result<Vec<Sum>> {
        let mut key = None;
        if mosaic.sources.len() > MANY_RASTERS
            && let Some(version) = mosaic.version()
        {
            let system = self.placement.crs.as_ref().map(Crs::definition);
            key = Some(
                mosaic
                    .pages
                    .disk_key(version, &format!("base {grid:?} {system:?}")),
            );
        }
        if let Some(key) = key
            && let Some(numbers) = mosaic.pages.load(key, 2 * grid.sample_count())
        {
            return Ok(numbers.as_chunks().0.to_vec());
        }
        let _progress = mosaic.pages.show_progress();
        let sums = mosaic.paint(grid)?;
        if let Some(key) = key {
            mosaic.pages.store(key, sums.as_flattened());
        }
        Ok(sums)
    }

    /// Looks for a height near the lines on a finer grid, since a speck of data may fall between
    /// the samples of the base.
    fn any_height_at_lines(&self, mosaic: &RasterMosaic<f32>) -> Result<f32> {
        let cells = mosaic.cells(true);
        let area = self.lines.intersection(mosaic.bounds).grown(cells.size.x);
        let grid = cells.covering(area, cells.level_to_fit(area, BASE_SIDE));
        for height in mosaic.paint(&grid)?.into_iter().map(height_of) {
            if !height.is_nan() {
                return Ok(height);
            }
        }
        let cause = "the lines miss the terrain entirely: it holds only no-data where they lie";
        Err(
            Error::invalid_data(cause, "Use a terrain that covers the lines")
                .in_file(mosaic.path()),
        )
    }

    fn image(&self, mut sources: Vec<PlacedRaster>) -> Result<Option<ImageMaker>> {
        let Some(path) = sources.first().map(|first| first.raster.path.clone()) else {
            return Ok(None);
        };
        if let Some(cause) = why_missed(&sources, self.lines) {
            log::warn!(
                "{}: the ground image misses the lines entirely: {cause}",
                path.display()
            );
        }
        sources.retain(|source| !source.footprint.is_empty());
        if sources.is_empty() {
            return Ok(None);
        }
        // All rasters share one white point, or their seams would show.
        let mut levels = SampleRange::NONE;
        for source in &sources {
            levels = levels.union(
                source
                    .raster
                    .measure_sample_range(MEASURED_PIXELS.div_ceil(sources.len()))?,
            );
        }
        let maker = ImageMaker::new(RasterMosaic::new(sources, levels, &self.access.cache)?);
        if maker.is_known_to_be_empty()? {
            log::warn!(
                "{}: the ground image holds only no-data around the lines",
                path.display()
            );
            return Ok(None);
        }
        Ok(Some(maker))
    }
}

/// Says for a message how the rasters miss the lines, or is `None` if any raster reaches them.
fn why_missed(sources: &[PlacedRaster], lines: Bounds) -> Option<String> {
    if sources.iter().any(|source| source.reaches_into(lines)) {
        return None;
    }
    let distances = sources
        .iter()
        .filter_map(|source| source.scene_at(source.raster.extent.centre()))
        .map(|middle| middle.distance(lines.centre()));
    Some(match distances.min_by(f64::total_cmp) {
        Some(distance) => format!("their middles are {:.1} km apart", distance / 1000.0),
        None => "it lies where the scene's coordinate system does not reach".into(),
    })
}
