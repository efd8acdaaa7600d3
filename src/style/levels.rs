//! Which level a feature is on, by the fields of `stack_by`. Higher levels are drawn over lower
//! ones.

use super::Style;
use super::axis::number_in;
use super::classify::{by_value, find_column, plain_text};
use crate::features::layer::Layer;
use crate::features::table::Column;

/// The levels of features reach this far up and down, as OpenStreetMap's `layer` does. A class's
/// own may lie beyond.
pub const HIGHEST_LEVEL: i8 = 5;
const ON_THE_GROUND: [&str; 7] = ["", "no", "false", "f", "none", "ford", "null"];

/// A number is the level. Other text marks a bridge, unless it or its field is called a tunnel.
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
    /// For each feature, the level that the first field with an opinion gives it. Fields that the
    /// layer lacks have none, so that one style serves several kinds of file.
    pub(super) fn levels(&self, layer: &Layer) -> Vec<i8> {
        let mut levels = vec![0; layer.feature_count()];
        for column in self
            .stack_by
            .iter()
            .filter_map(|field| find_column(layer, field))
        {
            let undecided = levels
                .iter_mut()
                .zip(by_value(column, |text| level_of(column, text)));
            undecided
                .filter(|(level, _)| **level == 0)
                .for_each(|(level, said)| *level = said);
        }
        levels
    }

    pub(super) fn warning_of_one_level(&self, layer: &Layer) -> Option<String> {
        let has_none = !self.stack_by.is_empty()
            && self
                .stack_by
                .iter()
                .all(|field| find_column(layer, field).is_none());
        let fields = self.stack_by.join(", ");
        (has_none && !self.is_built_in()).then(|| {
            format!(
                "{}: it has none of the fields of `stack_by` ({fields}), so it has one level",
                layer.path.display()
            )
        })
    }
}
