//! What a run is to measure.

use crate::camera::View;
use crate::geometry::Length;
use crate::map::Map;
use crate::render::{DrawOptions, Method, Schedule};
use crate::style::WidthRule;

pub struct Plan {
    pub methods: Vec<Method>,
    /// The tolerances of the sweep.
    pub sweep: Vec<Length>,
    pub schedule: Schedule,
}

/// One way to draw one view. Its options have dynamic thickness only where that changes a line.
#[derive(Clone, Copy)]
pub struct Case {
    pub view: View,
    pub options: DrawOptions,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    AskedFor,
    /// This is `binned` with static thickness, for the methods that have no other.
    StaticYardstick,
    Sweep,
}

/// Cases that are timed against each other, as far as they fit the device together.
pub struct Trial {
    /// Its place among the data set's views.
    pub view: usize,
    /// Each with its place in the results.
    pub cases: Vec<(usize, Case)>,
}

impl Plan {
    /// The sweep is of the middle view. It comes last, since a fine tolerance makes the lists grow.
    pub fn trials(&self, map: &Map, views: &[(String, View)]) -> Vec<Trial> {
        let is_dynamic = map
            .styles()
            .width_rules(true)
            .iter()
            .any(WidthRule::is_dynamic);
        let case = |view, method: Method, role| {
            let dynamic_thickness =
                is_dynamic && method.has_dynamic_thickness() && role != Role::StaticYardstick;
            Case {
                view,
                options: DrawOptions {
                    method,
                    dynamic_thickness,
                    ..DrawOptions::default()
                },
                role,
            }
        };
        let has_static_method = self
            .methods
            .iter()
            .any(|method| !method.has_dynamic_thickness());
        let needs_yardstick =
            is_dynamic && has_static_method && self.methods.contains(&Method::Binned);
        let mut places = 0..;
        let mut trial = |view, cases: Vec<Case>| Trial {
            view,
            cases: places.by_ref().zip(cases).collect(),
        };

        let mut trials = Vec::new();
        for (place, &(_, view)) in views.iter().enumerate() {
            let asked_for = self
                .methods
                .iter()
                .map(|&method| case(view, method, Role::AskedFor));
            let yardstick =
                needs_yardstick.then(|| case(view, Method::Binned, Role::StaticYardstick));
            trials.push(trial(place, asked_for.chain(yardstick).collect()));
        }
        // The paper asks what the tolerance does to its renderer. Three of the others pay it no
        // heed.
        let middle = views.len() / 2;
        let swept = self
            .methods
            .iter()
            .filter(|method| matches!(method, Method::Binned | Method::Avd));
        let sweep = swept.flat_map(|&method| {
            self.sweep.iter().map(move |&tolerance| {
                case(
                    View {
                        tolerance,
                        ..views[middle].1
                    },
                    method,
                    Role::Sweep,
                )
            })
        });
        trials.push(trial(middle, sweep.collect()));
        trials
    }
}
