//! Styles: which class a feature belongs to, and how each class looks.

mod built_in;
mod classify;
mod parse;
mod sheet;
#[cfg(test)]
mod tests;
mod width;
mod write;

pub use sheet::StyleSheet;
pub use width::WidthRule;

use crate::geometry::Length;

/// The most classes in one scene.
pub const MAX_CLASSES: usize = 128;
/// The class of a feature that is not drawn.
pub const NO_CLASS: u8 = crate::index::LEFT_OUT;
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
    /// Where it was written, for messages. It is `None` for a built-in style, whose unused classes are nobody's
    /// mistake.
    provenance: Option<Provenance>,
}

#[derive(Clone, Debug)]
struct Provenance {
    path: Option<std::path::PathBuf>,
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
    pub(crate) fn has_fills(&self) -> bool {
        self.classes.iter().any(|class| class.look.fill.is_some())
    }

    /// Whether both styles put every feature in the class of the same number, and draw lines and fills for the same
    /// classes, so that one index serves both.
    pub(crate) fn selects_like(&self, other: &Self) -> bool {
        let draws = |class: &Class| [class.look.has_line(), class.look.fill.is_some()];
        let alike =
            |(a, b): (&Class, &Class)| a.values == b.values && a.conditions == b.conditions && draws(a) == draws(b);
        self.field == other.field
            && self.classes.len() == other.classes.len()
            && self.classes.iter().zip(&other.classes).all(alike)
    }
}

/// How a class is drawn. Changing it needs no new index, unless it gains or loses its line or its fill.
#[derive(Clone, Debug, PartialEq)]
pub struct Look {
    /// The colour inside its polygons.
    pub fill: Option<Color>,
    /// Includes the casing. It is 0 for a fill with no outline.
    pub width: Length,
    /// From the centre line outwards: a positive share of the half width, and its colour. The shares add up to 1.
    pub stripes: Vec<(f32, Color)>,
    /// On, off, on, off, in line widths: an even count, or empty for a solid line.
    pub dash: Vec<f32>,
    /// 0 for none.
    pub min_pixels: f32,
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
            max_growth: 1.0,
            fade_out: f32::INFINITY,
            hidden: false,
        }
    }
}

/// What `max_growth` is where a class does not give it.
fn default_growth(min_pixels: f32) -> f32 {
    if min_pixels > 0.0 { f32::INFINITY } else { 1.0 }
}
