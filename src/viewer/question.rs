//! The question that is asked before unsaved edits are discarded.

use egui::{Context, Key, Modal, Modifiers};

#[derive(Clone, Copy)]
pub enum SaveChoice {
    Save,
    Discard,
    Cancel,
}

/// Shows the question over all else. `occasion` ends the sentence "Save them before ...".
pub fn ask(context: &Context, map_name: &str, occasion: &str) -> Option<SaveChoice> {
    let choices = [
        (SaveChoice::Save, "Save (Enter)", Key::Enter),
        (SaveChoice::Discard, "Discard (D)", Key::D),
        (SaveChoice::Cancel, "Cancel (Esc)", Key::Escape),
    ];
    let mut answer = None;
    Modal::new("unsaved edits".into()).show(context, |ui| {
        ui.set_max_width(360.0);
        ui.label(format!(
            "The layers, styles or views of {map_name} have changed. Save them before {occasion}?"
        ));
        ui.add_space(8.0);
        ui.horizontal(|ui| {
            for (choice, text, key) in choices {
                // Enter on a button that Tab has reached is a click on that button, and so must win
                // over Enter's own meaning of "Save".
                let is_pressed =
                    ui.input(|input| input.key_pressed(key) && input.modifiers == Modifiers::NONE);
                if ui.button(text).clicked() || (is_pressed && answer.is_none()) {
                    answer = Some(choice);
                }
            }
        });
    });
    answer
}
