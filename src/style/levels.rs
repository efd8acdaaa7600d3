//! Which stacking level a feature is on, by the fields of `stack_by`. Higher levels, such as
//! bridges, are drawn over lower ones.

use super::Style;
use super::axis::number_in;
use super::classify::{by_value, find_column, plain_text};
use crate::features::layer::Layer;
use crate::features::table::Column;

/// The levels of features reach this far up and down, as OpenStreetMap's `layer` does. A class's
/// own may lie beyond.
pub const HIGHEST_LEVEL: i8 = 5;
const ON_THE_GROUND: [&str; 7] = ["", "no", "false", "f", "none", "ford", "null"];

/// The level that one value gives. A number is the level itself. Other text marks a bridge, unless
/// it or its field is called a tunnel.
fn level_of(column: &Column, text: &str) -> i8 {
    let word = plain_text(text, column.kind).to_lowercase();
    let level = match number_in(column, text) {
        Some(number) => (number.round() as i8).clamp(-HIGHEST_LEVEL, HIGHEST_LEVEL),
        // OpenStreetMap has the odd `layer` such as "0;1", which says nothing sure.
        None => i8::from(
            !ON_THE_GROUND.contains(&&*word)
                && !word.contains(|letter: char| letter.is_ascii_digit()),
        ),
    };
    if word == "tunnel" || column.name.eq_ignore_ascii_case("tunnel") {
        -level.abs()
    } else {
        level
    }
}

impl Style {
    /// For each feature, the first level other than 0 that a field of `stack_by` gives it. Fields
    /// that the layer lacks are passed over, so that one style serves several kinds of file.
    pub(super) fn levels(&self, layer: &Layer) -> Vec<i8> {
        let mut levels = vec![0; layer.feature_count()];
        for column in self
            .stack_by
            .iter()
            .filter_map(|field| find_column(layer, field))
        {
            let said = by_value(column, |text| level_of(column, text));
            for (level, said) in levels.iter_mut().zip(said) {
                if *level == 0 {
                    *level = said;
                }
            }
        }
        levels
    }

    /// A warning if a user's style has `stack_by`, and the layer has none of those fields.
    pub(super) fn warning_of_one_level(&self, layer: &Layer) -> Option<String> {
        let has_any = self
            .stack_by
            .iter()
            .any(|field| find_column(layer, field).is_some());
        if has_any || self.stack_by.is_empty() || self.is_built_in() {
            return None;
        }
        Some(format!(
            "{}: it has none of the fields of `stack_by` ({}), so it has one level",
            layer.path.display(),
            self.stack_by.join(", ")
        ))
    }
}
