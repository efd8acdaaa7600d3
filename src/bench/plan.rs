//! What a run is to measure: the cases, each of which draws one view in one way, grouped into
//! trials.

use crate::camera::View;
use crate::geometry::Length;
use crate::map::Map;
use crate::render::{DrawOptions, Method, Schedule};
use crate::style::WidthRule;

pub struct BenchPlan {
    pub methods: Vec<Method>,
    /// The tolerances at which the middle view is measured again.
    pub sweep: Vec<Length>,
    pub schedule: Schedule,
}

/// One way to draw one view. Its options have dynamic thickness only where that changes a line.
#[derive(Clone, Copy)]
pub struct BenchCase {
    pub view: View,
    pub options: DrawOptions,
    pub role: CaseRole,
    /// Sorts the measurements of a data set, which may be taken in another order.
    pub order: usize,
}

/// Why a case is measured, which decides the list of the results that it goes into.
#[derive(Clone, Copy, PartialEq)]
pub enum CaseRole {
    /// A method and a view that the user asked for.
    AskedFor,
    /// `binned` with static thickness, to compare with the methods that have no dynamic thickness.
    StaticBinned,
    /// One step of the sweep over tolerances.
    Sweep,
}

/// Cases that are timed against each other, as far as they fit the device together.
pub struct BenchTrial {
    /// The index of the trial's view among those of the data set.
    pub view: usize,
    /// The cases that have not been measured yet.
    pub cases: Vec<BenchCase>,
}

impl BenchPlan {
    /// Returns a trial for each view, and one for the sweep over tolerances in the middle view. The
    /// sweep comes last, since a fine tolerance makes the segment lists grow.
    pub fn trials(&self, map: &Map, views: &[(String, View)]) -> Vec<BenchTrial> {
        let is_dynamic = map
            .styles()
            .width_rules(true)
            .iter()
            .any(WidthRule::is_dynamic);
        let mut order = 0;
        let mut case = |view, method: Method, role| {
            let dynamic_thickness =
                is_dynamic && method.has_dynamic_thickness() && role != CaseRole::StaticBinned;
            order += 1;
            BenchCase {
                view,
                options: DrawOptions {
                    method,
                    dynamic_thickness,
                    ..DrawOptions::default()
                },
                role,
                order,
            }
        };
        let has_static_method = self
            .methods
            .iter()
            .any(|method| !method.has_dynamic_thickness());
        let needs_static_binned =
            is_dynamic && has_static_method && self.methods.contains(&Method::Binned);

        let mut trials = Vec::new();
        for (index, &(_, view)) in views.iter().enumerate() {
            let mut cases = Vec::new();
            for &method in &self.methods {
                cases.push(case(view, method, CaseRole::AskedFor));
            }
            if needs_static_binned {
                cases.push(case(view, Method::Binned, CaseRole::StaticBinned));
            }
            trials.push(BenchTrial { view: index, cases });
        }
        // The paper asks what the tolerance does to its own renderer, `avd`. Three of the other
        // methods ignore the tolerance.
        let middle = views.len() / 2;
        let mut cases = Vec::new();
        for &method in &self.methods {
            if matches!(method, Method::Binned | Method::Avd) {
                for &tolerance in &self.sweep {
                    cases.push(case(
                        View {
                            tolerance,
                            ..views[middle].1
                        },
                        method,
                        CaseRole::Sweep,
                    ));
                }
            }
        }
        trials.push(BenchTrial {
            view: middle,
            cases,
        });
        trials
    }
}
