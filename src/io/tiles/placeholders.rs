//! Tells a real tile from the placeholders that servers send where they have none: a blank picture,
//! or the parent tile enlarged. Open sea is as blank as any placeholder, so each test compares the
//! tile with its quarter of the parent.

use super::TileId;
use super::unpacking::TilePicture;
use crate::io::raster::{Encoding, Role, code_of_colour, enlarged_neighbour};

/// Channels that differ by no more than this are the same colour, after JPEG too.
const COLOUR_NOISE: u8 = 4;
/// A placeholder for an image has this share of one colour. The rest leaves room for a line of
/// text.
const FLAT_SHARE: f64 = 0.9;
/// A flat tile is real if at least this share of its quarter of the parent agrees with it.
const AGREEING_SHARE: f64 = 0.25;
/// Ground above this many metres is not the sea that a tile of zeros would make of it.
const DRY_HEIGHT: f64 = 5.0;
/// The steps of a colour or of a height's code by which interpolating servers may differ from our
/// own enlargement.
const ROUNDING_STEPS: i32 = 2;

/// The part of a parent tile that one of its four children covers.
pub struct Quarter<'a> {
    parent: &'a TilePicture,
    /// The column and the row of the quarter's first pixel in the parent.
    corner: [usize; 2],
}

impl<'a> Quarter<'a> {
    pub fn under(child: TileId, parent: &'a TilePicture) -> Self {
        Self {
            parent,
            corner: [child.column, child.row].map(|at| at as usize % 2 * parent.side / 2),
        }
    }

    fn at(&self, column: usize, row: usize) -> [u8; 4] {
        self.parent.pixels[(self.corner[1] + row) * self.parent.side + self.corner[0] + column]
    }

    /// The share of the quarter's pixels for which `counts` holds, from 0 to 1.
    fn share_where(&self, counts: impl Fn([u8; 4]) -> bool) -> f64 {
        let half = self.parent.side / 2;
        let counted = (0..half * half).filter(|at| counts(self.at(at % half, at / half)));
        counted.count() as f64 / (half * half) as f64
    }

    /// Whether the parent shows something else where the child has only this colour.
    pub fn contradicts(&self, colour: [u8; 4], role: Role) -> bool {
        if role == Role::Heights
            && let Some(encoding) = encoding_with_zero_at(colour)
        {
            let dry = encoding.formula().code_of(DRY_HEIGHT);
            return self.share_where(|pixel| code_of_colour(pixel) < dry) < AGREEING_SHARE;
        }
        // A map may have one flat colour at one zoom and another at the next, but hardly a grey.
        let is_suspect = is_grey(colour) || flat_colour(self.parent).is_none();
        is_suspect && self.share_where(|pixel| is_like(pixel, colour)) < AGREEING_SHARE
    }

    /// Whether the child repeats each of the quarter's pixels four times.
    pub fn is_repeated_by(&self, child: &TilePicture) -> bool {
        let side = child.side;
        side == self.parent.side
            && (0..side * side).all(|at| child.pixels[at] == self.at(at % side / 2, at / side / 2))
    }

    /// Whether the child is the quarter's bilinear enlargement, but for rounding.
    pub fn is_interpolated_by(&self, child: &TilePicture, role: Role) -> bool {
        let side = child.side;
        if side != self.parent.side {
            return false;
        }
        for row in 1..side - 1 {
            for column in 1..side - 1 {
                // The child's pixel lies a quarter of the way from the parent's pixel to the next
                // one on its side.
                let [left, right] = [column / 2, enlarged_neighbour(column)];
                let [top, bottom] = [row / 2, enlarged_neighbour(row)];
                let corners = [[left, top], [right, top], [left, bottom], [right, bottom]];
                let [a, b, c, d] =
                    corners.map(|[column, row]| channels(self.at(column, row), role));
                let own = channels(child.pixels[row * side + column], role);
                for at in 0..3 {
                    let expected = (9 * a[at] + 3 * (b[at] + c[at]) + d[at] + 8) / 16;
                    if (own[at] - expected).abs() > ROUNDING_STEPS {
                        return false;
                    }
                }
            }
        }
        true
    }
}

/// The numbers of a pixel that change smoothly across a tile: its colours, or its height's code.
fn channels(pixel: [u8; 4], role: Role) -> [i32; 3] {
    match role {
        Role::Heights => [code_of_colour(pixel), 0, 0],
        Role::Image => [pixel[0], pixel[1], pixel[2]].map(i32::from),
    }
}

/// Whether two colours are the same but for noise.
pub fn is_like(one: [u8; 4], other: [u8; 4]) -> bool {
    one.iter()
        .zip(other)
        .all(|(a, b)| a.abs_diff(b) <= COLOUR_NOISE)
}

fn is_grey([red, green, blue, _]: [u8; 4]) -> bool {
    red.abs_diff(green) <= COLOUR_NOISE && red.abs_diff(blue) <= COLOUR_NOISE
}

/// The named encoding, if any, in which this colour stands for sea level.
fn encoding_with_zero_at(colour: [u8; 4]) -> Option<Encoding> {
    Encoding::ALL
        .into_iter()
        .find(|encoding| encoding.formula().code_of(0.0) == code_of_colour(colour))
}

pub fn is_uniform(picture: &TilePicture) -> bool {
    picture
        .pixels
        .iter()
        .all(|pixel| *pixel == picture.pixels[0])
}

/// The colour that nearly all of a picture has, if there is one and it is not transparent.
fn flat_colour(picture: &TilePicture) -> Option<[u8; 4]> {
    // A step that is no divisor of the side spreads the samples over all columns.
    let mut samples: Vec<[u8; 4]> = picture
        .pixels
        .iter()
        .copied()
        .step_by(picture.side / 4 - 3)
        .collect();
    samples.sort_unstable();
    let median = samples[samples.len() / 2];
    let count = samples
        .iter()
        .filter(|pixel| is_like(**pixel, median))
        .count();
    (median[3] > 0 && count as f64 >= FLAT_SHARE * samples.len() as f64).then_some(median)
}

/// Returns the picture's one colour, if it is blank enough to be a placeholder. A tile of heights
/// must be a uniform grey or at sea level for that.
pub fn blank_colour(picture: &TilePicture, role: Role) -> Option<[u8; 4]> {
    if role == Role::Image {
        return flat_colour(picture);
    }
    let first = picture.pixels[0];
    let is_suspect = is_grey(first) || encoding_with_zero_at(first).is_some();
    (is_suspect && is_uniform(picture)).then_some(first)
}

/// Whether a picture consists of squares of 2x2 equal pixels, as after an enlargement that repeats
/// each pixel.
pub fn is_blocky(picture: &TilePicture) -> bool {
    picture.pixels.chunks(2 * picture.side).all(|rows| {
        let (first, second) = rows.split_at(picture.side);
        first == second && first.chunks(2).all(|pair| pair[0] == pair[1])
    })
}
