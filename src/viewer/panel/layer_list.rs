//! The map's files from the top down, each with its menus and its legend.

use super::legend;
use super::sections::row;
use crate::base::array::distinct;
use crate::legend::one_line;
use crate::style::{ColorBy, ColorKey, Ramp, Scale, SheetStyle, WidthBy};
use crate::viewer::action::{Action, Edit};
use crate::viewer::session::Session;
use egui::{Align, Button, Checkbox, ComboBox, Label, Layout, RichText, ScrollArea, Ui};

/// What a file's row has been asked to do.
enum Wish {
    Edit(Edit),
    Show,
    Remove,
}

pub fn show(ui: &mut Ui, session: &mut Session, actions: &mut Vec<Action>) {
    // What is changed while the features are being sorted or loaded would be lost.
    if session.is_restyling() || session.is_being_replaced {
        ui.disable();
    }
    let files = session.layers.files().to_vec();
    let metres_a_point = session.controls.metres_a_pixel() * session.controls.display_scale;
    let mut listed = Vec::new();
    for (place, &file) in files.iter().enumerate() {
        let map = &session.controls.map;
        let styles = session.layers.styles_of(file, map);
        let sources = &map.features().sources[session.layers.layers_of(file)];
        let fields = distinct(
            sources
                .iter()
                .flat_map(|own| &own.outline.columns)
                .map(|column| &*column.name),
        );
        let own = styles.iter().map(|&place| &map.styles().styles()[place]);
        let own = own
            .min_by_key(|own| own.style.color_by.is_none())
            .expect("each layer has a style");
        let wish = ui.push_id(file, |ui| {
            let wish = title(
                ui,
                &session.layers.name(file),
                own,
                &fields,
                [place > 0, place + 1 < files.len()],
            );
            color_menu(ui, own, &fields).map(Wish::Edit).or(wish)
        });
        match wish.inner {
            Some(Wish::Edit(edit)) => actions.push(Action::Edit(file, edit)),
            Some(Wish::Remove) => actions.push(Action::Remove(file)),
            Some(Wish::Show) => session
                .controls
                .fly_to_show(session.layers.bounds_of(file, &session.controls.map)),
            None => {}
        }
        // Files that share a style share its legend.
        for style in styles
            .into_iter()
            .filter(|style| !listed.contains(style))
            .collect::<Vec<_>>()
        {
            let own = &mut session.controls.map.styles_mut().styles_mut()[style];
            if ui
                .push_id(("legend", style), |ui| {
                    legend::show(ui, own, metres_a_point)
                })
                .inner
            {
                session.note_edit();
            }
            listed.push(style);
        }
        ui.add_space(6.0);
    }
}

/// `can_move` says whether there is a file above it, and one below.
fn title(
    ui: &mut Ui,
    name: &str,
    own: &SheetStyle,
    fields: &[&str],
    can_move: [bool; 2],
) -> Option<Wish> {
    let mut wish = None;
    let frame = egui::Frame::NONE
        .fill(ui.visuals().widgets.inactive.weak_bg_fill)
        .inner_margin(2.0)
        .corner_radius(2.0);
    let contents = |ui: &mut Ui| {
        let mut is_shown = !own.is_hidden;
        if ui
            .add(Checkbox::without_text(&mut is_shown))
            .on_hover_text("Show this layer")
            .changed()
        {
            wish = Some(Wish::Edit(Edit::Hide(!is_shown)));
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 1.0;
            ui.menu_button("…", |ui| {
                wish = more(ui, own, fields, can_move.contains(&true)).or(wish.take())
            });
            for (is_possible, text, hint, edit) in [
                (can_move[1], "⏷", "Move down", Edit::Lower),
                (can_move[0], "⏶", "Move up", Edit::Raise),
            ] {
                if ui
                    .add_enabled(is_possible, Button::new(text))
                    .on_hover_text(hint)
                    .clicked()
                {
                    wish = Some(Wish::Edit(edit));
                }
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.add(Label::new(RichText::new(name).strong()).truncate())
            });
        });
    };
    frame.show(ui, |ui| ui.horizontal(contents));
    wish
}

/// Gives the entry that was clicked, unless it is the present one.
fn choose<T: PartialEq>(
    ui: &mut Ui,
    present: Option<T>,
    entries: impl IntoIterator<Item = (String, T)>,
) -> Option<T> {
    let mut chosen = None;
    ScrollArea::vertical().show(ui, |ui| {
        for (name, entry) in entries {
            let is_present = present.as_ref() == Some(&entry);
            if ui.selectable_label(is_present, name).clicked() && !is_present {
                chosen = Some(entry);
            }
        }
    });
    chosen
}

fn choose_field<'a>(
    ui: &mut Ui,
    present: Option<&'a str>,
    fields: &[&'a str],
) -> Option<Option<&'a str>> {
    let entries = fields.iter().map(|field| (one_line(field), Some(*field)));
    choose(
        ui,
        Some(present),
        [("No field".into(), None)].into_iter().chain(entries),
    )
}

fn color_menu(ui: &mut Ui, own: &SheetStyle, fields: &[&str]) -> Option<Edit> {
    let present = own.style.color_by.as_ref().map(|by| &*by.field.name);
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

fn more(ui: &mut Ui, own: &SheetStyle, fields: &[&str], has_company: bool) -> Option<Wish> {
    let mut edit = None;
    let scales = Scale::NAMES.map(|(name, scale)| (name.to_owned(), scale));
    if let Some(palette) = own.palette() {
        let by = palette.by;
        let is_numeric = matches!(palette.key, ColorKey::Numbers(_));
        let present = by.field.scale.unwrap_or(if is_numeric {
            Scale::Linear
        } else {
            Scale::Categories
        });
        if let Some(scale) = ui
            .menu_button("Scale of colours", |ui| {
                choose(ui, Some(present), scales.clone())
            })
            .inner
            .flatten()
        {
            let mut by = by.clone();
            by.field.scale = Some(scale);
            by.field.range = None;
            edit = Some(Edit::ColorBy(Some(by)));
        }
        let ramps = |ui: &mut Ui| {
            choose(
                ui,
                Some(by.ramp),
                Ramp::all().map(|ramp| (ramp.to_string(), ramp)),
            )
        };
        if is_numeric && let Some(ramp) = ui.menu_button("Ramp", ramps).inner.flatten() {
            edit = Some(Edit::ColorBy(Some(ColorBy { ramp, ..by.clone() })));
        }
    }
    let present = own.style.width_by.as_ref().map(|by| &*by.field.name);
    if let Some(field) = ui
        .menu_button("Width by", |ui| choose_field(ui, present, fields))
        .inner
        .flatten()
    {
        edit = Some(Edit::WidthBy(field.map(WidthBy::new)));
    }
    let shows = ui.button("Fly there").clicked();
    let removes = ui
        .add_enabled(has_company, Button::new("Remove"))
        .on_disabled_hover_text("A map needs one layer")
        .clicked();
    edit.map(Wish::Edit)
        .or(shows.then_some(Wish::Show))
        .or(removes.then_some(Wish::Remove))
}
