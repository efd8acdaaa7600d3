//! The first look of a file that has no style and no kinds of road: lines as bold as their density
//! allows.

use super::contours::Contours;
use super::density::{Bitmap, Density};
use super::{CASING_SHARE, Class, Color, FieldCondition, Look, Style, Test, Wanted};
use crate::base::Result;
use crate::features::layer::{Layer, part_kind};
use crate::geometry::Length;
use glam::DVec2;
use serde::{Deserialize, Serialize};

/// The colours for files that have no style, one for each file. All stand out against green and
/// grey ground.
const INKS: [Color; 8] = [
    [0xb8, 0x1d, 0x3a, 0xff],
    [0x17, 0x5c, 0xb8, 0xff],
    [0x74, 0x2d, 0xa8, 0xff],
    [0xe0, 0x66, 0x0c, 0xff],
    [0x00, 0x78, 0x70, 0xff],
    [0xd8, 0x32, 0xa0, 0xff],
    [0x2b, 0x2f, 0x38, 0xff],
    [0x3c, 0x80, 0x14, 0xff],
];
/// The ink of a file whose colours come from a field.
const OUTLINE: Color = [0x33, 0x33, 0x38, 0xff];
const CONTOUR: Color = [0x8f, 0x58, 0x24, 0xff];
const INDEX_CONTOUR: Color = [0x74, 0x42, 0x14, 0xff];

/// Lines that are no longer than this many times their extent are a track or two.
const LONE_LENGTH: f64 = 8.0;
/// Lines that are this share of their extent apart stay clear of each other even in a small
/// picture.
const SPARSE_SPACING: f64 = 1.0 / 60.0;
/// Denser lines cover this share of the ground from afar, where their density is typical.
const COVER: f64 = 0.3;
/// The opacity of such dense lines. Where they are denser still, it lets the ground show through.
const DENSE_OPACITY: u8 = 0xd8;
const FILL_OPACITY: u8 = 0x60;

/// A benchmark turns a width in pixels into the metres that it spans where the layer's extent takes
/// this many pixels.
const OVERVIEW_PIXELS: f64 = 1000.0;
/// Such a line keeps its pixels from up to this many times as far. The paper's index is padded by
/// that factor.
const OVERVIEW_GROWTH: f32 = 8.0;
/// The extent in metres that is assumed for lines that have none.
const NOMINAL_EXTENT: f64 = 1000.0;

/// The colour by which a style's first class is known.
pub fn ink_of(style: &Style) -> Color {
    let [red, green, blue, _] = style.classes[0].look.stripes[0].1;
    [red, green, blue, u8::MAX]
}

/// The first of `INKS` that the fewest feature layers have taken.
pub fn free_ink(taken: &[Color]) -> Color {
    INKS.into_iter()
        .min_by_key(|ink| taken.iter().filter(|other| *other == ink).count())
        .expect("there are inks")
}

/// Rounds a width in metres to two digits, which are enough, and read well in the legend.
fn round_width(metres: f64) -> Length {
    Length::Metres(
        format!("{:.1e}", metres.clamp(1e-3, 1e6))
            .parse()
            .expect("it is a number"),
    )
}

/// A line that is `pixels` wide. If `spacing` is given, it is at most `cover` times that on the
/// ground.
fn line(ink: Color, pixels: f32, spacing: Option<f64>, cover: f64) -> Look {
    let mut look = Look::default();
    let stripe = &mut look.stripes[0].1;
    *stripe = ink;
    if let Some(spacing) = spacing {
        stripe[3] = DENSE_OPACITY;
        look.width = round_width(cover * spacing);
        look.max_pixels = pixels;
    } else {
        look.width = Length::Pixels(pixels.into());
    }
    look
}

