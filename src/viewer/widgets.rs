//! Small widgets that the panel and the overlays share.

use super::action::Action;
use egui::{Align2, Area, Color32, FontId, Frame, Grid, Label, Painter, Pos2, Ui, WidgetText};

/// The colour of the lines and the lettering in charts.
pub const INK: Color32 = Color32::from_gray(40);

/// Paints a label of a chart. `size` is the font's size in points.
pub fn paint_label(painter: &Painter, at: Pos2, align: Align2, text: impl ToString, size: f32) {
    painter.text(at, align, text, FontId::proportional(size), INK);
}

/// Shows a button with a tooltip. A click adds its action to `actions`.
pub fn button(ui: &mut Ui, text: &str, hint: &str, action: Action, actions: &mut Vec<Action>) {
    if ui.button(text).on_hover_text(hint).clicked() {
        actions.push(action);
    }
}

/// Shows a box that floats over the map. It is anchored in the part of the window that the panel
/// leaves.
pub fn card(
    ui: &Ui,
    name: &'static str,
    anchor: Align2,
    offset: [f32; 2],
    contents: impl FnOnce(&mut Ui),
) {
    Area::new(name.into())
        .constrain_to(ui.available_rect_before_wrap())
        .anchor(anchor, offset)
        .fade_in(false)
        .show(ui.ctx(), |ui| {
            ui.set_max_width(480.0);
            Frame::popup(ui.style()).show(ui, contents)
        });
}

/// Shows names with their values, which can be selected and copied.
pub fn table<'a>(ui: &mut Ui, rows: impl IntoIterator<Item = (&'a str, impl Into<WidgetText>)>) {
    Grid::new("table")
        .striped(true)
        .max_col_width(230.0)
        .show(ui, |ui| {
            for (name, value) in rows {
                ui.label(name);
                ui.add(Label::new(value).selectable(true));
                ui.end_row();
            }
        });
}
