//! Styles: which class a feature belongs to, and how each class looks.

mod axis;
mod built_in;
mod by_attribute;
mod classify;
mod color_key;
mod contours;
mod density;
#[cfg(test)]
mod field_tests;
mod fitting;
mod levels;
mod parse;
mod plain;
mod ramp;
mod sheet;
mod sorting;
mod subclass;
#[cfg(test)]
mod tests;
pub mod values;
mod width;
mod write;

pub use axis::Scale;
pub use by_attribute::{ColorBy, WidthBy};
pub use classify::{HEIGHT_FIELD, column_number, has_field, with_height_field};
pub use color_key::{ColorKey, Palette, TINTS, category_color};
pub use plain::Traits;
pub use ramp::Ramp;
pub use sheet::{Drawn, SheetStyle, StyleSheet};
pub use sorting::{ClassSorter, StyledLayer, Styling};
pub use width::WidthRule;

pub use crate::base::classes::NO_CLASS;

use crate::geometry::Length;
use axis::ScaledField;
use std::path::{Path, PathBuf};

/// The most classes in one scene.
pub const MAX_CLASSES: usize = 128;
/// The most numbers in a dash pattern.
pub const MAX_DASHES: usize = 8;

/// sRGB with straight alpha.
pub type Color = [u8; 4];

/// The share of the width that a casing takes.
const CASING_SHARE: f32 = 0.25;

/// Sorts features into classes by their attributes, and says how each class is drawn.
///
/// Make one with [`Style::parse`] or [`Style::read`], and apply it with
/// [`Scene::set_style`](crate::Scene::set_style) or
/// [`Renderer::set_style`](crate::Renderer::set_style). The text is TOML, with one `[[class]]`
/// table for each class; `docs/guide/style-keys.md` lists the keys. A feature is drawn by the first
/// class that matches it, and earlier classes lie over later ones.
///
/// ```
/// let style = localis::Style::parse(
///     r#"
///     field = "kind"
///
///     [[class]]
///     name = "Road"
///     match = ["road"]
///     width = "8m"
///     color = "gold"
///     casing = "black"
///     "#,
/// )?;
/// # Ok::<(), localis::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Style {
    /// The field that the classes' `match` keys test.
    field: Option<String>,
    /// Each class is drawn over those after it.
    pub(crate) classes: Vec<Class>,
    /// Whether the lines of one level have all their casings beneath all their cores.
    merge_casings: bool,
    /// The fields that say which stacking level a feature is on.
    stack_by: Vec<String>,
    pub(crate) color_by: Option<ColorBy>,
    pub(crate) width_by: Option<WidthBy>,
    fineness: subclass::Fineness,
    /// Where the style was written, for messages. It is `None` for a built-in style, whose unused
    /// classes are nobody's mistake.
    provenance: Option<Provenance>,
}

#[derive(Clone, Debug)]
struct Provenance {
    path: Option<PathBuf>,
    /// Whether that file is a scene, of which the style is a part.
    is_in_scene: bool,
    /// The line where each field is first named.
    field_lines: Vec<(String, usize)>,
}

/// One `[[class]]` of a style: which features it takes, and how they look.
#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    pub name: String,
    pub look: Look,
    /// The key `match`.
    values: Option<Vec<Wanted>>,
    /// The key `where`.
    conditions: Vec<FieldCondition>,
    /// Puts all features of the class on this stacking level, whatever `stack_by` says.
    level: Option<i8>,
}

