//! Quitting and opening another map, which wait for the user's word where they would discard edits.

use super::App;
use crate::viewer::action::FileAction;
use crate::viewer::dropped::Plan;
use crate::viewer::question::Answer;

/// What takes the map on show away.
pub enum Leaving {
    Quit,
    Open(Box<Plan>),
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
    pub(super) fn leave(&mut self, leaving: Leaving) {
        let is_adding_or_removing = self.opening.is_running() && self.keeps_document;
        if is_adding_or_removing || self.session.as_ref().is_some_and(|session| session.document.has_unsaved_edits) {
            self.dialog.close();
            self.leaving = Some(leaving);
            self.window.request_redraw();
        } else {
            self.go_on_with(leaving);
        }
    }

    pub(super) fn go_on_with(&mut self, leaving: Leaving) {
        match leaving {
            Leaving::Quit => self.quits = true,
            Leaving::Open(plan) => self.open(*plan),
        }
    }

    /// While the file dialog asks where to save, `leaving` waits for it.
    pub(super) fn take_answer(&mut self, answer: Answer) {
        let file = self.session.as_ref().and_then(|session| session.document.file.clone());
        match (answer, file) {
            (Answer::Save, _) if self.opening.is_running() => {
                self.tell(Ok("The map is still being loaded. Save it when it is there".into()));
                self.leaving = None;
            }
            (Answer::Save, Some(file)) => self.take_chosen(file, FileAction::Save),
            (Answer::Save, None) => self.dialog.open(FileAction::Save, None),
            (Answer::Discard, _) => {
                if let Some(leaving) = self.leaving.take() {
                    self.go_on_with(leaving);
                }
            }
            (Answer::Cancel, _) => self.leaving = None,
        }
        self.window.request_redraw();
    }
}
