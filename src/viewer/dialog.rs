//! The dialog in which a file is chosen. It is drawn in the window, so it needs nothing of the
//! desktop.

use super::action::FileAction;
use egui_file_dialog::{DialogState, FileDialog};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Dialog {
    shown: Option<(Box<FileDialog>, FileAction)>,
    /// The folder of the last file that was chosen, where the next dialog starts.
    folder: Option<PathBuf>,
}

impl Dialog {
    pub fn is_open(&self) -> bool {
        self.shown.is_some()
    }

    pub fn close(&mut self) {
        self.shown = None;
    }

    /// Opens the dialog. For saving it offers the file `scene`, if there is one.
    pub fn open(&mut self, file_action: FileAction, scene: Option<&Path>) {
        let title = match file_action {
            FileAction::Open => "Open a map or a scene",
            FileAction::Add => "Add lines, heights, an image or a style",
            FileAction::Save => "Save the scene",
        };
        let mut dialog = FileDialog::new()
            .title(title)
            .default_file_name("scene.toml")
            .anchor(egui::Align2::CENTER_CENTER, [0.0; 2])
            .default_size([560.0, 320.0]);
        if let Some(folder) = &self.folder {
            dialog = dialog.initial_directory(folder.clone());
        }
        if file_action == FileAction::Save {
            if let Some(scene) = scene
                && let Ok(scene) = std::path::absolute(scene)
            {
                if let Some(folder) = scene.parent() {
                    dialog = dialog.initial_directory(folder.into());
                }
                if let Some(name) = scene.file_name().and_then(|name| name.to_str()) {
                    dialog = dialog.default_file_name(name);
                }
            }
            dialog = dialog
                .add_save_extension("Scene", "toml")
                .default_save_extension("Scene");
            dialog.save_file();
        } else {
            dialog.pick_file();
        }
        self.shown = Some((dialog.into(), file_action));
    }

    /// Draws the dialog if it is open. Returns the file in the frame in which it is chosen.
    pub fn show(&mut self, context: &egui::Context) -> Option<(PathBuf, FileAction)> {
        let (dialog, file_action) = self.shown.as_mut()?;
        // The dialog's text fields are black in any theme, and need light letters.
        context.set_theme(egui::Theme::Dark);
        dialog.update(context);
        context.set_theme(egui::Theme::Light);
        let chosen = dialog.take_picked().map(|path| (path, *file_action));
        if *dialog.state() != DialogState::Open {
            self.shown = None;
            context.request_repaint();
        }
        if let Some((path, _)) = &chosen
            && let Some(folder) = path.parent()
        {
            self.folder = Some(folder.into());
        }
        chosen
    }
}
