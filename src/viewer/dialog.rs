//! The dialog in which a file is chosen. It is drawn in the window, so it needs nothing of the
//! desktop.

use super::action::FileAction;
use egui_file_dialog::{DialogState, FileDialog};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub struct Dialog {
    shown: Option<(Box<FileDialog>, FileAction)>,
    /// That of the last file that was chosen.
    folder: Option<PathBuf>,
}

impl Dialog {
    pub fn is_open(&self) -> bool {
        self.shown.is_some()
    }

    pub fn close(&mut self) {
        self.shown = None;
    }

    /// `scene` is the file that saving offers.
    pub fn open(&mut self, file_action: FileAction, scene: Option<&Path>) {
        let scene = if file_action == FileAction::Save {
            scene
        } else {
            None
        };
        let scene = scene.and_then(|path| std::path::absolute(path).ok());
        let folder = scene
            .as_ref()
            .and_then(|path| path.parent())
            .map(Path::to_owned)
            .or(self.folder.clone());
        let name = scene
            .as_ref()
            .and_then(|path| path.file_name()?.to_str())
            .unwrap_or("scene.toml");
        let title = match file_action {
            FileAction::Open => "Open a map or a scene",
            FileAction::Add => "Add lines, heights, an image or a style",
            FileAction::Save => "Save the scene",
        };
        let mut dialog = FileDialog::new()
            .title(title)
            .default_file_name(name)
            .anchor(egui::Align2::CENTER_CENTER, [0.0; 2]);
        dialog = dialog.default_size([560.0, 320.0]);
        if let Some(folder) = folder {
            dialog = dialog.initial_directory(folder);
        }
        match file_action {
            FileAction::Save => {
                dialog = dialog
                    .add_save_extension("Scene", "toml")
                    .default_save_extension("Scene");
                dialog.save_file();
            }
            FileAction::Open | FileAction::Add => dialog.pick_file(),
        }
        self.shown = Some((dialog.into(), file_action));
    }

    /// Gives the file once it has been chosen.
    pub fn show(&mut self, context: &egui::Context) -> Option<(PathBuf, FileAction)> {
        let (dialog, file_action) = self.shown.as_mut()?;
        // Its fields are black in any theme, and need light letters.
        context.set_theme(egui::Theme::Dark);
        dialog.update(context);
        context.set_theme(egui::Theme::Light);
        let chosen = dialog.take_picked().map(|path| (path, *file_action));
        if *dialog.state() != DialogState::Open {
            self.shown = None;
            context.request_repaint();
        }
        self.folder = chosen
            .as_ref()
            .and_then(|(path, _)| path.parent())
            .map(Path::to_owned)
            .or(self.folder.take());
        chosen
    }
}
