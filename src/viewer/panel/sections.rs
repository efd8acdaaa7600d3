//! The panel's sections beneath the list of layers. Each section has the same rows whatever is set,
//! so that nothing moves under the pointer.

use super::readouts;
use crate::geometry::Length;
use crate::render::Method;
use crate::viewer::controls::Controls;
use crate::viewer::preferences::Preferences;
use clap::ValueEnum;
use egui::{Checkbox, ComboBox, Slider, Ui};

/// A row with a label of fixed width, so that the sliders line up.
pub fn row(ui: &mut Ui, label: &str, contents: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        let start = ui.cursor().min.x;
        ui.label(label);
        ui.add_space((start + 62.0 - ui.cursor().min.x).max(0.0));
        contents(ui);
    });
}

/// Shows a slider, which is logarithmic from `least_positive` on if that is above 0. A value
/// outside `range`, as from the command line, stays as it is until the slider is moved.
fn slider(
    ui: &mut Ui,
    value: &mut f64,
    range: std::ops::RangeInclusive<f64>,
    least_positive: f64,
    suffix: &str,
) {
    let mut edited = *value;
    let limits = range.clone();
    let slider = Slider::new(&mut edited, range)
        .logarithmic(least_positive > 0.0)
        .smallest_positive(least_positive);
    ui.spacing_mut().interact_size.x = 62.0;
    if ui
        .add(slider.suffix(suffix).clamping(egui::SliderClamping::Edits))
        .changed()
        && edited.is_finite()
    {
        *value = edited.clamp(*limits.start(), *limits.end());
    }
}

/// Shows the slider of a tolerance, and a button that converts it between pixels and metres.
fn tolerance(ui: &mut Ui, tolerance: &mut Length, metres_a_pixel: f64) {
    row(ui, "Tolerance", |ui| {
        let (unit, other) = match tolerance {
            Length::Pixels(pixels) => {
                slider(ui, pixels, 0.0..=100.0, 0.05, "");
                (
                    "px",
                    Length::Metres((*pixels * metres_a_pixel * 100.0).round() / 100.0),
                )
            }
            Length::Metres(metres) => {
                slider(ui, metres, 0.0..=1e5, 0.1, "");
                (
                    "m",
                    Length::Pixels((*metres / metres_a_pixel * 100.0).round() / 100.0),
                )
            }
        };
        if ui
            .button(unit)
            .on_hover_text("Switch between pixels and metres")
            .clicked()
        {
            *tolerance = other;
        }
    });
}

pub fn view(ui: &mut Ui, controls: &mut Controls, preferences: &mut Preferences) {
    let metres_a_pixel = controls.metres_a_pixel();
    tolerance(ui, &mut controls.view.tolerance, metres_a_pixel);
    row(ui, "Heights", |ui| {
        slider(ui, &mut controls.view.exaggeration, 0.0..=5.0, 0.0, " ×")
    });
    ui.horizontal(|ui| {
        ui.checkbox(&mut preferences.vsync, "Vsync");
        ui.checkbox(&mut preferences.adapts_resolution, "Coarser while moving")
            .on_hover_text("Only on a slow device");
    });
}

pub fn lens(ui: &mut Ui, controls: &mut Controls) {
    let mut is_on = controls.view.lens.is_some();
    let metres_a_pixel = controls.metres_a_pixel();
    ui.horizontal(|ui| {
        if ui.checkbox(&mut is_on, "On (L)").changed() {
            controls.toggle_lens();
        }
        ui.add_enabled(
            is_on,
            Checkbox::new(&mut controls.lens_is_pinned, "Pinned (P)"),
        );
    });
    // While the lens is off, the disabled sliders show the lens that switching it on would give.
    let mut preview = controls.new_lens();
    let lens = controls.view.lens.as_mut().unwrap_or(&mut preview);
    ui.add_enabled_ui(is_on, |ui| {
        tolerance(ui, &mut lens.tolerance, metres_a_pixel);
        row(ui, "Radius", |ui| {
            slider(ui, &mut lens.radius, 1.0..=1e6, 1.0, " m")
        });
    });
}

fn menu_text(method: Method) -> String {
    format!("{} ({method})", method.title())
}

pub fn methods(ui: &mut Ui, controls: &mut Controls) {
    let options = &mut controls.options;
    row(ui, "Method", |ui| {
        let menu = ComboBox::from_id_salt("method")
            .width(ui.available_width())
            .selected_text(menu_text(options.method));
        menu.show_ui(ui, |ui| {
            for &method in Method::ALL {
                let hint = method
                    .to_possible_value()
                    .and_then(|value| value.get_help().map(ToString::to_string));
                ui.selectable_value(&mut options.method, method, menu_text(method))
                    .on_hover_text(hint.unwrap_or_default());
            }
        });
    });
    ui.horizontal(|ui| {
        let dynamic = Checkbox::new(&mut options.dynamic_thickness, "Dynamic widths");
        ui.add_enabled(options.method.has_dynamic_thickness(), dynamic);
        let vertices = ui.add_enabled(
            options.method == Method::Binned,
            Checkbox::new(&mut options.vertices, "Vertices"),
        );
        vertices
            .on_hover_text("A dot on each vertex that is drawn")
            .on_disabled_hover_text("Only binned can show its vertices");
    });
    ui.horizontal(|ui| {
        ui.checkbox(&mut options.heatmap, "Heatmap");
        ui.add_enabled_ui(options.heatmap, readouts::heat_scale);
    });
}
