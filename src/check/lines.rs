//! Made-up lines for the check and the tests. Coordinates are metres, within a few hundred of the
//! origin.

use glam::DVec2;

pub type Line = Vec<[f64; 2]>;

pub fn distance_to_segment(point: DVec2, ends: [DVec2; 2]) -> f64 {
    squared_distance_to_segment(point, ends).sqrt()
}

pub fn squared_distance_to_segment(point: DVec2, [a, b]: [DVec2; 2]) -> f64 {
    let share = if a == b {
        0.0
    } else {
        ((point - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0)
    };
    point.distance_squared(a.lerp(b, share))
}

/// 70 streets of six segments each, which cross and end anywhere.
pub fn winding_streets() -> Vec<Line> {
    let mut random = fastrand::Rng::with_seed(7);
    let mut streets: Vec<Line> = vec![Vec::new(); 70];
    for street in &mut streets {
        let mut point = [random.f64() * 500.0 - 250.0, random.f64() * 500.0 - 250.0];
        let mut heading = random.f64() * 6.3;
        for _ in 0..7 {
            let length = 2.0 + random.f64() * 23.0;
            heading += random.f64() - 0.5;
            point = [
                point[0] + length * heading.cos(),
                point[1] + length * heading.sin(),
            ];
            street.push(point);
        }
    }
    streets
}

/// 16 straight lines of 25 m that lie 0.6 m apart. Each is cut into `pieces` segments.
pub fn parallel_rows(pieces: u32) -> Vec<Line> {
    let mut rows: Vec<Line> = Vec::new();
    for row in -8..8 {
        let xs = (0..=pieces).map(|step| 24.0 * f64::from(step) / f64::from(pieces) - 12.0);
        rows.push(xs.map(|x| [x, 0.25 * x + 0.625 * f64::from(row)]).collect());
    }
    rows
}

/// Short bent streets between the crossings of a warped lattice, `blocks` to a side, with a lake in
/// the middle.
pub fn streets(blocks: i32) -> Vec<Line> {
    let mut random = fastrand::Rng::with_seed(21);
    let spacing = 700.0 / f64::from(blocks);
    let crossing = |column: i32, row: i32| {
        let [x, y] = [column, row].map(|step| f64::from(step) * spacing - 350.0);
        [x + 25.0 * (y / 70.0).sin(), y + 25.0 * (x / 90.0).cos()]
    };
    let mut lines = Vec::new();
    for (column, row) in (0..blocks * blocks).map(|at| (at % blocks, at / blocks)) {
        let a = crossing(column, row);
        for b in [crossing(column + 1, row), crossing(column, row + 1)] {
            if random.f64() < 0.7 && a[0].hypot(a[1]) > 90.0 {
                lines.push(vec![
                    a,
                    [0, 1].map(|axis| (a[axis] + b[axis]) / 2.0 + 0.1 * spacing * random.f64()),
                    b,
                ]);
            }
        }
    }
    lines
}

/// `count` long wavy lines that draw together and apart, and never cross.
pub fn contours(count: i32) -> Vec<Line> {
    let mut lines = Vec::new();
    for row in 0..count {
        let y = 700.0 * f64::from(row) / f64::from(count) - 350.0;
        let mut line = Line::new();
        for step in -50..=50 {
            let x = f64::from(step) * 7.0;
            line.push([
                x,
                y + 30.0 * (y / 45.0).sin() + 20.0 * (x / 40.0).sin() + 2.0 * (x / 5.0).cos(),
            ]);
        }
        lines.push(line);
    }
    lines
}

/// `count` closed rings with radii from 5 cm to 2 m, most of them tiny, along a wavy band.
pub fn islands(count: usize) -> Vec<Line> {
    let mut random = fastrand::Rng::with_seed(22);
    let mut rings = Vec::new();
    for _ in 0..count {
        let x = 700.0 * random.f64() - 350.0;
        let y = 200.0 * (x / 60.0).sin() + 100.0 * (random.f64() - random.f64());
        let radius = 0.05 * 40f64.powf(random.f64().powi(3));
        let angles: [f64; 6] = [0.0, 1.25, 2.5, 3.75, 5.0, 0.0];
        let ring = angles.map(|angle| [x + radius * angle.cos(), y + radius * angle.sin()]);
        rings.push(ring.into());
    }
    rings
}
