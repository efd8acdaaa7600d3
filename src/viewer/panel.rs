//! The panel on the left. It lies over the map, so hiding it moves nothing.

use super::controls::{Action, Controls};
use super::preferences::Preferences;
use super::session::Session;
use super::{legend, readouts};
use crate::geometry::Length;
use crate::gpu::Device;
use crate::render::Method;
use clap::ValueEnum;
use egui::style::ScrollStyle;
use egui::{Align, Checkbox, CollapsingHeader, ComboBox, Context, Layout, Order, Panel, Pos2, ScrollArea, Slider, Ui};

/// Points.
const WIDTH: f32 = 264.0;

pub fn set_style(context: &Context) {
    context.set_theme(egui::Theme::Light);
    context.all_styles_mut(|style| {
        // Animations would cost a slow device whole frames.
        style.animation_time = 0.0;
        // The default scroll bar floats, and would cover the ends of the rows.
        style.spacing.scroll = ScrollStyle { bar_width: 5.0, bar_inner_margin: 3.0, ..ScrollStyle::solid() };
        style.spacing.slider_width = 88.0;
        style.spacing.item_spacing.y = 2.0;
        style.interaction.selectable_labels = false;
        style.visuals.override_text_color = Some(egui::Color32::from_gray(24));
    });
}

pub fn is_on_map(context: &Context, shows_panel: bool, position: Pos2) -> bool {
    !(shows_panel && position.x < WIDTH)
        && context.layer_id_at(position).is_none_or(|layer| layer.order == Order::Background)
}

pub fn show(
    ui: &mut Ui,
    session: &mut Session,
    preferences: &mut Preferences,
    device: &Device,
    actions: &mut Vec<Action>,
) {
    let mut button = |ui: &mut Ui, text: &str, hint: &str, action| {
        actions.extend(ui.button(text).on_hover_text(hint).clicked().then_some(action))
    };
    if !preferences.shows_panel {
        let corner = egui::Area::new("show panel".into()).fixed_pos([4.0, 4.0]).fade_in(false);
        corner.show(ui.ctx(), |ui| button(ui, "☰", "Show the panel (H)", Action::TogglePanel));
        return;
    }
    Panel::left("panel").exact_size(WIDTH).resizable(false).show(ui, |ui| {
        ui.add_space(4.0);
        ui.horizontal(|ui| {
            button(ui, "☰", "Hide the panel (H)", Action::TogglePanel);
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                button(ui, "?", "List the keys", Action::ToggleHelp);
                fly_menu(ui, &mut session.controls);
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    ui.add(egui::Label::new(session.recipe.name()).truncate())
                });
            });
        });
        ui.horizontal(|ui| {
            button(ui, "Screenshot", "Save the picture as a PNG file (S)", Action::SaveScreenshot);
            button(ui, "Copy command", "Copy this view as a render command (C)", Action::CopyCommand);
            button(ui, "Capture", "Take a RenderDoc capture", Action::Capture);
        });
        ui.separator();
        let footer =
            Panel::bottom("place").resizable(false).frame(egui::Frame::NONE.inner_margin(egui::vec2(0.0, 4.0)));
        footer.show(ui, |ui| readouts::place(ui, &mut session.controls));
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            section(ui, "Drawing", true, |ui| drawing(ui, &mut session.controls));
            section(ui, "Lens", true, |ui| lens(ui, &mut session.controls));
            section(ui, "Cost", true, |ui| readouts::cost(ui, session, device));
            section(ui, "Legend", true, |ui| {
                legend::show(ui, session.controls.map.styles_mut());
                button(ui, "Save style", "Write these looks to a new style file", Action::SaveStyle);
            });
            section(ui, "Window", false, |ui| {
                ui.checkbox(&mut preferences.vsync, "Vsync");
                ui.checkbox(&mut preferences.adapts_resolution, "Lower resolution while moving")
                    .on_hover_text("Only on a slow device");
            });
        });
    });
}

fn section(ui: &mut Ui, title: &str, starts_open: bool, contents: impl FnOnce(&mut Ui)) {
    CollapsingHeader::new(title).default_open(starts_open).show_background(true).show_unindented(ui, contents);
    ui.add_space(3.0);
}

