//! A grid as text, with an x, a y and a height on each line. They may come in any order, and cells
//! may be missing.

use super::ascii_grid::number;
use super::bands::{Bands, Depth};
use super::in_memory::Rows;
use super::{Header, check_size};
use crate::base::{Error, Result, excerpt};
use crate::io::source::Source;
use crate::text::encoding;
use glam::{DAffine2, DVec2};
use rayon::prelude::*;

/// A grid may have this many cells for each point. Scattered points fit only a far finer one.
const MAX_CELLS_A_POINT: usize = 20;
/// The share of a cell by which a point may miss its place, since coordinates are rounded.
const SLACK: f64 = 0.125;
/// How the names of the three columns start.
const NAMES: [&[&str]; 3] = [
    &["x", "lon", "east", "rechts"],
    &["y", "lat", "north", "hoch"],
    &["z", "alt", "height", "elev", "h", "value"],
];

struct Point {
    place: DVec2,
    height: f32,
}

/// A comma parts the numbers only where nothing else does, or before a space. Elsewhere it is a
/// decimal comma.
fn cells(line: &str) -> Vec<&str> {
    let parted_by = |separators: &[char]| {
        let cells = line
            .split(separators)
            .map(|cell| cell.trim_matches([' ', '"', ',', '\t']));
        cells.filter(|cell| !cell.is_empty()).collect::<Vec<_>>()
    };
    let cells = parted_by(&[' ', '\t', ';', '|']);
    if cells.len() >= 3 {
        cells
    } else {
        parted_by(&[','])
    }
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).filter(|line| {
        !line.trim_matches([' ', '\t', ';', ',', '"']).is_empty() && !line.starts_with(['#', '/'])
    })
}

fn is_point(line: &str) -> bool {
    let cells = cells(line);
    cells.len() >= 3 && cells[..3].iter().all(|cell| number(cell).is_some())
}

pub fn has_points(start: &str) -> bool {
    lines(start)
        .skip(3)
        .take(3)
        .filter(|line| is_point(line))
        .count()
        >= 2
}

/// Where x, y and the height stand in a row, by the names in a header.
fn columns_in(header: &str) -> Option<[usize; 3]> {
    let names: Vec<String> = cells(header)
        .iter()
        .map(|name| name.to_lowercase())
        .collect();
    let find = |starts: &[&str]| {
        starts
            .iter()
            .find_map(|start| names.iter().position(|name| name.starts_with(start)))
    };
    let [x, y, z] = NAMES.map(find);
    let columns = [
        x?,
        y?,
        z.filter(|z| ![x, y].contains(&Some(*z)))
            .or((0..3).find(|at| ![x, y].contains(&Some(*at))))?,
    ];
    Some(columns)
}

fn points(text: &str) -> Result<Vec<Point>> {
    let mut lines = lines(text).peekable();
    let mut columns = [0, 1, 2];
    // A title may stand above the header. Anything that starts with a number is meant as a point.
    while let Some(words) = lines.next_if(|line| {
        cells(line)
            .first()
            .is_none_or(|first| number(first).is_none())
    }) {
        columns = columns_in(words).unwrap_or(columns);
    }
    let mut width = None;
    let point = |line: &str| {
        let cells = cells(line);
        let numbers = columns.map(|column| cells.get(column).and_then(|cell| number(cell)));
        match numbers {
            [Some(x), Some(y), Some(z)]
                if x.is_finite()
                    && y.is_finite()
                    && *width.get_or_insert(cells.len()) == cells.len() =>
            {
                Ok(Point {
                    place: DVec2::new(x, y),
                    height: z as f32,
                })
            }
            _ => {
                let number = encoding::line_at(text, line.as_ptr().addr() - text.as_ptr().addr());
                let cause = format!(
                    "line {number}: {:?} is not an x, a y and a height like the other lines",
                    excerpt(line)
                );
                Err(Error::invalid_data(cause, "Mend or remove that line"))
            }
        }
    };
    lines.map(point).collect()
}

/// The least coordinate along an axis, the step, and how many there are.
fn axis(points: &[Point], axis: usize) -> Option<(f64, f64, usize)> {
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
    (steps < 1e9).then(|| {
        (
            values[0],
            (values[values.len() - 1] - values[0]) / steps,
            steps as usize + 1,
        )
    })
}

pub fn open(source: &Source) -> Result<Header> {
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
    let ((west, width, columns), (south, height, rows)) = axis(&points, 0)
        .zip(axis(&points, 1))
        .ok_or_else(scattered)?;
    if columns * rows > MAX_CELLS_A_POINT * points.len() {
        return Err(scattered());
    }
    check_size(columns, rows, rows, 4)?;
    let step = DVec2::new(width, -height);
    let first = DVec2::new(west, south + height * (rows - 1) as f64);
    let mut heights = vec![f32::NAN; columns * rows];
    for point in &points {
        let place = (point.place - first) / step;
        let cell = place.round();
        let index = ((place - cell).abs().max_element() <= SLACK)
            .then(|| cell.y as usize * columns + cell.x as usize);
        let slot = index
            .and_then(|index| heights.get_mut(index))
            .ok_or_else(scattered)?;
        if !slot.is_nan() && *slot != point.height {
            let cause = format!("it has two heights at {}, {}", point.place.x, point.place.y);
            return Err(Error::invalid_data(
                cause,
                "Remove one, or make a grid of the points with `gdal_grid`",
            ));
        }
        *slot = point.height;
    }
    Ok(Header {
        columns,
        rows,
        to_world: Some(DAffine2::from_scale_angle_translation(
            step,
            0.0,
            first - step / 2.0,
        )),
        crs: Ok(None),
        bands: Bands::usual(1, Depth::Other),
        pixels: Box::new(Rows { columns, heights }),
        mask: None,
        overviews: Vec::new(),
    })
}