fn contour_classes(contours: Contours, spacing: Option<f64>) -> Vec<Class> {
    let mut classes = Vec::new();
    if !contours.index_heights.is_empty() {
        let mut index = Class::new(
            "Index contour",
            line(INDEX_CONTOUR, 1.8, spacing, 1.8 * COVER),
        );
        let heights = contours.index_heights.into_iter().map(Wanted::Real);
        index.conditions.push(FieldCondition {
            field: contours.field,
            test: Test::OneOf(heights.collect()),
        });
        classes.push(index);
    }
    classes.push(Class::new(
        "Contour",
        line(CONTOUR, 0.8, spacing, 0.75 * COVER),
    ));
    classes
}

/// The facts about a feature layer that its plain style is chosen by. A `.localis` file keeps them,
/// since finding them takes all the vertices.
#[derive(Clone, Serialize, Deserialize)]
pub struct Traits {
    density: Option<Density>,
    contours: Option<Contours>,
    has_polygons: bool,
}

impl Traits {
    /// Finds the traits of the layer whose features are in `batches`. `sample` is that layer, or an
    /// even sample of it. A unit of each of its coordinates is about `metres_per_unit`.
    pub fn of(
        sample: &Layer,
        metres_per_unit: DVec2,
        batches: impl Iterator<Item = Result<Layer>>,
    ) -> Result<Self> {
        let mut bitmap = Bitmap::new(sample, metres_per_unit);
        let mut has_polygons = false;
        for batch in batches {
            let batch = batch?;
            if let Some(bitmap) = &mut bitmap {
                bitmap.draw(&batch);
            }
            has_polygons |= batch.part_kinds.iter().any(|&kind| kind != part_kind::LINE);
        }
        let contours = if has_polygons {
            None
        } else {
            Contours::find(sample)
        };
        Ok(Self {
            density: bitmap.and_then(|bitmap| bitmap.density()),
            contours,
            has_polygons,
        })
    }
}

impl Style {
    /// The style for a layer with these traits. A layer whose colours come from a field has no
    /// `own_ink`, and its outlines are then dark and thin.
    pub(super) fn plain(traits: Traits, own_ink: Option<Color>) -> Self {
        let ink = own_ink.unwrap_or(OUTLINE);
        let is_lone = traits
            .density
            .is_none_or(|density| density.length <= LONE_LENGTH * density.extent);
        let spacing = match traits.density {
            Some(Density {
                spacing, extent, ..
            }) if spacing < SPARSE_SPACING * extent => Some(spacing),
            _ => None,
        };
        if let Some(contours) = traits.contours {
            return Self::of_classes(contour_classes(contours, spacing));
        }
        let class = if traits.has_polygons {
            let pixels = if own_ink.is_some() { 1.5 } else { 1.0 };
            let mut look = line(ink, pixels, spacing, 0.5 * COVER);
            let [red, green, blue, _] = ink.map(|channel| u8::MAX - (u8::MAX - channel) / 4);
            look.fill = Some([red, green, blue, FILL_OPACITY]);
            Class::new("Polygons", look)
        } else if is_lone && spacing.is_none() {
            let stripes = vec![(1.0 - CASING_SHARE, ink), (CASING_SHARE, [u8::MAX; 4])];
            Class::new(
                "Lines",
                Look {
                    width: Length::Pixels(5.0),
                    stripes,
                    ..Look::default()
                },
            )
        } else {
            let pixels = if spacing.is_some() { 1.6 } else { 2.0 };
            Class::new("Lines", line(ink, pixels, spacing, COVER))
        };
        Self::of_classes(vec![class])
    }

    /// The plain style with all widths in metres, since the paper's methods index lines by their
    /// width on the ground.
    pub(super) fn plain_in_metres(traits: Traits, own_ink: Option<Color>) -> Self {
        let extent = traits
            .density
            .map_or(NOMINAL_EXTENT, |density| density.extent);
        let mut style = Self::plain(traits, own_ink);
        for Class { look, .. } in &mut style.classes {
            if let Length::Pixels(pixels) = look.width {
                look.width = round_width(pixels * extent / OVERVIEW_PIXELS);
                look.min_pixels = pixels as f32;
                look.max_growth = OVERVIEW_GROWTH;
            }
        }
        style
    }
}
