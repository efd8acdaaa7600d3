//! The panel's list of the map's files, from the top down, each with its menus and its legend.

use super::legend;
use super::sections::row;
use crate::base::array::distinct;
use crate::legend::one_line;
use crate::style::{ColorBy, ColorKey, Ramp, Scale, SheetStyle, WidthBy};
use crate::viewer::action::{Action, Edit};
use crate::viewer::session::Session;
use egui::{Align, Button, Checkbox, ComboBox, Label, Layout, RichText, ScrollArea, Ui};

/// What the user has asked for in a file's row.
enum RowAction {
    Edit(Edit),
    FlyThere,
    Remove,
}

pub fn show(ui: &mut Ui, session: &mut Session, actions: &mut Vec<Action>) {
    // An edit made while the features are being sorted or loaded would be lost.
    if session.is_restyling() || session.is_being_replaced {
        ui.disable();
    }
    let files = session.layers.files().to_vec();
    let metres_a_point = session.controls.metres_a_pixel() * session.controls.display_scale;
    let mut listed = Vec::new();
    for (rank, &file) in files.iter().enumerate() {
        let map = &session.controls.map;
        let styles = session.layers.styles_of(file, map);
        let sources = &map.features().sources[session.layers.layers_of(file)];
        let fields = distinct(
            sources
                .iter()
                .flat_map(|source| &source.outline.columns)
                .map(|column| &*column.name),
        );
        // The menus show the file's first style that colours by a field, or else its first.
        let style = styles
            .iter()
            .map(|&index| &map.styles().styles()[index])
            .min_by_key(|shown| shown.style.color_by.is_none())
            .expect("each layer has a style");
        let asked = ui.push_id(file, |ui| {
            let asked = title(
                ui,
                &session.layers.name(file),
                style,
                &fields,
                rank > 0,
                rank + 1 < files.len(),
            );
            color_menu(ui, style, &fields)
                .map(RowAction::Edit)
                .or(asked)
        });
        match asked.inner {
            Some(RowAction::Edit(edit)) => actions.push(Action::Edit(file, edit)),
            Some(RowAction::Remove) => actions.push(Action::Remove(file)),
            Some(RowAction::FlyThere) => session
                .controls
                .fly_to_show(session.layers.bounds_of(file, &session.controls.map)),
            None => {}
        }
        // Files that share a style share its legend.
        for index in styles {
            if listed.contains(&index) {
                continue;
            }
            listed.push(index);
            let style = &mut session.controls.map.styles_mut().styles_mut()[index];
            let has_changed = ui.push_id(("legend", index), |ui| {
                legend::show(ui, style, metres_a_point)
            });
            if has_changed.inner {
                session.note_edit();
            }
        }
        ui.add_space(6.0);
    }
}

/// Shows a file's name, with the buttons that hide it, move it and open its menu.
fn title(
    ui: &mut Ui,
    name: &str,
    shown: &SheetStyle,
    fields: &[&str],
    can_rise: bool,
    can_sink: bool,
) -> Option<RowAction> {
    let mut asked = None;
    let frame = egui::Frame::NONE
        .fill(ui.visuals().widgets.inactive.weak_bg_fill)
        .inner_margin(2.0)
        .corner_radius(2.0);
    let contents = |ui: &mut Ui| {
        let mut is_shown = !shown.is_hidden;
        if ui
            .add(Checkbox::without_text(&mut is_shown))
            .on_hover_text("Show this layer")
            .changed()
        {
            asked = Some(RowAction::Edit(Edit::Hide(!is_shown)));
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 1.0;
            ui.menu_button("…", |ui| {
                asked = file_menu(ui, shown, fields, can_rise || can_sink).or(asked.take())
            });
            for (is_possible, text, hint, edit) in [
                (can_sink, "⏷", "Move down", Edit::Lower),
                (can_rise, "⏶", "Move up", Edit::Raise),
            ] {
                if ui
                    .add_enabled(is_possible, Button::new(text))
                    .on_hover_text(hint)
                    .clicked()
                {
                    asked = Some(RowAction::Edit(edit));
                }
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.add(Label::new(RichText::new(name).strong()).truncate())
            });
        });
    };
    frame.show(ui, |ui| ui.horizontal(contents));
    asked
}

