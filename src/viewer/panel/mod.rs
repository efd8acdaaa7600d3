//! The panel on the left. The layers and their legend take all the room that its other parts leave.

mod layer_list;
mod legend;
mod readouts;
mod sections;

use super::action::{Action, FileAction};
use super::preferences::{PanelSection, Preferences};
use super::session::Session;
use super::widgets::button;
use crate::gpu::Device;
use crate::legend::one_line;
use egui::containers::menu::{MenuButton, MenuConfig};
use egui::scroll_area::ScrollBarVisibility;
use egui::style::ScrollStyle;
use egui::{
    Align, Context, Frame, Key, Layout, Order, Panel, PopupCloseBehavior, Pos2, ScrollArea,
    TextEdit, Ui, vec2,
};

/// The panel's width, in points.
const WIDTH: f32 = 280.0;

pub fn set_style(context: &Context) {
    context.set_theme(egui::Theme::Light);
    context.all_styles_mut(|style| {
        // Animations would cost a slow device whole frames.
        style.animation_time = 0.0;
        // The default scroll bar floats, and would cover the ends of the rows.
        style.spacing.scroll = ScrollStyle {
            bar_width: 5.0,
            bar_inner_margin: 3.0,
            ..ScrollStyle::solid()
        };
        style.spacing.slider_width = 88.0;
        style.spacing.item_spacing.y = 2.0;
        style.interaction.selectable_labels = false;
    });
    context.style_mut_of(egui::Theme::Light, |style| {
        style.visuals.override_text_color = Some(egui::Color32::from_gray(24))
    });
}

/// Returns the pixels that the panel takes of a window's width, at `scale` pixels to a point. The
/// map keeps at least one pixel.
pub fn width_in(window: [u32; 2], scale: f64) -> u32 {
    ((f64::from(WIDTH) * scale).round() as u32).min(window[0] - 1)
}

/// Whether a position in the window is on the map, with neither the panel nor a card over it.
pub fn is_on_map(context: &Context, shows_panel: bool, position: Pos2) -> bool {
    !(shows_panel && position.x < WIDTH)
        && context
            .layer_id_at(position)
            .is_none_or(|layer| layer.order == Order::Background)
}

pub fn show(
    ui: &mut Ui,
    session: &mut Session,
    preferences: &mut Preferences,
    device: &Device,
    warning_count: usize,
    actions: &mut Vec<Action>,
) {
    if !preferences.shows_panel {
        let corner = egui::Area::new("show panel".into())
            .fixed_pos([4.0, 4.0])
            .fade_in(false);
        corner.show(ui.ctx(), |ui| {
            button(ui, "☰", "Show the panel (H)", Action::TogglePanel, actions)
        });
        return;
    }
    Panel::left("panel")
        .exact_size(WIDTH)
        .resizable(false)
        .show(ui, |ui| {
            ui.add_space(4.0);
            toolbar(ui, session, actions);
            session.search.show_box(ui, &mut session.controls);
            ui.separator();
            let strip = |name: &'static str| {
                Panel::bottom(name)
                    .resizable(false)
                    .frame(Frame::NONE.inner_margin(vec2(0.0, 4.0)))
            };
            strip("place").show(ui, |ui| readouts::place(ui, &mut session.controls));
            // A section opens above its tab, so that the tab stays under the pointer.
            strip("tabs").show(ui, |ui| {
                ui.horizontal(|ui| tabs(ui, &mut preferences.section))
            });
            match preferences.section {
                Some(PanelSection::View) => {
                    _ = strip("view").show(ui, |ui| {
                        sections::view(ui, &mut session.controls, preferences)
                    })
                }
                Some(PanelSection::Lens) => {
                    _ = strip("lens").show(ui, |ui| sections::lens(ui, &mut session.controls))
                }
                Some(PanelSection::Methods) => {
                    strip("methods").show(ui, |ui| {
                        sections::methods(ui, &mut session.controls);
                        readouts::cost(ui, session, device);
                        if preferences.can_capture {
                            button(
                                ui,
                                "Capture with RenderDoc",
                                "Write one frame to an .rdc file",
                                Action::Capture,
                                actions,
                            );
                        }
                    });
                }
                None => {}
            }
            // The notice takes its room from the list of layers, so that no control moves as it
            // comes and goes.
            if let Some(notice) = readouts::coarseness(session) {
                strip("coarseness").show(ui, |ui| {
                    ui.colored_label(ui.visuals().warn_fg_color, notice)
                });
            }
            if warning_count > 0 {
                let plural = if warning_count == 1 { "" } else { "s" };
                let text = format!("⚠ {warning_count} warning{plural}");
                strip("warnings").show(ui, |ui| {
                    button(
                        ui,
                        &text,
                        "Show or hide them",
                        Action::ToggleWarnings,
                        actions,
                    )
                });
            }
            // A scroll bar that came and went would move the ends of the rows.
            let list = ScrollArea::vertical()
                .auto_shrink(false)
                .scroll_bar_visibility(ScrollBarVisibility::AlwaysVisible);
            list.show(ui, |ui| layer_list::show(ui, session, actions));
        });
}

