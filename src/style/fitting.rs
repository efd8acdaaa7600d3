//! Fits the subclasses that features ask for into the `MAX_CLASSES` that the renderer has.

use super::sheet::{SheetStyle, StyleSheet};
use super::subclass::{ClassPart, Fineness, Subclass};
use super::{Class, MAX_CLASSES};
use crate::base::{Error, Result};
use foldhash::{HashMap, HashSet};
use std::cmp::Reverse;

impl StyleSheet {
    /// Settles the sheet's subclasses, and returns the number of the one that stands for each of
    /// `wanted`. Built-in styles are coarsened to fit. A style that a user has written is drawn as
    /// finely as it says, or refused.
    pub(super) fn make_subclasses(
        &mut self,
        wanted: &HashSet<Subclass>,
    ) -> Result<HashMap<Subclass, u8>> {
        let needed = self.subclasses_for(wanted).len();
        if needed > MAX_CLASSES {
            let Some(fitted) =
                self.coarsened_to_fit(wanted, |sheet_style| sheet_style.style.is_built_in())
            else {
                return Err(self.too_many_classes(wanted, needed));
            };
            log::warn!(
                "with all their levels and steps the built-in styles would need {needed} classes, \
                 of at most {MAX_CLASSES}, so they are drawn with {}",
                self.changed_keys(&fitted, wanted)
            );
            *self = fitted;
        }
        // Where there is room, a class that no feature is in keeps its number too.
        let with_empty_classes =
            self.subclasses_for(&wanted.iter().copied().chain(self.whole_classes()).collect());
        self.subclasses = if with_empty_classes.len() <= MAX_CLASSES {
            with_empty_classes
        } else {
            self.subclasses_for(wanted)
        };
        let mut numbers = HashMap::default();
        for &wish in wanted {
            let number = self
                .subclasses
                .binary_search(&self.coarsened(wish))
                .expect("each wish has its subclass");
            numbers.insert(wish, number as u8);
        }
        Ok(numbers)
    }

    /// A subclass for each class of each style, which draws it whole on its own level.
    fn whole_classes(&self) -> Vec<Subclass> {
        let mut subclasses = Vec::new();
        for (style, sheet_style) in (0..).zip(&self.styles) {
            for (class, Class { level, .. }) in (0..).zip(&sheet_style.style.classes) {
                subclasses.push(Subclass {
                    style,
                    level: Reverse(level.unwrap_or(0)),
                    class,
                    part: ClassPart::Whole,
                });
            }
        }
        subclasses
    }

    /// The subclass that stands for `subclass` at its style's fineness.
    fn coarsened(&self, subclass: Subclass) -> Subclass {
        let sheet_style = &self.styles[usize::from(subclass.style)];
        let has_own_level = sheet_style.style.classes[usize::from(subclass.class)]
            .level
            .is_some();
        subclass.coarsened(
            sheet_style.style.fineness,
            has_own_level,
            sheet_style.colors.as_deref(),
        )
    }

    /// The subclasses that draw `wanted`, each once and in the order in which they are drawn.
    fn subclasses_for(&self, wanted: &HashSet<Subclass>) -> Vec<Subclass> {
        let mut subclasses: Vec<_> = wanted.iter().map(|&wish| self.coarsened(wish)).collect();
        subclasses.sort_unstable();
        subclasses.dedup();
        subclasses
    }

    /// The finest sheet that has few enough subclasses, if changing the styles that `may_change`
    /// can give one.
    fn coarsened_to_fit(
        &self,
        wanted: &HashSet<Subclass>,
        may_change: fn(&SheetStyle) -> bool,
    ) -> Option<Self> {
        let mut sheet = self.clone();
        for limit in Fineness::COARSER {
            for sheet_style in sheet
                .styles
                .iter_mut()
                .filter(|sheet_style| may_change(sheet_style))
            {
                sheet_style.style.fineness = sheet_style.style.fineness.at_most(limit);
            }
            if sheet.subclasses_for(wanted).len() <= MAX_CLASSES {
                return Some(sheet);
            }
        }
        None
    }

    /// The keys of a style file that turn this sheet into `coarser`, without those that no feature
    /// is affected by.
    fn changed_keys(&self, coarser: &Self, wanted: &HashSet<Subclass>) -> String {
        let mut keys = std::collections::BTreeSet::new();
        for &wish in wanted {
            let (before, after) = (self.coarsened(wish), coarser.coarsened(wish));
            let fineness = coarser.styles[usize::from(wish.style)].style.fineness;
            if before.level != after.level {
                keys.insert(("max_level", fineness.max_level));
            }
            if before.part != after.part {
                keys.insert(match wish.part {
                    ClassPart::Fill(_) => ("fill_steps", fineness.fill_steps),
                    _ => ("width_steps", fineness.width_steps),
                });
            }
        }
        Vec::from_iter(keys.iter().map(|(key, value)| format!("`{key} = {value}`"))).join(" and ")
    }

    /// The error names the file of the style that needs the most classes.
    fn too_many_classes(&self, wanted: &HashSet<Subclass>, needed: usize) -> Error {
        let cause = format!(
            "each level, width and colour of a fill counts as a class, which brings the scene to \
             {needed} classes, of at most {MAX_CLASSES}"
        );
        let styles = if self.styles.len() == 1 {
            "the style"
        } else {
            "each style"
        };
        let remedy = match self.coarsened_to_fit(wanted, |_| true) {
            Some(fitted) => {
                format!(
                    "Put {} at the top of {styles}, or merge some classes",
                    self.changed_keys(&fitted, wanted)
                )
            }
            None => "Merge some classes, or do without `stack_by`, `width_by` or `color_by`".into(),
        };
        let mut counts = vec![0; self.styles.len()];
        for subclass in self.subclasses_for(wanted) {
            counts[usize::from(subclass.style)] += 1;
        }
        let files = self
            .styles
            .iter()
            .zip(counts)
            .filter_map(|(sheet_style, count)| Some((count, sheet_style.style.path()?)));
        Error::too_large(cause, remedy).in_any_file(files.max().map(|(_, path)| path))
    }
}