impl Class {
    /// A class with no conditions, which takes all features that no other class does.
    fn new(name: &str, look: Look) -> Self {
        Self {
            name: name.into(),
            look,
            values: None,
            conditions: Vec::new(),
            level: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
struct FieldCondition {
    field: String,
    test: Test,
}

#[derive(Clone, Debug, PartialEq)]
enum Test {
    OneOf(Vec<Wanted>),
    NoneOf(Vec<Wanted>),
    /// Both ends are included, and infinite where not given.
    Between(f64, f64),
}

/// An attribute value, as the style file gave it.
#[derive(Clone, Debug, PartialEq)]
enum Wanted {
    Text(String),
    Integer(i128),
    Real(f64),
    Boolean(bool),
}

impl Style {
    /// A built-in style with nothing but these classes.
    fn of_classes(classes: Vec<Class>) -> Self {
        Self {
            field: None,
            classes,
            merge_casings: false,
            stack_by: Vec::new(),
            color_by: None,
            width_by: None,
            fineness: subclass::Fineness::FINEST,
            provenance: None,
        }
    }

    pub(crate) fn is_built_in(&self) -> bool {
        self.provenance.is_none()
    }

    /// Whether this is one of the built-in styles that sort features by their kind, such as the
    /// style for roads.
    pub(crate) fn is_thematic(&self) -> bool {
        self.is_built_in() && self.field.is_some()
    }

    /// The style file that this was read from. A style that is written out in a scene file has
    /// none.
    pub(crate) fn file(&self) -> Option<&Path> {
        self.provenance
            .as_ref()
            .filter(|provenance| !provenance.is_in_scene)?
            .path
            .as_deref()
    }

    fn color_field(&self) -> Option<&ScaledField> {
        Some(&self.color_by.as_ref()?.field)
    }

    fn width_field(&self) -> Option<&ScaledField> {
        Some(&self.width_by.as_ref()?.field)
    }

    /// The same style without what only `binned` draws, so that all methods have the same work.
    pub(crate) fn for_all_methods(mut self) -> Self {
        self.merge_casings = false;
        self.stack_by.clear();
        for class in &mut self.classes {
            class.level = None;
            class.look.min_screen_pixels = 0.0;
        }
        self
    }

    /// Whether both styles say the same, wherever they were written.
    pub(crate) fn reads_like(&self, other: &Self) -> bool {
        self.selects_like(other)
            && self.classes == other.classes
            && self.merge_casings == other.merge_casings
            && self.color_by == other.color_by
            && self.width_by == other.width_by
    }

    pub(crate) fn has_fills(&self) -> bool {
        self.classes.iter().any(|class| class.look.fill.is_some())
    }

    /// Whether both styles put every feature in the class of the same number, and draw lines and
    /// fills for the same classes, so that one index serves both.
    pub(crate) fn selects_like(&self, other: &Self) -> bool {
        let draws = |class: &Class| [class.look.has_line(), class.look.fill.is_some()];
        let alike = |(a, b): (&Class, &Class)| {
            a.values == b.values
                && a.conditions == b.conditions
                && a.level == b.level
                && draws(a) == draws(b)
        };
        self.field == other.field
            && self.stack_by == other.stack_by
            && self.fineness == other.fineness
            && self.color_field() == other.color_field()
            && self.width_field() == other.width_field()
            && self.classes.len() == other.classes.len()
            && self.classes.iter().zip(&other.classes).all(alike)
    }
}

/// How a class is drawn. Changing it needs no new index, unless it gains or loses its line or its
/// fill.
#[derive(Clone, Debug, PartialEq)]
pub struct Look {
    /// The colour inside the class's polygons.
    pub fill: Option<Color>,
    /// The width of a line, including its casing. It is 0 for a fill with no outline.
    pub width: Length,
    /// The line's stripes from its centre outwards: a positive share of the half width, and a
    /// colour. The shares add up to 1.
    pub stripes: Vec<(f32, Color)>,
    /// The dash pattern as on, off, on, off, in line widths: an even count, or empty for a solid
    /// line.
    pub dash: Vec<f32>,
    /// From afar, a line grows so that it stays this many pixels wide on ground that faces the
    /// camera. 0 is no minimum.
    pub min_pixels: f32,
    /// A minimum like `min_pixels` that also holds where the line is foreshortened. 0 is no
    /// minimum.
    pub min_screen_pixels: f32,
    /// Nearby, a line in metres gets no wider than this many pixels. Infinity is no limit. A limit
    /// cannot be combined with `min_pixels` or `min_screen_pixels`.
    pub max_pixels: f32,
    /// The largest factor by which the minimums may widen a line. It is at least 1, and infinite
    /// for no limit.
    pub max_growth: f32,
    /// The scale, in metres per pixel, at which the line has faded away. It is infinite for a line
    /// that never fades.
    pub fade_out: f32,
    pub hidden: bool,
}

impl Look {
    /// Whether the class draws lines, and the outlines of its polygons.
    pub fn has_line(&self) -> bool {
        self.width.value() > 0.0
    }

    /// Multiplies all that is counted in pixels.
    fn scale_pixels(&mut self, factor: f64) {
        if let Length::Pixels(pixels) = &mut self.width {
            *pixels *= factor;
        }
        for pixels in [
            &mut self.min_pixels,
            &mut self.min_screen_pixels,
            &mut self.max_pixels,
        ] {
            *pixels *= factor as f32;
        }
    }

    /// The fill, unless the class is hidden.
    pub fn shown_fill(&self) -> Option<Color> {
        if self.hidden { None } else { self.fill }
    }
}

/// A line that shows at every scale.
impl Default for Look {
    fn default() -> Self {
        Self {
            fill: None,
            width: Length::Pixels(1.5),
            stripes: vec![(1.0, [0x8c, 0x1d, 0x2f, 0xff])],
            dash: Vec::new(),
            min_pixels: 0.0,
            min_screen_pixels: 0.0,
            max_pixels: f32::INFINITY,
            max_growth: 1.0,
            fade_out: f32::INFINITY,
            hidden: false,
        }
    }
}

/// What `max_growth` is where a class does not give it.
fn default_growth(min_pixels: f32, min_screen_pixels: f32) -> f32 {
    if min_pixels.max(min_screen_pixels) > 0.0 {
        f32::INFINITY
    } else {
        1.0
    }
}
