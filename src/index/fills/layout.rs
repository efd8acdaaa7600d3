//! How fine the tone of the fills is, and from what scale on it is drawn.

use super::rings::Survey;
use serde::{Deserialize, Serialize};

/// Metres. Up to this scale houses are still drawn by their edges, unless the polygons are far smaller than those.
const USUAL_TEXEL: f64 = 32.0;
/// The raster may have this many texels, or `TEXELS_AN_EDGE` for each edge if that is more.
const LEAST_BUDGET: f64 = (1 << 22) as f64;
const TEXELS_AN_EDGE: f64 = 3.0;
const LONGEST_SIDE: u32 = 16384;
/// So few edges cost little even if all fall into a few pixels.
const FEW_EDGES: usize = 10_000;
/// Polygons that together hold less of the area than this may lose their shape before the tone takes over.
const NEGLIGIBLE_AREA: f64 = 0.005;
/// The crossings of edges and scanlines that building may spend: this many, or `CROSSINGS_AN_EDGE` for each edge.
const LEAST_CROSSINGS: f64 = (1 << 24) as f64;
const CROSSINGS_AN_EDGE: f64 = 4.0;
const FEWEST_SCANLINES: u32 = 4;
const MOST_SCANLINES: u32 = 32;
/// Crossings are placed to 2 to the minus this power of a texel.
pub const STEP_BITS: u32 = 8;
/// A smaller texel would have steps of less than a cell.
const LEAST_TEXEL_BITS: u32 = STEP_BITS;

/// Where the raster lies, and when it is to be drawn. Lengths are in cells.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ToneLayout {
    /// The south-west corner.
    pub origin: [i64; 2],
    /// A texel's side is 2 to this power.
    pub texel_bits: u32,
    /// Columns and rows. Both can be halved evenly until few texels are left, so that mip levels are exact.
    pub size: [u32; 2],
    /// From this many cells a pixel on, the tone is a better picture than the edges, or a much cheaper one.
    pub stands_in_from: f64,
    /// From this many on, the polygons are smaller than pixels, so that no tolerance changes their picture.
    pub crowded_from: f64,
    /// How many edges the source has.
    pub edges: usize,
}

impl ToneLayout {
    pub fn texel(&self) -> f64 {
        f64::from(self.texel_bits).exp2()
    }

    /// Returns the number of scanlines in a row too.
    pub(super) fn choose(survey: &Survey, cell: f64) -> (Self, u32) {
        let spacing = (survey.area() / survey.lasting_edges.max(1) as f64).sqrt();
        let extent = (survey.bounds.max - survey.bounds.min).as_dvec2();
        let crowded_from = if survey.edges < FEW_EDGES { spacing.max(extent.max_element()) } else { spacing };
        let least_scale = (USUAL_TEXEL / cell).min(8.0 * crowded_from);
        let wanted_from = (4.0 * survey.size_of_smallest(NEGLIGIBLE_AREA)).min(crowded_from / 2.0);

        let most_texels = LEAST_BUDGET.max(TEXELS_AN_EDGE * survey.edges as f64);
        let most_crossings = LEAST_CROSSINGS.max(CROSSINGS_AN_EDGE * survey.edges as f64);
        let with_texel = |texel_bits: u32| {
            let texel = f64::from(texel_bits).exp2();
            let unpadded = (extent / texel).floor().as_uvec2() + 1;
            let longest = unpadded.max_element();
            let multiple = longest.next_power_of_two().min(256).max(1 << longest.ilog2().saturating_sub(5));
            let size = unpadded.to_array().map(|side| side.next_multiple_of(multiple));
            let scanlines = (most_crossings * texel / survey.rise as f64).min(MOST_SCANLINES.into()) as u32;
            let fits =
                size.iter().all(|&side| side <= LONGEST_SIDE) && f64::from(size[0]) * f64::from(size[1]) <= most_texels;
            let layout = Self {
                origin: survey.bounds.min.as_i64vec2().into(),
                texel_bits,
                size,
                stands_in_from: wanted_from.max(texel),
                crowded_from: crowded_from.max(texel),
                edges: survey.edges,
            };
            (fits && scanlines >= FEWEST_SCANLINES).then(|| (layout, 1 << scanlines.ilog2()))
        };
        let finest = (least_scale.max(wanted_from / 2.0).log2() as u32).max(LEAST_TEXEL_BITS);
        (finest..).find_map(with_texel).expect("one texel fits")
    }
}
