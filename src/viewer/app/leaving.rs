//! Quitting and opening another map. Both ask the user first if they would discard unsaved edits.

use super::App;
use crate::viewer::action::FileAction;
use crate::viewer::dropped::OpenPlan;
use crate::viewer::question::SaveChoice;

/// What takes the map on show away.
pub enum Leaving {
    Quit,
    Open(Box<OpenPlan>),
}

impl Leaving {
    pub fn occasion(&self) -> &'static str {
        match self {
            Self::Quit => "quitting",
            Self::Open(_) => "opening another map",
        }
    }
}

impl App {
    /// Quits or opens another map, or first asks what is to become of unsaved edits.
    pub(super) fn leave(&mut self, leaving: Leaving) {
        let is_adding_or_removing = self.opening.is_running() && self.keeps_document;
        // While another map is being opened, the user has already said what is to become of this
        // one.
        let has_edits = !self.opening.is_running()
            && self
                .session
                .as_ref()
                .is_some_and(|session| session.document.has_unsaved_edits);
        if is_adding_or_removing || has_edits {
            self.dialog.close();
            self.saves_when_ready = false;
            self.leaving = Some(leaving);
            self.window.request_redraw();
        } else {
            self.go_on_with(leaving);
        }
    }

    /// Quits or opens another map without asking.
    pub(super) fn go_on_with(&mut self, leaving: Leaving) {
        match leaving {
            Leaving::Quit => self.wants_to_quit = true,
            Leaving::Open(plan) => self.open(*plan),
        }
    }

    pub(super) fn take_answer(&mut self, answer: SaveChoice) {
        match answer {
            SaveChoice::Save => self.saves_when_ready = true,
            SaveChoice::Discard => {
                if let Some(leaving) = self.leaving.take() {
                    self.go_on_with(leaving);
                }
            }
            SaveChoice::Cancel => self.leaving = None,
        }
        self.window.request_redraw();
    }

    /// Carries out the answer "Save" once the last edit has reached the map. `self.leaving` stays
    /// set until the file is written.
    pub(super) fn save_before_leaving(&mut self) {
        let Some(session) = &self.session else { return };
        if !self.saves_when_ready || self.opening.is_running() || session.is_restyling() {
            return;
        }
        self.saves_when_ready = false;
        match session.document.file.clone() {
            Some(file) => self.take_chosen(file, FileAction::Save),
            None => self.dialog.open(FileAction::Save, None),
        }
        self.window.request_redraw();
    }
}
