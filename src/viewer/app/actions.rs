//! Carries out what keys and buttons ask for.

use super::App;
use super::leaving::Leaving;
use crate::base::{Error, Result};
use crate::gpu::Capturer;
use crate::scene::{Origin, is_scene_file};
use crate::viewer::action::{Action, FileAction};
use crate::viewer::command::{AccessKeys, absolute, render_command, rounded};
use crate::viewer::measure::MeasuredPath;
use crate::viewer::session::Session;
use crate::viewer::style_files::{self, free_name};
use std::path::{Path, PathBuf};

/// Returns the notice that these files were saved.
fn saved(paths: &[PathBuf]) -> String {
    let names: Vec<_> = paths.iter().map(|path| absolute(path)).collect();
    format!("Saved {}", names.join(" and "))
}

/// Saves the scene. From then on the map counts as loaded from that file.
fn save_scene(session: &mut Session, path: &Path) -> Result<()> {
    session
        .document
        .save(path, &session.layers, &session.controls)?;
    session.recipe = session.recipe.with_origin(Origin::File(path.to_owned()));
    session.is_edited = false;
    Ok(())
}

/// Returns the `localis render` command for the present picture twice: without access keys, to
/// print, and with them, to copy.
///
/// The window takes the command's rounded numbers too, so that both show the very same picture. A
/// map that flags cannot describe is first saved as a scene file, which the command then names.
fn command_for(session: &mut Session) -> Result<[String; 2]> {
    let view = rounded(session.controls.view, &session.controls.map);
    // A zoom that is under way would be thrown off its point.
    if !session.controls.navigation.is_moving() {
        session.controls.view = view;
    }
    if session.is_edited || matches!(session.recipe.origin, Origin::Edited(_)) {
        save_scene(session, &free_name("scene", "toml"))?;
    }
    let controls = &session.controls;
    Ok([AccessKeys::Hidden, AccessKeys::Kept].map(|keys| {
        render_command(
            &session.recipe,
            &view,
            &controls.options,
            controls.display_scale,
            keys,
        )
        .expect("the scene is in a file by now")
    }))
}

impl App {
    pub(super) fn act(&mut self, action: Action) {
        if let Some(outcome) = self.carry_out(action) {
            self.notify(outcome);
        }
        self.window.request_redraw();
    }

    fn dismiss(&mut self) {
        if let Some(session) = &mut self.session {
            session.controls.highlight = Default::default();
            session.measure = None;
            session.search.close();
        }
        self.notice = None;
        self.warnings.is_open = false;
        self.preferences.shows_help = false;
    }

    /// Puts a text on the clipboard, and returns the notice for that. `what` names the text.
    fn copy(&mut self, text: String, what: &str) -> String {
        self.gui.set_clipboard_text(text);
        format!("{what} is on the clipboard")
    }

    /// Returns what to tell the user, if anything. An action that needs a map does nothing while
    /// there is none.
    fn carry_out(&mut self, action: Action) -> Option<Result<String>> {
        let is_restyling = self.session.as_ref().is_some_and(Session::is_restyling);
        let session = self.session.as_mut();
        match action {
            Action::Quit => self.leave(Leaving::Quit),
            Action::TogglePanel => self.preferences.shows_panel ^= true,
            Action::ToggleHelp => self.preferences.shows_help ^= true,
            Action::ToggleWarnings => self.warnings.is_open ^= true,
            Action::Dismiss => self.dismiss(),
            // The map that is being loaded would undo these.
            Action::Remove(_) | Action::Edit(..) | Action::ChooseFile(_)
                if self.opening.is_running() => {}
            // These would start from the old styles, and so lose the edit that is being applied.
            Action::Remove(_) | Action::Edit(..) if is_restyling => {}
            Action::Remove(file) => self.remove(file),
            Action::Edit(file, edit) => session?.edit(file, &edit),
            Action::ChooseFile(file_action) => self
                .dialog
                .open(file_action, session?.document.file.as_deref()),
            Action::Search => {
                session?.search.wants_focus = true;
                self.preferences.shows_panel = true;
            }
            Action::ToggleMeasure => {
                let measure = &mut session?.measure;
                if measure.take().is_none() {
                    *measure = Some(MeasuredPath::default());
                }
            }
            Action::TakePointBack => {
                let session = session?;
                session.measure.as_mut()?.take_back(&session.controls.map);
            }
            Action::CopyMeasure => {
                let summary = session?.measure.as_ref()?.summary();
                (self.print)(&summary);
                return Some(Ok(self.copy(summary, "The measurement")));
            }
            Action::CopyProfile => {
                let table = session?.measure.as_ref()?.profile_as_csv();
                return Some(Ok(self.copy(table, "The profile")));
            }
            Action::CopyCommand => {
                let commands = command_for(session?);
                self.show_title();
                return Some(commands.map(|[printed, copied]| {
                    (self.print)(&printed);
                    self.copy(copied, "The render command")
                }));
            }
            Action::SaveScreenshot => {
                let path = free_name("view", "png");
                let written = session?.with_renderer(|renderer, view, options| {
                    renderer.render(view, options)?.save(&path)
                });
                return Some(written.map(|()| saved(&[path])));
            }
            Action::SaveStyle => {
                let written = style_files::save(session?.controls.map.styles());
                return Some(written.map(|paths| saved(&paths)));
            }
            Action::Capture => {
                let session = session?;
                let path = self
                    .capture
                    .clone()
                    .unwrap_or_else(|| free_name("frame", "rdc"));
                let draw = || {
                    session.with_renderer(|renderer, view, options| renderer.draw(view, options))
                };
                let written =
                    Capturer::new().and_then(|mut capturer| capturer.capture(&path, draw));
                return Some(written.map(|_| saved(&[path])));
            }
        }
        None
    }

    /// Opens, adds or saves the file that was chosen in the dialog.
    pub(super) fn take_chosen(&mut self, path: PathBuf, file_action: FileAction) {
        let (Some(session), FileAction::Save) = (&mut self.session, file_action) else {
            return self.open_files(vec![path], file_action == FileAction::Add);
        };
        // A scene file whose name does not end in .toml would later be taken for a file of lines,
        // so the extension is added. The dialog has not asked whether that longer name may be
        // replaced.
        let renamed = path.with_added_extension("toml");
        let outcome = match (is_scene_file(&path), renamed.exists()) {
            _ if session.is_restyling() => Err(Error::invalid_argument(
                "the last edit is still being applied, so nothing was saved",
                "Save again when it shows",
            )),
            (true, _) => save_scene(session, &path).map(|()| path),
            (false, false) => save_scene(session, &renamed).map(|()| renamed),
            (false, true) => Err(Error::invalid_argument(
                "it exists",
                "Choose it by its whole name to replace it",
            )
            .in_file(&renamed)),
        };
        let leaving = self.leaving.take();
        if let Ok(path) = &outcome {
            session.document.file = Some(path.clone());
            if let Some(leaving) = leaving {
                self.go_on_with(leaving);
            }
        }
        self.show_title();
        self.notify(outcome.map(|path| saved(&[path])));
    }
}
