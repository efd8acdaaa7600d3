//! The legend, in which each class can be hidden, and given other colours and another width.

use crate::geometry::Length;
use crate::style::{Look, StyleSheet};
use egui::{DragValue, Label, Response, Ui};

/// The stripes that get a colour button. A longer pattern is edited in its file.
const MOST_STRIPES: usize = 3;

pub fn show(ui: &mut Ui, styles: &mut StyleSheet) {
    for (index, look) in styles.looks_mut().enumerate() { let name = "";
        ui.push_id(index, |ui| ui.horizontal(|ui| class_row(ui, name, look)));
    }
}

fn class_row(ui: &mut Ui, name: &str, look: &mut Look) {
    let mut is_shown = !look.hidden;
    ui.add(egui::Checkbox::without_text(&mut is_shown));
    look.hidden = !is_shown;
    ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        if look.has_line() {
            line_controls(ui, look);
        }
        if let Some(fill) = &mut look.fill {
            color_button(ui, fill).on_hover_text("Fill");
        }
        ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| ui.add(Label::new(name).truncate()));
    });
}

fn line_controls(ui: &mut Ui, look: &mut Look) {
    let (width, suffix, widest) = match &mut look.width {
        Length::Metres(metres) => (metres, " m", 1e5),
        Length::Pixels(pixels) => (pixels, " px", 200.0),
    };
    let mut edited = *width;
    let speed = *width / 50.0;
    let field = DragValue::new(&mut edited).speed(speed).range(0.001..=widest).clamp_existing_to_range(false);
    if ui.add_sized([54.0, 18.0], field.max_decimals(3).suffix(suffix)).changed() && edited.is_finite() {
        *width = edited;
    }
    for (_, color) in look.stripes.iter_mut().take(MOST_STRIPES).rev() {
        color_button(ui, color);
    }
}

fn color_button(ui: &mut Ui, color: &mut [u8; 4]) -> Response {
    ui.spacing_mut().interact_size.x = 20.0;
    // The button rounds a translucent colour even when nobody touches it.
    let mut edited = *color;
    let response = ui.color_edit_button_srgba_unmultiplied(&mut edited);
    if response.changed() {
        *color = edited;
    }
    response
}
