//! From files to the ground: open, place, choose a grid, resample.

use super::frame::{Frame, Loss};
use super::source::Source;
use super::{Ground, GroundImage, HeightField, heights, image};
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::io::raster::{Raster, Role};
use crate::progress::Step;
use crate::scene::placement::Placement;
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
        Ok(Self {
            heights: (!terrain.is_empty()).then(|| load_heights(terrain, lines)).transpose()?,
            image: if texture.is_empty() { None } else { load_image(texture, lines)? },
        })
    }
}

/// In the order in which they count where they overlap: the finest first, and of equally fine ones the last named.
fn open(paths: &[PathBuf], role: Role, placement: &Placement, lines: Bounds) -> Result<Vec<Source>> {
    let mut rasters = Vec::new();
    for path in paths {
        rasters.extend(Raster::open_all(path, role)?);
    }
    if let Some(image) = rasters.iter().find(|raster| role == Role::Heights && raster.is_colour_image()) {
        return Err(Error::file(&image.path, "it holds colours, not heights", "Give it as the texture"));
    }
    let sources: Vec<_> = rasters.into_par_iter().map(|raster| Source::new(raster, placement, lines)).collect();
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

fn load_heights(mut sources: Vec<Source>, lines: Bounds) -> Result<HeightField> {
    if let Some(cause) = misses(&sources, lines) {
        let remedy = "Use a terrain that covers the lines, or check the coordinate system of each";
        return Err(Error::file(
            &sources[0].raster.path,
            format!("the lines miss the terrain entirely: {cause}"),
            remedy,
        ));
    }
    let frame = choose_frame(&mut sources, lines, MAX_HEIGHTS - 2 * heights::MAX_MARGIN, Role::Heights);
    let step = begin("Reading the terrain", &sources);
    let heights = heights::mosaic(&sources, &frame, &step)?;
    let [columns, rows] = frame.samples_near(lines);
    if rows.flat_map(|row| &heights[row * frame.columns..][columns.clone()]).all(|height| height.is_nan()) {
        let cause = "the lines miss the terrain entirely: it holds only no-data where they lie";
        return Err(Error::file(&sources[0].raster.path, cause, "Use a terrain that covers the lines"));
    }
    Ok(HeightField::with_margin(&frame, heights))
}

fn load_image(mut sources: Vec<Source>, lines: Bounds) -> Result<Option<GroundImage>> {
    if let Some(cause) = misses(&sources, lines) {
        log::warn!("{}: the ground image misses the lines entirely: {cause}", sources[0].raster.path.display());
    }
    if sources.iter().all(|source| source.footprint.is_empty()) {
        return Ok(None);
    }
    let frame = choose_frame(&mut sources, lines, MAX_TEXELS, Role::Image);
    let image = image::mosaic(&sources, &frame, &begin("Reading the ground image", &sources))?;
    if image.texels.iter().all(|texel| texel[3] == 0) {
        log::warn!("{}: the ground image holds only no-data around the lines", sources[0].raster.path.display());
        return Ok(None);
    }
    Ok(Some(image))
}

/// Where each lies, if no source reaches the lines.
fn misses(sources: &[Source], lines: Bounds) -> Option<String> {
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
fn choose_frame(sources: &mut Vec<Source>, lines: Bounds, limit: usize, role: Role) -> Frame {
    sources.retain(|source| !source.footprint.is_empty());
    let (frame, loss) = Frame::fit(sources, lines, limit, role == Role::Heights);
    let (path, Frame { columns, rows, cell, .. }) = (sources[0].raster.path.display(), frame);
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
    frame
}

fn begin(name: &str, sources: &[Source]) -> Step {
    Step::begin(name, sources.iter().map(|source| source.raster.columns * source.raster.rows).sum())
}