fn toolbar(ui: &mut Ui, session: &mut Session, actions: &mut Vec<Action>) {
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        button(ui, "☰", "Hide the panel (H)", Action::TogglePanel, actions);
        ui.menu_button("File", |ui| {
            for (text, hint, file_action) in [
                ("Open…", "Another map or scene (O)", FileAction::Open),
                (
                    "Add…",
                    "Lines, heights, an image or a style (A)",
                    FileAction::Add,
                ),
                (
                    "Save the scene…",
                    "With its styles and views (Ctrl + S)",
                    FileAction::Save,
                ),
            ] {
                button(ui, text, hint, Action::ChooseFile(file_action), actions);
            }
            ui.separator();
            for (text, hint, action) in [
                (
                    "Save the style",
                    "Write these looks to a new style file",
                    Action::SaveStyle,
                ),
                (
                    "Save a screenshot",
                    "The map as a PNG file (S)",
                    Action::SaveScreenshot,
                ),
                (
                    "Copy as a command",
                    "This view as a render command (C)",
                    Action::CopyCommand,
                ),
            ] {
                button(ui, text, hint, action, actions);
            }
        });
        button(
            ui,
            "Add…",
            "Add a file to the map (A)",
            Action::ChooseFile(FileAction::Add),
            actions,
        );
        views_menu(ui, session);
        let measure = ui.add(egui::Button::new("Measure").selected(session.measure.is_some()));
        if measure.on_hover_text("Measure a path (M)").clicked() {
            actions.push(Action::ToggleMeasure);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            button(ui, "?", "List the keys", Action::ToggleHelp, actions)
        });
    });
}

/// Shows a tab for each section. A click on the tab of the open section closes it.
fn tabs(ui: &mut Ui, open: &mut Option<PanelSection>) {
    for (section, name) in [
        (PanelSection::View, "View"),
        (PanelSection::Lens, "Lens"),
        (PanelSection::Methods, "Methods and timings"),
    ] {
        let is_open = *open == Some(section);
        if ui.add(egui::Button::new(name).selected(is_open)).clicked() {
            *open = if is_open { None } else { Some(section) };
            ui.ctx().request_repaint();
        }
    }
}

/// Shows the menu that flies to a named view, or names the present one.
fn views_menu(ui: &mut Ui, session: &mut Session) {
    let controls = &mut session.controls;
    // A click into the field for a name must not close the menu.
    let menu = MenuButton::new("Views")
        .config(MenuConfig::new().close_behavior(PopupCloseBehavior::CloseOnClickOutside));
    menu.ui(ui, |ui| {
        for (name, camera) in controls.views.clone() {
            if ui.button(one_line(&name)).clicked() {
                controls.fly_to(camera);
                ui.close();
            }
        }
        if ui.button("All the data").clicked() {
            controls.frame_data();
            ui.close();
        }
        ui.separator();
        let id = ui.id().with("new name");
        let mut name: String = ui.data_mut(|data| data.get_temp(id)).unwrap_or_default();
        let field = ui.add_enabled(
            !session.is_being_replaced,
            TextEdit::singleline(&mut name)
                .hint_text("Keep this view as…")
                .desired_width(150.0),
        );
        if field.lost_focus()
            && ui.input(|input| input.key_pressed(Key::Enter))
            && !name.trim().is_empty()
        {
            session
                .document
                .name_view(controls, std::mem::take(&mut name).trim());
        }
        ui.data_mut(|data| data.insert_temp(id, name));
    });
}
