//! Checks of heights that can be read, but that are unlikely to be what the user meant.

use super::heights::Sampled;
use super::mosaic::MosaicRaster;
use super::placed::lattice;
use crate::base::settings::TERRAIN_UNIT;
use crate::base::{Error, Result};
use crate::geometry::Bounds;
use crate::io::raster::{PixelWindow, RasterLevel};
use glam::DVec2;
use std::path::Path;

/// No ground on Earth is higher than this many metres.
const HIGHEST_SUMMIT: f32 = 8900.0;
/// The most pairs of files that are compared, since each means reading both once more.
const MAX_PAIRS: usize = 8;
/// The side of the area in which two files are compared, in pixels of the finer one.
const COMPARED_PIXELS: f64 = 512.0;

/// Fails if a raster names no unit for its heights, and they are probably feet. `heights` are what
/// the sources gave, taken as metres.
pub fn refuse_likely_feet(sources: &[MosaicRaster<f32>], heights: &[f32]) -> Result<()> {
    let highest = heights.iter().copied().fold(0.0, f32::max);
    for source in sources {
        let raster = &source.placed.raster;
        if raster.states_its_unit() {
            continue;
        }
        let reason = if let Some(crs) = &raster.crs
            && (crs.metres_per_unit() - 0.3048).abs() < 1e-3
        {
            "its coordinates are in feet".to_owned()
        } else if highest > HIGHEST_SUMMIT {
            format!("they reach {highest:.0}")
        } else {
            continue;
        };
        let cause = format!("it names no unit for its heights, which may be feet, since {reason}");
        let remedy = format!("Set {TERRAIN_UNIT} to ft, us-ft or m");
        return Err(Error::invalid_data(cause, remedy).in_file(&raster.path));
    }
    Ok(())
}

/// Warns of voids and of gaps between files, and returns whether there are any. `cell_area` is the
/// area of one sample of `sampled`, in square metres.
pub fn warn_of_invented_ground(path: &Path, sampled: &Sampled, cell_area: f64) -> bool {
    let invented = sampled.voids + sampled.gaps;
    if invented == 0 {
        return false;
    }
    let known = sampled
        .heights
        .iter()
        .filter(|height| !height.is_nan())
        .count();
    let share = 100.0 * invented as f64 / (known + invented) as f64;
    let area = invented as f64 * cell_area;
    let area = if area < 1e5 {
        format!("{area:.0} m²")
    } else {
        format!("{:.1} km²", area / 1e6)
    };
    let share = if share < 0.1 {
        "under 0.1".to_owned()
    } else {
        format!("{share:.1}")
    };
    let what = if sampled.gaps > 0 {
        "voids and gaps between tiles"
    } else {
        "voids"
    };
    log::warn!(
        "{}: {share} % of the terrain ({area}) is {what}, and is filled with invented ground",
        path.display()
    );
    true
}

/// Warns once if two files cover the same ground near the lines and disagree. The earlier of two
/// `sources` is the one that is drawn.
pub fn warn_of_disagreement(sources: &[MosaicRaster<f32>], lines: Bounds) -> Result<()> {
    let mut near = Vec::from_iter(sources);
    near.retain(|source| source.placed.footprint.intersects(lines));
    let pairs = near
        .iter()
        .enumerate()
        .flat_map(|(index, &above)| near[index + 1..].iter().map(move |&below| [above, below]));
    for [above, below] in pairs
        .filter(|[above, below]| overlap_much(above.placed.footprint, below.placed.footprint))
        .take(MAX_PAIRS)
    {
        let [fine, coarse] = [above, below].map(|source| source.placed.pixel_size.max_element());
        let shared = above.placed.footprint.intersection(below.placed.footprint);
        let at_lines = shared.intersection(lines);
        let middle = if at_lines.is_empty() {
            shared
        } else {
            at_lines
        }
        .centre();
        let area = Bounds::around([middle])
            .grown(COMPARED_PIXELS / 2.0 * fine.min(coarse))
            .intersection(shared);
        let pairs = probe(above, area)?.into_iter().zip(probe(below, area)?);
        let mut differences: Vec<f32> = pairs
            .map(|(a, b)| (a - b).abs())
            .filter(|difference| !difference.is_nan())
            .collect();
        differences.sort_by(f32::total_cmp);
        // A coarse grid cuts ridges and fills valleys, and the nearest pixels of two grids are
        // apart on a slope.
        let expected = 3.0 + 0.5 * (coarse - fine).abs() + 0.25 * fine.max(coarse);
        if let Some(&typical) = differences.get(differences.len() * 2 / 3)
            && f64::from(typical) > expected
        {
            log::warn!(
                "{}: it covers the same ground as {} and is drawn in its place, but they disagree \
                         by about {typical:.0} m. Leave out the one that does not hold the heights \
                         that you want",
                above.placed.raster.path.display(),
                below.placed.raster.path.display()
            );
            break;
        }
    }
    Ok(())
}

/// Whether two footprints share over a quarter of the smaller one. Less does not count:
/// neighbouring tiles share a rim, and their footprints a little more once they are projected.
fn overlap_much(one: Bounds, other: Bounds) -> bool {
    let area = |bounds: Bounds| bounds.size().element_product();
    one.intersects(other) && area(one.intersection(other)) > 0.25 * area(one).min(area(other))
}

/// The height of the nearest pixel at each point of a lattice over `area`; NaN where there is none.
fn probe(source: &MosaicRaster<f32>, area: Bounds) -> Result<Vec<f32>> {
    let is_inside =
        |pixel: &DVec2| pixel.cmpge(DVec2::ZERO).all() && pixel.cmplt(source.placed.size()).all();
    let pixels: Vec<Option<DVec2>> = lattice(area)
        .map(|point| source.placed.pixel_at(point).filter(is_inside))
        .collect();
    let reach = Bounds::around(pixels.iter().flatten().copied());
    // Near a pole or across the antimeridian, a small area spans whole rows.
    if reach.is_empty() || reach.size().element_product() > 64.0 * COMPARED_PIXELS * COMPARED_PIXELS
    {
        return Ok(Vec::new());
    }
    let window = PixelWindow {
        columns: reach.min.x as usize..reach.max.x as usize + 1,
        rows: reach.min.y as usize..reach.max.y as usize + 1,
    };
    let heights = source.pyramid.read(RasterLevel::FULL, &window)?;
    let height_at = |pixel: DVec2| {
        heights[(pixel.y as usize - window.rows.start) * window.columns.len() + pixel.x as usize
            - window.columns.start]
    };
    Ok(pixels
        .into_iter()
        .map(|pixel| pixel.map_or(f32::NAN, height_at))
        .collect())
}
