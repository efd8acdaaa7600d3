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
mod values;
mod width;
mod write;

pub use axis::Scale;
pub use by_attribute::{ColorBy, WidthBy};
pub use classify::{HEIGHT_FIELD, column_number, has_field, with_height_field};
pub use color_key::{ColorKey, Palette, TINTS, category_color};
pub use plain::Traits;
pub use ramp::Ramp;
pub use sheet::{Drawn, SheetStyle, StyleSheet};
pub use sorting::{PartClasses, Sorter, StyledLayer, Styling};
pub use width::WidthRule;

use crate::geometry::Length;

/// The most classes in one scene.
pub const MAX_CLASSES: usize = 128;
pub use crate::base::classes::NO_CLASS;
/// The most numbers in a dash pattern.
pub const MAX_DASHES: usize = 8;

/// sRGB with straight alpha.
pub type Color = [u8; 4];

/// The share of the width that a casing takes.
const CASING_SHARE: f32 = 0.25;

/// Sorts features into classes by their attributes, and says how each class is drawn.
///
/// Its text is that of a style file, which `docs/scenes.md` describes.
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
    /// The attribute that each class's `values` are of.
    field: Option<String>,
    /// Each is drawn over those after it.
    pub(crate) classes: Vec<Class>,
    /// Whether the lines of one level have all their casings beneath all their cores.
    merge_casings: bool,
    /// The fields that say which level a feature is on.
    stack_by: Vec<String>,
    pub(crate) color_by: Option<ColorBy>,
    pub(crate) width_by: Option<WidthBy>,
    fineness: subclass::Fineness,
    /// Where it was written, for messages. It is `None` for a built-in style, whose unused classes
    /// are nobody's mistake.
    provenance: Option<Provenance>,
}

#[derive(Clone, Debug)]
struct Provenance {
    path: Option<std::path::PathBuf>,
    /// Whether that file is a scene, of which the style is a part.
    is_in_scene: bool,
    /// The line where each field is first named.
    field_lines: Vec<(String, usize)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    pub name: String,
    pub look: Look,
    /// The key `match`.
    values: Option<Vec<Wanted>>,
    /// The key `where`.
    conditions: Vec<Condition>,
    /// Puts all its features on this level, whatever `stack_by` says.
    level: Option<i8>,
}

impl Class {
    /// It takes all features that no other class does.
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
struct Condition {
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

    /// Whether it is one of the built-in styles that sort features by their kind, such as that of
    /// roads.
    pub(crate) fn is_thematic(&self) -> bool {
        self.is_built_in() && self.field.is_some()
    }

    /// The style file that it was read from.
    pub(crate) fn file(&self) -> Option<&std::path::Path> {
        self.provenance
            .as_ref()
            .filter(|provenance| !provenance.is_in_scene)?
            .path
            .as_deref()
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

    /// Whether both say the same, wherever they were written.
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
        let scales = |style: &Self| {
            [
                style.color_by.as_ref().map(|by| by.field.clone()),
                style.width_by.as_ref().map(|by| by.field.clone()),
            ]
        };
        self.field == other.field
            && self.stack_by == other.stack_by
            && self.fineness == other.fineness
            && scales(self) == scales(other)
            && self.classes.len() == other.classes.len()
            && self.classes.iter().zip(&other.classes).all(alike)
    }
}

/// How a class is drawn. Changing it needs no new index, unless it gains or loses its line or its
/// fill.
#[derive(Clone, Debug, PartialEq)]
pub struct Look {
    /// The colour inside its polygons.
    pub fill: Option<Color>,
    /// Includes the casing. It is 0 for a fill with no outline.
    pub width: Length,
    /// From the centre line outwards: a positive share of the half width, and its colour. The
    /// shares add up to 1.
    pub stripes: Vec<(f32, Color)>,
    /// On, off, on, off, in line widths: an even count, or empty for a solid line.
    pub dash: Vec<f32>,
    /// 0 for none.
    pub min_pixels: f32,
    /// As `min_pixels`, but also where the line is foreshortened. 0 for none.
    pub min_screen_pixels: f32,
    /// Nearby, a line in metres gets no wider than this. It is infinite for no limit, as it is
    /// beside either minimum.
    pub max_pixels: f32,
    /// At least 1; infinite for no limit.
    pub max_growth: f32,
    /// Metres per pixel; infinite for never.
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
        self.fill.filter(|_| !self.hidden)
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