fn fly_menu(ui: &mut Ui, controls: &mut Controls) {
    ui.menu_button("Fly to", |ui| {
        let views = controls.map.view_names().zip(controls.map.cameras());
        let clicked = views.filter(|(name, _)| ui.button(*name).clicked()).last();
        if let Some((_, &camera)) = clicked {
            controls.fly_to(camera);
        }
        if ui.button("All the data").clicked() {
            controls.frame_data();
        }
    });
}

/// A row with a label of fixed width, so that the sliders line up.
fn row(ui: &mut Ui, label: &str, contents: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        let start = ui.cursor().min.x;
        ui.label(label);
        ui.add_space((start + 62.0 - ui.cursor().min.x).max(0.0));
        contents(ui);
    });
}

/// It leaves a value that came from the command line as it is, until it is dragged.
fn slider(ui: &mut Ui, value: &mut f64, range: std::ops::RangeInclusive<f64>, least_positive: f64, suffix: &str) {
    let mut edited = *value;
    let limits = range.clone();
    let slider = Slider::new(&mut edited, range).logarithmic(least_positive > 0.0).smallest_positive(least_positive);
    if ui.add(slider.suffix(suffix).clamping(egui::SliderClamping::Edits)).changed() && edited.is_finite() {
        *value = edited.clamp(*limits.start(), *limits.end());
    }
}

fn tolerance(ui: &mut Ui, tolerance: &mut Length, metres_a_pixel: f64) {
    row(ui, "Tolerance", |ui| {
        let (unit, other) = match tolerance {
            Length::Pixels(pixels) => {
                slider(ui, pixels, 0.0..=100.0, 0.05, "");
                ("px", Length::Metres((*pixels * metres_a_pixel * 100.0).round() / 100.0))
            }
            Length::Metres(metres) => {
                slider(ui, metres, 0.0..=1e5, 0.1, "");
                ("m", Length::Pixels((*metres / metres_a_pixel * 100.0).round() / 100.0))
            }
        };
        if ui.button(unit).on_hover_text("Switch between pixels and metres").clicked() {
            *tolerance = other;
        }
    });
}

fn drawing(ui: &mut Ui, controls: &mut Controls) {
    let metres_a_pixel = controls.metres_a_pixel();
    let Controls { view, options, .. } = controls;
    tolerance(ui, &mut view.tolerance, metres_a_pixel);
    row(ui, "Heights", |ui| slider(ui, &mut view.exaggeration, 0.0..=5.0, 0.0, " ×"));
    row(ui, "Method", |ui| {
        ComboBox::from_id_salt("method").width(96.0).selected_text(options.method.to_string()).show_ui(ui, |ui| {
            for &method in Method::value_variants() {
                let hint = method.to_possible_value().and_then(|value| value.get_help().map(ToString::to_string));
                ui.selectable_value(&mut options.method, method, method.to_string())
                    .on_hover_text(hint.unwrap_or_default());
            }
        });
        ui.checkbox(&mut options.heatmap, "Heatmap");
    });
    ui.horizontal(|ui| {
        ui.add_enabled(
            options.method.has_dynamic_thickness(),
            Checkbox::new(&mut options.dynamic_thickness, "Dynamic thickness"),
        );
        let vertices =
            ui.add_enabled(options.method == Method::Binned, Checkbox::new(&mut options.vertices, "Vertices"));
        vertices
            .on_hover_text("A dot on each vertex that is drawn")
            .on_disabled_hover_text("Only binned can show its vertices");
    });
    if options.heatmap {
        readouts::heat_scale(ui);
    }
}

fn lens(ui: &mut Ui, controls: &mut Controls) {
    let mut is_on = controls.view.lens.is_some();
    let metres_a_pixel = controls.metres_a_pixel();
    ui.horizontal(|ui| {
        if ui.checkbox(&mut is_on, "On (L)").changed() {
            controls.toggle_lens();
        }
        ui.add_enabled(is_on, Checkbox::new(&mut controls.lens_is_pinned, "Pinned (P)"));
    });
    if let Some(lens) = &mut controls.view.lens {
        tolerance(ui, &mut lens.tolerance, metres_a_pixel);
        row(ui, "Radius", |ui| slider(ui, &mut lens.radius, 1.0..=1e6, 1.0, " m"));
    }
}
