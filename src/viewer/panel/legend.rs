//! The legend of one style, in which each class can be hidden, and given other colours and another
//! width.

use crate::geometry::Length;
use crate::legend::{Row, Swatch, key_rows, one_line};
use crate::style::{Color, Look, SheetStyle};
use egui::{
    Align, Align2, Color32, DragValue, FontId, Label, Layout, Rect, Response, RichText, Sense, Ui,
    pos2, vec2,
};

/// At most this many stripes of a line get a colour button. A longer pattern is edited in its file.
const MOST_STRIPES: usize = 3;

/// Shows the legend, and returns whether a look was changed. `metres_a_point` is the map's scale.
pub fn show(ui: &mut Ui, style: &mut SheetStyle, metres_a_point: f64) -> bool {
    let has_own_colors = style.palette().is_none();
    let mut has_changed = false;
    for (index, class) in style.used_classes_mut().enumerate() {
        let before = class.look.clone();
        ui.push_id(index, |ui| {
            ui.horizontal(|ui| class_row(ui, &class.name, &mut class.look, has_own_colors))
        });
        has_changed |= class.look != before;
    }
    for row in key_rows(style, metres_a_point) {
        key_row(ui, &row);
    }
    has_changed
}

fn to_egui([red, green, blue, alpha]: Color) -> Color32 {
    Color32::from_rgba_unmultiplied(red, green, blue, alpha)
}

/// Shows one row of the key to the colours or widths that come from a field.
fn key_row(ui: &mut Ui, row: &Row) {
    match row {
        Row::Heading(text) | Row::Note(text) => {
            _ = ui.add(Label::new(RichText::new(text).size(11.0)).truncate())
        }
        Row::Swatch(sample, text) => {
            ui.horizontal(|ui| {
                swatch(ui, sample);
                ui.add(Label::new(text).truncate());
            });
        }
        Row::Ramp(colors, ticks) => {
            let (response, painter) =
                ui.allocate_painter(vec2(ui.available_width(), 28.0), Sense::hover());
            let bar = Rect::from_min_size(response.rect.min, vec2(response.rect.width(), 13.0));
            for (index, color) in colors.iter().enumerate() {
                let left = bar.left() + bar.width() * index as f32 / colors.len() as f32;
                painter.rect_filled(bar.with_min_x(left), 0.0, to_egui(*color));
            }
            for (share, label) in ticks {
                let align = if *share > 0.95 {
                    Align2::RIGHT_TOP
                } else if *share > 0.05 {
                    Align2::CENTER_TOP
                } else {
                    Align2::LEFT_TOP
                };
                let place = pos2(bar.left() + *share as f32 * bar.width(), bar.bottom() + 1.0);
                painter.text(
                    place,
                    align,
                    label,
                    FontId::proportional(10.0),
                    ui.visuals().text_color(),
                );
            }
        }
    }
}

fn swatch(ui: &mut Ui, sample: &Swatch) {
    let (response, painter) = ui.allocate_painter(vec2(28.0, 14.0), Sense::hover());
    for ([left, top, right, bottom], color) in sample.rectangles(response.rect.size().into()) {
        let rectangle = Rect::from_x_y_ranges(left..=right, top..=bottom);
        painter.rect_filled(
            rectangle.translate(response.rect.min.to_vec2()),
            0.0,
            to_egui(color),
        );
    }
}

/// Shows the controls of one class. `has_own_colors` is false where a field gives the colours, and
/// then the fill and the line's core get no colour button.
fn class_row(ui: &mut Ui, name: &str, look: &mut Look, has_own_colors: bool) {
    let mut is_shown = !look.hidden;
    ui.add_space(2.0);
    ui.add(egui::Checkbox::without_text(&mut is_shown));
    look.hidden = !is_shown;
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        if look.has_line() {
            line_controls(ui, look, has_own_colors || look.fill.is_some());
        }
        if has_own_colors && let Some(fill) = &mut look.fill {
            color_button(ui, fill).on_hover_text("Fill");
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.add(Label::new(one_line(name)).truncate())
        });
    });
}

/// Shows a line's width and the colours of its stripes. The first stripe is the core, which is left
/// out unless `has_own_core`.
fn line_controls(ui: &mut Ui, look: &mut Look, has_own_core: bool) {
    let (width, suffix, widest) = match &mut look.width {
        Length::Metres(metres) => (metres, " m", 1e5),
        Length::Pixels(pixels) => (pixels, " px", 200.0),
    };
    let mut edited = *width;
    let speed = *width / 50.0;
    let field = DragValue::new(&mut edited)
        .speed(speed)
        .range(0.001..=widest)
        .clamp_existing_to_range(false);
    if ui
        .add_sized([54.0, 18.0], field.max_decimals(3).suffix(suffix))
        .changed()
        && edited.is_finite()
    {
        *width = edited;
    }
    for (_, color) in look
        .stripes
        .iter_mut()
        .take(MOST_STRIPES)
        .skip(usize::from(!has_own_core))
        .rev()
    {
        color_button(ui, color);
    }
}

fn color_button(ui: &mut Ui, color: &mut [u8; 4]) -> Response {
    ui.spacing_mut().interact_size.x = 20.0;
    // The button rounds a translucent colour even when nobody touches it, so it edits a copy.
    let mut edited = *color;
    let response = ui.color_edit_button_srgba_unmultiplied(&mut edited);
    if response.changed() {
        *color = edited;
    }
    response
}
