//! The classes that the renderer draws. Those of a style are split by level, by width and by the
//! colour of their fill, since each of these needs lists of its own. The colours of lines do not:
//! each segment carries its tint.

use super::color_key::{ColorKey, nearest_step};
use super::levels::HIGHEST_LEVEL;
use std::cmp::Reverse;

/// One class as the renderer draws it. Subclasses sort in the order in which they are drawn, from
/// the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Subclass {
    /// The index of the style in the sheet.
    pub style: u8,
    /// The stacking level, reversed so that higher levels sort first.
    pub level: Reverse<i8>,
    /// The index of the class in that style.
    pub class: u8,
    pub part: ClassPart,
}

/// What a subclass draws of its class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ClassPart {
    /// The lines and the fill, as the class has them. This subclass is on the class's own level.
    Whole,
    /// The lines on another level.
    Lines,
    /// The lines at this place on the scale of widths, out of 255. Thin ones lie over wide ones.
    LinesOfWidth(u8),
    /// The fills of this tint.
    Fill(u8),
}

/// How finely a style tells its subclasses apart. The fields are keys of a style file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fineness {
    /// The stacking levels from `stack_by` are held within this, upwards and downwards.
    pub max_level: u8,
    /// How many different widths `width_by` gives.
    pub width_steps: u8,
    /// How many colours of a ramp `color_by` gives to fills.
    pub fill_steps: u8,
}

impl Fineness {
    pub const FINEST: Self = Self {
        max_level: HIGHEST_LEVEL as u8,
        width_steps: 16,
        fill_steps: 32,
    };
    /// These are tried in turn where a scene has too many subclasses.
    pub const COARSER: [Self; 3] = [
        Self {
            max_level: 2,
            width_steps: 8,
            fill_steps: 16,
        },
        Self {
            max_level: 1,
            width_steps: 4,
            fill_steps: 8,
        },
        Self {
            max_level: 1,
            width_steps: 2,
            fill_steps: 4,
        },
    ];

    pub fn at_most(self, limit: Self) -> Self {
        Self {
            max_level: self.max_level.min(limit.max_level),
            width_steps: self.width_steps.min(limit.width_steps),
            fill_steps: self.fill_steps.min(limit.fill_steps),
        }
    }
}

impl Subclass {
    /// The subclass that stands for this one. `has_own_level` says that its class sets the level.
    pub fn coarsened(
        mut self,
        fineness: Fineness,
        has_own_level: bool,
        colors: Option<&ColorKey>,
    ) -> Self {
        if !has_own_level {
            let highest = fineness.max_level as i8;
            self.level.0 = self.level.0.clamp(-highest, highest);
        }
        match (&mut self.part, colors) {
            (ClassPart::LinesOfWidth(place), _) => {
                *place = nearest_step(*place, u8::MAX, fineness.width_steps)
            }
            (ClassPart::Fill(tint), Some(key)) => *tint = key.coarsened(*tint, fineness.fill_steps),
            _ => {}
        }
        self
    }
}
