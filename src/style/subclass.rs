//! The classes that the renderer draws. Those of a style are split by level, by width and by the colour of their fill,
//! since each of these needs lists of its own. The colours of lines do not: each segment carries its tint.

use super::color_key::{ColorKey, nearest_step};
use super::levels::HIGHEST_LEVEL;
use std::cmp::Reverse;

/// They sort in the order in which they are drawn, from the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Subclass {
    /// Its place among the sheet's styles.
    pub style: u8,
    pub level: Reverse<i8>,
    /// Its place among that style's classes.
    pub class: u8,
    pub part: Part,
}

/// What a subclass draws of its class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Part {
    /// The lines and the fill, as the class has them. Every class has this subclass, on its own level.
    Whole,
    /// The lines on another level.
    Lines,
    /// The lines at this place on the scale of widths, out of 255. Thin ones lie over wide ones.
    LinesOfWidth(u8),
    /// The fills of this tint.
    Fill(u8),
}

/// How finely subclasses are told apart.
#[derive(Clone, Copy)]
pub struct Fineness {
    highest_level: i8,
    widths: u8,
    fills: u8,
}

impl Fineness {
    /// The first that leaves few enough subclasses is taken.
    pub const ALL: [Self; 4] = [
        Self { highest_level: HIGHEST_LEVEL, widths: 16, fills: 32 },
        Self { highest_level: 2, widths: 8, fills: 16 },
        Self { highest_level: 1, widths: 4, fills: 8 },
        Self { highest_level: 1, widths: 2, fills: 4 },
    ];
}

impl Subclass {
    /// The subclass that stands for this one. `has_own_level` says that its class sets the level.
    pub fn coarsened(self, fineness: Fineness, has_own_level: bool, colors: Option<&ColorKey>) -> Self {
        let Fineness { highest_level, widths, fills } = fineness;
        let level = if has_own_level { self.level } else { Reverse(self.level.0.clamp(-highest_level, highest_level)) };
        let part = match (self.part, colors) {
            (Part::LinesOfWidth(place), _) => Part::LinesOfWidth(nearest_step(place, u8::MAX, widths)),
            (Part::Fill(tint), Some(key)) => Part::Fill(key.coarsened(tint, fills)),
            (part, _) => part,
        };
        Self { level, part, ..self }
    }
}
