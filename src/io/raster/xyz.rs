//! XYZ files: a grid as text, with an x, a y and a height on each line. The points may come in any
//! order, and cells may be missing.

use super::ascii_grid::number;
use super::in_memory::in_memory;
use super::{Bands, BlockSamples, RasterHeader, SampleDepth, check_size, north_up};
use crate::base::{Error, Result, excerpt};
use crate::io::source::Source;
use crate::text::encoding;
use glam::DVec2;
use rayon::prelude::*;

/// A grid may have this many cells for each point. Scattered points fit only a far finer one.
const MAX_CELLS_A_POINT: usize = 20;
/// The share of a cell by which a point may miss its place, since coordinates are rounded.
const SLACK: f64 = 0.125;
/// How the names of the columns for x, y and the height may start, the likeliest first.
const NAMES: [&[&str]; 3] = [
    &["x", "lon", "east", "rechts"],
    &["y", "lat", "north", "hoch"],
    &["z", "alt", "height", "elev", "h", "value"],
];

struct GridPoint {
    place: DVec2,
    height: f32,
}

/// Splits a line into its fields. A comma parts the numbers only where nothing else does, or before
/// a space. Elsewhere it is a decimal comma.
fn fields(line: &str) -> Vec<&str> {
    let parted_by = |separators: &[char]| {
        let fields = line
            .split(separators)
            .map(|field| field.trim_matches([' ', '"', ',', '\t']));
        fields.filter(|field| !field.is_empty()).collect::<Vec<_>>()
    };
    let fields = parted_by(&[' ', '\t', ';', '|']);
    if fields.len() >= 3 {
        fields
    } else {
        parted_by(&[','])
    }
}

/// The lines that are neither empty nor comments.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).filter(|line| {
        !line.trim_matches([' ', '\t', ';', ',', '"']).is_empty() && !line.starts_with(['#', '/'])
    })
}

fn is_point(line: &str) -> bool {
    fields(line)
        .iter()
        .take(3)
        .filter_map(|field| number(field))
        .count()
        == 3
}

/// Whether the start of a text looks like points. Its first three lines may be titles.
pub fn has_points(start: &str) -> bool {
    lines(start)
        .skip(3)
        .take(3)
        .filter(|line| is_point(line))
        .count()
        >= 2
}

/// The indices of the fields for x, y and the height, by the names in a header line.
fn columns_in(header: &str) -> Option<[usize; 3]> {
    let names: Vec<String> = fields(header)
        .iter()
        .map(|name| name.to_lowercase())
        .collect();
    let find = |starts: &[&str]| {
        starts
            .iter()
            .find_map(|start| names.iter().position(|name| name.starts_with(start)))
    };
    let [x, y, z] = NAMES.map(find);
    let (x, y) = (x?, y?);
    // Without a column of its own name, the height is the first other field.
    let z = z.into_iter().chain(0..3).find(|z| *z != x && *z != y)?;
    Some([x, y, z])
}

fn points(text: &str) -> Result<Vec<GridPoint>> {
    let mut lines = lines(text).peekable();
    let mut columns = [0, 1, 2];
    // A title may stand above the header. Anything that starts with a number is meant as a point.
    while let Some(words) = lines.next_if(|line| {
        fields(line)
            .first()
            .is_none_or(|first| number(first).is_none())
    }) {
        columns = columns_in(words).unwrap_or(columns);
    }
    let mut field_count = None;
    let mut points = Vec::new();
    for line in lines {
        let fields = fields(line);
        if let [Some(x), Some(y), Some(z)] = columns.map(|column| number(fields.get(column)?))
            && x.is_finite()
            && y.is_finite()
            && *field_count.get_or_insert(fields.len()) == fields.len()
        {
            points.push(GridPoint {
                place: DVec2::new(x, y),
                height: z as f32,
            });
        } else {
            let number = encoding::line_at(text, line.as_ptr().addr() - text.as_ptr().addr());
            let cause = format!(
                "line {number}: {:?} is not an x, a y and a height like the other lines",
                excerpt(line)
            );
            return Err(Error::invalid_data(cause, "Mend or remove that line"));
        }
    }
    Ok(points)
}

/// Finds the grid's lines along an axis. Returns the least coordinate, the step between two lines,
/// and their count.
fn grid_lines(points: &[GridPoint], axis: usize) -> Option<(f64, f64, usize)> {
    let mut values: Vec<f64> = points.iter().map(|point| point.place[axis]).collect();
    values.dedup();
    values.par_sort_unstable_by(f64::total_cmp);
    values.dedup_by(|next, kept| *next - *kept <= 1e-11 * kept.abs());
    let mut gaps: Vec<f64> = values.array_windows().map(|[a, b]| b - a).collect();
    // Rounding makes the gaps uneven, so they are counted one by one. Most gaps are one step, or
    // more.
    let quartile = gaps.len().checked_sub(1)? / 4;
    let usual = *gaps.select_nth_unstable_by(quartile, f64::total_cmp).1;
    let steps: f64 = gaps.iter().map(|gap| (gap / usual).round()).sum();
    let extent = values[values.len() - 1] - values[0];
    (steps < 1e9).then(|| (values[0], extent / steps, steps as usize + 1))
}

pub fn open(source: &Source) -> Result<RasterHeader> {
    let points = points(&source.text()?)?;
    if points.len() < 4 {
        return Err(Error::invalid_data(
            "it has too few lines of x, y and height to be a grid",
            "Check that this is the file that you meant",
        ));
    }
    let scattered = || {
        Error::invalid_data(
            "its points do not lie on a regular grid",
            "Make a grid of them with `gdal_grid`",
        )
    };
    let (west, width, columns) = grid_lines(&points, 0).ok_or_else(scattered)?;
    let (south, height, rows) = grid_lines(&points, 1).ok_or_else(scattered)?;
    if columns * rows > MAX_CELLS_A_POINT * points.len() {
        return Err(scattered());
    }
    check_size([columns, rows], rows, 4)?;
    let step = DVec2::new(width, -height);
    let first = DVec2::new(west, south + height * (rows - 1) as f64);
    let mut heights = vec![f32::NAN; columns * rows];
    for point in &points {
        let place = (point.place - first) / step;
        let cell = place.round();
        let is_on_grid = (place - cell).abs().max_element() <= SLACK;
        if !is_on_grid {
            return Err(scattered());
        }
        let index = cell.y as usize * columns + cell.x as usize;
        let stored = heights.get_mut(index).ok_or_else(scattered)?;
        if !stored.is_nan() && *stored != point.height {
            return Err(Error::invalid_data(
                format!("it has two heights at {}, {}", point.place.x, point.place.y),
                "Remove one, or make a grid of the points with `gdal_grid`",
            ));
        }
        *stored = point.height;
    }
    let full = in_memory(heights, columns, |rows| BlockSamples::Wide(rows.into()));
    let to_world = north_up(step, first - step / 2.0);
    Ok(RasterHeader::new(
        full,
        Bands::usual(1, SampleDepth::Other),
        Some(to_world),
    ))
}
