//! Carries out what keys and buttons ask for.

use super::App;
use super::leaving::Leaving;
use crate::base::{Error, Result};
use crate::gpu::Capturer;
use crate::scene::{Origin, is_scene_file};
use crate::viewer::action::{Action, FileAction};
use crate::viewer::command::{Keys, render_command, rounded};
use crate::viewer::measure::Measure;
use crate::viewer::session::Session;
use crate::viewer::style_files::{self, free_name};
use std::path::{Path, PathBuf};

fn saved(paths: &[PathBuf]) -> String {
    let names: Vec<_> = paths
        .iter()
        .map(|path| {
            std::path::absolute(path)
                .as_ref()
                .unwrap_or(path)
                .display()
                .to_string()
        })
        .collect();
    format!("Saved {}", names.join(" and "))
}

/// From then on the map counts as being from that file.
fn save_scene(session: &mut Session, path: &Path) -> Result<()> {
    session
        .document
        .save(path, &session.layers, &session.controls)?;
    session.recipe = session.recipe.with_origin(Origin::File(path.to_owned()));
    session.is_edited = false;
    Ok(())
}

/// The window takes the command's round numbers too, so that both show the very same picture. What
/// flags cannot say is saved as a scene, which the command then names. Returns the command to
/// print, and the one to copy.
fn command_for(session: &mut Session) -> Result<[String; 2]> {
    let view = rounded(session.controls.view, &session.controls.map);
    // A zoom that is under way would be thrown off its point.
    if !session.controls.navigation.is_moving() {
        session.controls.view = view;
    }
    let command = |Session {
                       recipe, controls, ..
                   }: &Session,
                   keys| {
        render_command(
            recipe,
            &view,
            &controls.options,
            controls.display_scale,
            keys,
        )
    };
    if session.is_edited || command(session, Keys::Kept).is_none() {
        save_scene(session, &free_name("scene", "toml"))?;
    }
    Ok([Keys::Hidden, Keys::Kept]
        .map(|keys| command(session, keys).expect("the scene is in a file by now")))
}

impl App {
    pub(super) fn act(&mut self, action: Action) {
        match action {
            Action::Quit => self.leave(Leaving::Quit),
            Action::TogglePanel => self.preferences.shows_panel ^= true,
            Action::ToggleHelp => self.preferences.shows_help ^= true,
            Action::ToggleWarnings => self.warnings.is_open ^= true,
            Action::Dismiss => self.dismiss(),
            // The map that is on its way would undo these.
            Action::Remove(_) | Action::Edit(..) | Action::ChooseFile(_)
                if self.opening.is_running() => {}
            Action::Remove(file) => self.remove(file),
            _ => self
                .act_on_map(action)
                .into_iter()
                .for_each(|outcome| self.tell(outcome)),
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

    fn copy(&mut self, text: String, what: &str) -> String {
        self.gui.set_clipboard_text(text);
        format!("{what} is on the clipboard")
    }

    /// Returns what to tell the user, if anything.
    fn act_on_map(&mut self, action: Action) -> Option<Result<String>> {
        let session = self.session.as_mut()?;
        match action {
            Action::ChooseFile(file_action) => self
                .dialog
                .open(file_action, session.document.file.as_deref()),
            Action::Edit(file, edit) => session.edit(file, &edit),
            Action::Search => {
                self.preferences.shows_panel = true;
                session.search.wants_focus = true;
            }
            Action::ToggleMeasure => {
                session.measure = session.measure.is_none().then(Measure::default)
            }
            Action::TakePointBack => session.measure.as_mut()?.take_back(&session.controls.map),
            Action::CopyMeasure => {
                let summary = session.measure.as_ref()?.summary();
                (self.print)(&summary);
                return Some(Ok(self.copy(summary, "The measurement")));
            }
            Action::CopyProfile => {
                let table = session.measure.as_ref()?.profile_as_csv();
                return Some(Ok(self.copy(table, "The profile")));
            }
            Action::CopyCommand => {
                let command = command_for(session).inspect(|[printed, _]| (self.print)(printed));
                self.show_title();
                return Some(command.map(|[_, copied]| self.copy(copied, "The render command")));
            }
            Action::SaveScreenshot => {
                let path = free_name("view", "png");
                let written = session.with_renderer(|renderer, view, options| {
                    renderer.render(view, options)?.save(&path)
                });
                return Some(written.map(|()| saved(&[path])));
            }
            Action::SaveStyle => {
                return Some(
                    style_files::save(session.controls.map.styles()).map(|paths| saved(&paths)),
                );
            }
            Action::Capture => {
                let path = self
                    .capture
                    .clone()
                    .unwrap_or_else(|| free_name("frame", "rdc"));
                let draw = || {
                    session.with_renderer(|renderer, view, options| renderer.draw(view, options))
                };
                return Some(
                    Capturer::new()
                        .and_then(|mut capturer| capturer.capture(&path, draw))
                        .map(|_| saved(&[path])),
                );
            }
            Action::Quit
            | Action::TogglePanel
            | Action::ToggleHelp
            | Action::ToggleWarnings
            | Action::Dismiss
            | Action::Remove(_) => {}
        }
        None
    }

    pub(super) fn take_chosen(&mut self, path: PathBuf, file_action: FileAction) {
        let (Some(session), FileAction::Save) = (&mut self.session, file_action) else {
            return self.open_files(vec![path], file_action == FileAction::Add);
        };
        // Under another name, a scene would be taken for a line file. The dialog has not asked
        // about that name.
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
        self.tell(outcome.map(|path| saved(&[path])));
    }
}