/// Lists named entries. Returns the entry that was clicked, unless it is the present one.
fn choose<T: PartialEq>(
    ui: &mut Ui,
    present: T,
    entries: impl IntoIterator<Item = (String, T)>,
) -> Option<T> {
    let mut chosen = None;
    ScrollArea::vertical().show(ui, |ui| {
        for (name, entry) in entries {
            let is_present = present == entry;
            if ui.selectable_label(is_present, name).clicked() && !is_present {
                chosen = Some(entry);
            }
        }
    });
    chosen
}

/// Lists the fields after the entry "No field", which gives `Some(None)` when it is clicked.
fn choose_field<'a>(
    ui: &mut Ui,
    present: Option<&'a str>,
    fields: &[&'a str],
) -> Option<Option<&'a str>> {
    let entries = fields.iter().map(|field| (one_line(field), Some(*field)));
    choose(
        ui,
        present,
        [("No field".into(), None)].into_iter().chain(entries),
    )
}

fn color_menu(ui: &mut Ui, shown: &SheetStyle, fields: &[&str]) -> Option<Edit> {
    let present = shown.style.color_by.as_ref().map(|by| &*by.field.name);
    let mut chosen = None;
    row(ui, "Colour by", |ui| {
        let menu = ComboBox::from_id_salt("color")
            .width(ui.available_width())
            .truncate();
        let menu = menu.selected_text(present.map_or("No field".into(), one_line));
        chosen = menu
            .show_ui(ui, |ui| choose_field(ui, present, fields))
            .inner
            .flatten();
    });
    chosen.map(|field| Edit::ColorBy(field.map(ColorBy::new)))
}

/// Shows the menu behind a file's "…" button. The last file of a map cannot be removed.
fn file_menu(
    ui: &mut Ui,
    shown: &SheetStyle,
    fields: &[&str],
    can_remove: bool,
) -> Option<RowAction> {
    let mut asked = None;
    let scales = Scale::NAMES.map(|(name, scale)| (name.to_owned(), scale));
    if let Some(palette) = shown.palette() {
        let by = palette.by;
        let is_numeric = matches!(palette.key, ColorKey::Numbers(_));
        let present = by.field.scale.unwrap_or(if is_numeric {
            Scale::Linear
        } else {
            Scale::Categories
        });
        if let Some(scale) = ui
            .menu_button("Scale of colours", |ui| choose(ui, present, scales))
            .inner
            .flatten()
        {
            let mut by = by.clone();
            by.field.scale = Some(scale);
            by.field.range = None;
            asked = Some(RowAction::Edit(Edit::ColorBy(Some(by))));
        }
        let ramps = |ui: &mut Ui| {
            choose(
                ui,
                by.ramp,
                Ramp::all().map(|ramp| (ramp.to_string(), ramp)),
            )
        };
        if is_numeric && let Some(ramp) = ui.menu_button("Ramp", ramps).inner.flatten() {
            asked = Some(RowAction::Edit(Edit::ColorBy(Some(ColorBy {
                ramp,
                ..by.clone()
            }))));
        }
    }
    let present = shown.style.width_by.as_ref().map(|by| &*by.field.name);
    if let Some(field) = ui
        .menu_button("Width by", |ui| choose_field(ui, present, fields))
        .inner
        .flatten()
    {
        asked = Some(RowAction::Edit(Edit::WidthBy(field.map(WidthBy::new))));
    }
    if ui.button("Fly there").clicked() {
        asked = Some(RowAction::FlyThere);
    }
    let remove = ui.add_enabled(can_remove, Button::new("Remove"));
    if remove
        .on_disabled_hover_text("A map needs one layer")
        .clicked()
    {
        asked = Some(RowAction::Remove);
    }
    asked
}
