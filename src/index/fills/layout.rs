//! Chooses how fine the tone of the fills is, and from what scale on it is drawn. In this file, a
//! level is a level of the tone's pyramid, with 0 the finest.

use super::rings::RingSurvey;
use serde::{Deserialize, Serialize};

/// The usual side of a texel, in metres. Up to this scale houses are still drawn by their edges.
/// Polygons that are far smaller than houses get a finer texel.
const USUAL_TEXEL: f64 = 32.0;
/// The raster may have this many texels, or `TEXELS_AN_EDGE` for each edge if that is more.
const LEAST_BUDGET: f64 = (1 << 22) as f64;
const TEXELS_AN_EDGE: f64 = 3.0;
const LONGEST_SIDE: u32 = 1 << 17;
/// Texels along the side of a tile.
pub const TONE_TILE: u32 = 256;
/// Fewer edges than this cost little even if all fall into a few pixels.
const FEW_EDGES: usize = 10_000;
/// With more edges than this, a slanting view takes long just before the tone starts.
const MANY_EDGES: usize = 2_000_000;
/// Polygons that together hold less of the area than this may lose their shape before the tone
/// takes over.
const NEGLIGIBLE_AREA: f64 = 0.005;
/// The crossings of edges and scanlines that building may spend: this many, or `CROSSINGS_AN_EDGE`
/// for each edge.
const LEAST_CROSSINGS: f64 = (1 << 24) as f64;
const CROSSINGS_AN_EDGE: f64 = 4.0;
const FEWEST_SCANLINES: u32 = 4;
const MOST_SCANLINES: u32 = 32;
/// Crossings are placed to 2 to the minus this power of a texel.
pub const STEP_BITS: u32 = 8;
/// A smaller texel would have steps of less than a cell.
const LEAST_TEXEL_BITS: u32 = STEP_BITS;

/// Where the raster lies, and when it is to be drawn. Lengths are in cells. The names of the fields
/// are part of the `.localis` format.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ToneLayout {
    /// The south-west corner.
    pub origin: [i64; 2],
    /// A texel's side is 2 to this power.
    pub texel_bits: u32,
    /// Columns and rows. Each coarser level has half as many, rounded up.
    pub size: [u32; 2],
    /// From this many cells a pixel on, the tone is a better picture than the edges, or a much
    /// cheaper one.
    pub stands_in_from: f64,
    /// From this many cells a pixel on, the polygons are smaller than pixels, so that no tolerance
    /// changes their picture.
    pub crowded_from: f64,
    /// How many edges the source has.
    pub edges: usize,
}

/// Names a tile of one level. Columns and rows count from the south-west.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ToneTile {
    pub level: u32,
    pub column: u32,
    pub row: u32,
}

impl ToneLayout {
    /// Whether a layout that was read from a file is safe to compute with.
    pub fn is_in_range(&self) -> bool {
        self.size
            .iter()
            .all(|side| (1..=LONGEST_SIDE).contains(side))
            && self.texel_bits < 64
    }

    /// The number of levels, of which the last has one texel.
    pub fn level_count(&self) -> u32 {
        self.size[0].max(self.size[1]).next_power_of_two().ilog2() + 1
    }

    /// The columns and rows of tiles on a level.
    pub fn tiles_on(&self, level: u32) -> [u32; 2] {
        self.size.map(|side| side.div_ceil(TONE_TILE << level))
    }

    /// The number of a level's first tile. Tiles are numbered level by level, and row by row.
    pub fn first_tile_on(&self, level: u32) -> u32 {
        (0..level)
            .map(|finer| self.tiles_on(finer).iter().product::<u32>())
            .sum()
    }

    pub fn tile_count(&self) -> u32 {
        self.first_tile_on(self.level_count())
    }

    /// The number of a tile, or `None` for a tile beyond the raster.
    pub fn number_of(&self, ToneTile { level, column, row }: ToneTile) -> Option<u32> {
        let [columns, rows] = self.tiles_on(level);
        let exists = level < self.level_count() && column < columns && row < rows;
        exists.then(|| self.first_tile_on(level) + row * columns + column)
    }

    /// Whether a slanting view is to start the tone nearer than a view from above.
    pub fn has_many_edges(&self) -> bool {
        self.edges > MANY_EDGES
    }

    /// Whether the texels are at most half as large as a view from above needs.
    pub fn has_finer_level(&self) -> bool {
        self.stands_in_from >= 2.0 * self.texel()
    }

    pub fn texel(&self) -> f64 {
        f64::from(self.texel_bits).exp2()
    }

    /// Chooses the finest layout that the budgets allow, and the number of scanlines in each row of
    /// texels. `cell` is the side of a grid cell in metres.
    pub(super) fn choose(survey: &RingSurvey, cell: f64) -> (Self, u32) {
        let spacing = (survey.area() / survey.lasting_edges.max(1) as f64).sqrt();
        let extent = (survey.bounds.max - survey.bounds.min).as_dvec2();
        let crowded_from = if survey.edges < FEW_EDGES {
            spacing.max(extent.max_element())
        } else {
            spacing
        };
        let least_scale = (USUAL_TEXEL / cell).min(8.0 * crowded_from);
        let wanted_from = (4.0 * survey.size_of_smallest(NEGLIGIBLE_AREA)).min(crowded_from / 2.0);

        let most_texels = LEAST_BUDGET.max(TEXELS_AN_EDGE * survey.edges as f64);
        let most_crossings = LEAST_CROSSINGS.max(CROSSINGS_AN_EDGE * survey.edges as f64);
        // The layout with texels of one size, and its scanlines, unless it is too long or too slow
        // to scan.
        let with_texel_bits = |texel_bits: u32| {
            let texel = f64::from(texel_bits).exp2();
            let size = (extent / texel).floor().as_uvec2() + 1;
            let scanlines =
                (most_crossings * texel / survey.rise as f64).min(MOST_SCANLINES.into()) as u32;
            if size.max_element() > LONGEST_SIDE || scanlines < FEWEST_SCANLINES {
                return None;
            }
            let layout = Self {
                origin: survey.bounds.min.as_i64vec2().into(),
                texel_bits,
                size: size.into(),
                stands_in_from: wanted_from.max(texel),
                crowded_from: crowded_from.max(texel),
                edges: survey.edges,
            };
            Some((layout, 1 << scanlines.ilog2()))
        };
        let mut texel_bits =
            (least_scale.max(wanted_from / 2.0).log2() as u32).max(LEAST_TEXEL_BITS);
        let (usual, scanlines) = loop {
            if let Some((layout, scanlines)) = with_texel_bits(texel_bits)
                && f64::from(layout.size[0]) * f64::from(layout.size[1]) <= most_texels
            {
                break (layout, scanlines);
            }
            texel_bits += 1;
        };

        // A tone that starts nearer is magnified, so it gets one finer level. Views from above
        // still start it at the usual scale.
        if usual.has_many_edges()
            && !usual.has_finer_level()
            && texel_bits > LEAST_TEXEL_BITS
            && let Some((finer, scanlines)) = with_texel_bits(texel_bits - 1)
        {
            let layout = Self {
                texel_bits: finer.texel_bits,
                size: finer.size,
                ..usual
            };
            return (layout, scanlines);
        }
        (usual, scanlines)
    }
}
