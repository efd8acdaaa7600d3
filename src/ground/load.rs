//! From files to the ground: open, place, choose a grid, resample.

use super::grid::{Loss, SampleGrid};
use super::heights::Mosaic;
use super::placed::PlacedRaster;
use super::{Ground, GroundImage, HeightField, heights, image, plausibility};
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::io::raster::{Raster, Role};
use crate::placement::Placement;
use crate::progress::Step;
use rayon::prelude::*;
use std::path::PathBuf;

/// Heights along a side, the margin included.
pub const MAX_HEIGHTS: usize = 8192;
/// Texels along a side.
pub const MAX_TEXELS: usize = 16384;

impl Ground {
    /// Each path is a file or a folder of tiles. `lines` is the extent of the lines, in the scene's metres.
    pub fn load(terrain: &[PathBuf], texture: &[PathBuf], placement: &Placement, lines: Bounds) -> Result<Self> {
        let terrain = open(terrain, Role::Heights, placement, lines)?;
        let texture = open(texture, Role::Image, placement, lines)?;
        let heights = (!terrain.is_empty()).then(|| load_heights(terrain, lines)).transpose()?;
        Ok(Self::new(heights, if texture.is_empty() { None } else { load_image(texture, lines)? }))
    }

    /// The same ground with the heights of one raster.
    pub fn with_heights(self, raster: Raster, placement: &Placement, lines: Bounds) -> Result<Self> {
        let heights = load_heights(vec![PlacedRaster::new(raster, placement, lines)?], lines)?;
        Ok(Self { heights: Some(heights.into()), ..self })
    }
}

/// Returns the rasters in the order in which they count where they overlap: the finest first, and of equally fine ones
/// the last named.
fn open(paths: &[PathBuf], role: Role, placement: &Placement, lines: Bounds) -> Result<Vec<PlacedRaster>> {
    let mut rasters = Vec::new();
    for path in paths {
        rasters.extend(Raster::open_all(path, role)?);
    }
    if let Some(image) = rasters.iter().find(|raster| role == Role::Heights && raster.is_colour_image()) {
        return Err(Error::invalid_data("it holds colours, not heights", "Give it as the texture").in_file(&image.path));
    }
    let sources: Vec<_> = rasters.into_par_iter().map(|raster| PlacedRaster::new(raster, placement, lines)).collect();
    let mut sources = sources.into_iter().collect::<Result<Vec<_>>>()?;
    if let (Some(source), Some(scene)) = (sources.iter().find(|source| source.raster.crs.is_none()), &placement.crs) {
        let assumed = if source.is_assumed_wgs84() { "WGS84 degrees".into() } else { scene.label() };
        let path = source.raster.path.display();
        log::warn!("{path}: it names no coordinate system; taking it as {assumed}. Put a .prj file beside it if not");
    }
    // Tiles of one survey differ a little in size once projected, which must not reorder them.
    let finest = sources.iter().map(|source| source.pixel_size.element_product()).fold(f64::INFINITY, f64::min);
    sources.reverse();
    sources.sort_by_key(|source| (source.pixel_size.element_product() / finest).log2().round() as i64);
    Ok(sources)
}

fn load_heights(mut sources: Vec<PlacedRaster>, lines: Bounds) -> Result<HeightField> {
    if let Some(cause) = misses(&sources, lines) {
        let remedy = "Use a terrain that covers the lines, or check the coordinate system of each";
        return Err(Error::invalid_data(format!("the lines miss the terrain entirely: {cause}"), remedy)
            .in_file(&sources[0].raster.path));
    }
    let grid = choose_grid(&mut sources, lines, MAX_HEIGHTS - 2 * heights::MAX_MARGIN, Role::Heights);
    let step = begin("Reading the terrain", &sources);
    let Mosaic { heights, voids, gaps } = heights::mosaic(&sources, &grid, &step)?;
    let [columns, rows] = grid.samples_near(lines);
    if rows.flat_map(|row| &heights[row * grid.columns..][columns.clone()]).all(|height| height.is_nan()) {
        let cause = "the lines miss the terrain entirely: it holds only no-data where they lie";
        return Err(Error::invalid_data(cause, "Use a terrain that covers the lines").in_file(&sources[0].raster.path));
    }
    plausibility::warn_of_likely_feet(&sources, &heights);
    plausibility::warn_of_disagreement(&sources, lines)?;
    if voids + gaps > 0 {
        let known = heights.par_iter().filter(|height| !height.is_nan()).count();
        let share = 100.0 * (voids + gaps) as f64 / (known + voids + gaps) as f64;
        let area = (voids + gaps) as f64 * grid.cell.element_product();
        let area = if area < 1e5 { format!("{area:.0} m²") } else { format!("{:.1} km²", area / 1e6) };
        let share = if share < 0.1 { "under 0.1".to_owned() } else { format!("{share:.1}") };
        let what = if gaps > 0 { "voids and gaps between tiles" } else { "voids" };
        let path = sources[0].raster.path.display();
        log::warn!("{path}: {share} % of the terrain ({area}) is {what}, and is filled with invented ground");
    }
    Ok(HeightField::with_margin(&grid, heights))
}

fn load_image(mut sources: Vec<PlacedRaster>, lines: Bounds) -> Result<Option<GroundImage>> {
    if let Some(cause) = misses(&sources, lines) {
        log::warn!("{}: the ground image misses the lines entirely: {cause}", sources[0].raster.path.display());
    }
    if sources.iter().all(|source| source.footprint.is_empty()) {
        return Ok(None);
    }
    let grid = choose_grid(&mut sources, lines, MAX_TEXELS, Role::Image);
    let image = image::mosaic(&sources, &grid, &begin("Reading the ground image", &sources))?;
    if image.texels.iter().all(|texel| texel[3] == 0) {
        log::warn!("{}: the ground image holds only no-data around the lines", sources[0].raster.path.display());
        return Ok(None);
    }
    Ok(Some(image))
}

/// Where each lies, if no source reaches the lines.
fn misses(sources: &[PlacedRaster], lines: Bounds) -> Option<String> {
    if sources.iter().any(|source| source.reaches_into(lines)) {
        return None;
    }
    let middles = sources.iter().filter_map(|source| source.scene_at(source.size() / 2.0));
    Some(match middles.map(|middle| middle.distance(lines.centre())).min_by(f64::total_cmp) {
        Some(distance) => format!("their middles are {:.1} km apart", distance / 1000.0),
        None => "it lies where the scene's coordinate system does not reach".into(),
    })
}

/// Drops the sources that are out of reach, of which not all may be.
fn choose_grid(sources: &mut Vec<PlacedRaster>, lines: Bounds, limit: usize, role: Role) -> SampleGrid {
    sources.retain(|source| !source.footprint.is_empty());
    let (grid, loss) = SampleGrid::fit(sources, lines, limit, role == Role::Heights);
    let path = sources[0].raster.path.display();
    let SampleGrid { columns, rows, cell, .. } = grid;
    let what = if role == Role::Heights { "terrain" } else { "ground image" };
    match loss {
        Loss::None => {}
        Loss::Surroundings => {
            log::warn!(
                "{path}: the {what} is too large, and is reduced to the {columns}x{rows} pixels around the lines"
            );
        }
        Loss::Detail => {
            log::warn!("{path}: the {what} is too large, and is reduced to {columns}x{rows} pixels of {:.2} m", cell.x);
        }
    }
    grid
}

fn begin(name: &str, sources: &[PlacedRaster]) -> Step {
    Step::begin(name, sources.iter().map(|source| source.raster.columns * source.raster.rows).sum())
}
