//! Opens maps in the background and takes up changed style files, while the window stays usable.

use super::App;
use super::leaving::Leaving;
use crate::base::Result;
use crate::camera::View;
use crate::map::Map;
use crate::render::DrawOptions;
use crate::scene::Origin;
use crate::viewer::document::SceneDocument;
use crate::viewer::dropped::{self, OpenPlan};
use crate::viewer::layers::crs_definition;
use crate::viewer::session::Session;
use crate::viewer::{FirstView, jobs};
use std::path::PathBuf;

/// Keeps the view of the `earlier` map for the next map, which may have another coordinate system.
fn same_view(earlier: Map, mut view: View) -> FirstView {
    Box::new(move |map: &Map, _| {
        if crs_definition(map) == crs_definition(&earlier) {
            return Ok(view);
        }
        view.lens = None;
        if let Some([longitude, latitude]) = earlier.lonlat_of(view.camera.look_at)
            && let Ok(look_at) = map.locate(longitude, latitude)
        {
            view.camera.look_at = look_at;
        } else {
            view.camera = map.default_view().camera;
        }
        Ok(view)
    })
}

/// Returns a new map's own first view, framed for `size` pixels.
fn own_view(map: &Map, size: [u32; 2]) -> Result<View> {
    let entry = map.info().view_entry(None)?;
    let camera = map.framing().camera(entry, size, map.info().exaggeration)?;
    Ok(View {
        size,
        camera,
        ..map.default_view()
    })
}

impl App {
    /// Starts to load a map, which replaces the one on show when it is ready.
    pub(super) fn open(&mut self, OpenPlan { recipe, is_new_map }: OpenPlan) {
        let Some(Session { controls, .. }) = &self.session else {
            return;
        };
        let first_view = if is_new_map {
            Box::new(own_view)
        } else {
            same_view(controls.map.clone(), controls.view)
        };
        self.keeps_document = !is_new_map;
        self.warnings.expect_new_map();
        self.opening = jobs::open(
            self.pipelines.clone(),
            self.allowance,
            recipe,
            first_view,
            controls.view.size,
            DrawOptions::default(),
        );
        self.window.request_redraw();
    }

    /// Opens files as a new map, or adds them to the map on show. See `dropped::plan`.
    pub(super) fn open_files(&mut self, paths: Vec<PathBuf>, added: bool) {
        let Some(session) = &self.session else { return };
        let Session {
            recipe,
            layers,
            controls,
            ..
        } = session;
        // The map must be reloaded as an edited scene if its recipe would lose something. A raster
        // given as a flag would replace a scene file's own rasters, and only a scene holds named
        // views.
        let is_edited =
            session.is_edited || recipe.origin.scene_file().is_some() || controls.has_new_views();
        match dropped::plan(
            recipe,
            is_edited,
            || layers.scene_to_change(controls),
            paths,
            added,
        ) {
            Ok(plan) if plan.is_new_map => self.leave(Leaving::Open(plan.into())),
            Ok(plan) => self.open(plan),
            Err(error) => self.notify(Err(error)),
        }
    }

    /// Loads the map again without one of its files.
    pub(super) fn remove(&mut self, file: usize) {
        let Some(session) = &self.session else { return };
        let mut scene = session.layers.scene_to_change(&session.controls);
        scene.lines.remove(session.layers.rank_of(file));
        self.open(OpenPlan {
            recipe: session.recipe.with_origin(Origin::Edited(scene.into())),
            is_new_map: false,
        });
    }

    /// Opens the dropped files together. They arrive one event at a time, and wait here while the
    /// viewer is busy or is asking about unsaved edits.
    pub(super) fn open_dropped(&mut self) {
        if self.session.is_some()
            && !self.dropped.is_empty()
            && !self.is_busy()
            && self.leaving.is_none()
        {
            let paths = std::mem::take(&mut self.dropped);
            self.open_files(paths, false);
        }
    }

    pub(super) fn show_title(&self) {
        if let Some(session) = &self.session {
            self.window
                .set_title(&format!("{} - localis", session.recipe.name()));
        }
    }

    pub(super) fn take_finished_jobs(&mut self) -> Result<()> {
        match self.opening.poll()? {
            Some(Ok(opened)) => {
                let document = match &self.session {
                    Some(session) if self.keeps_document => session.document.edited(),
                    _ => SceneDocument::of(&opened.recipe.origin),
                };
                self.session = Some(Session::new(opened, document));
                self.warnings.start_with_new_map();
                self.notice = None;
                self.show_title();
            }
            // With no map to fall back on, there is nothing to show.
            Some(Err(error)) if self.session.is_none() => return Err(error),
            Some(Err(error)) => self.notify(Err(error)),
            None => {}
        }
        if let Some(session) = &mut self.session
            && let Some(error) = session.poll()?
        {
            self.notify(Err(error));
        }
        Ok(())
    }

    pub(super) fn reload_styles(&mut self) {
        if self.is_busy() {
            return;
        }
        let Some(session) = &mut self.session else {
            return;
        };
        match session.reload_styles() {
            Ok(false) => {}
            Ok(true) => self.notify(Ok("The style was reloaded".into())),
            Err(error) => self.notify(Err(error)),
        }
    }
}
