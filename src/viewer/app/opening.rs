//! Opening maps and taking up changed files, while the window goes on.

use super::App;
use super::leaving::Leaving;
use crate::base::Result;
use crate::camera::{Camera, View};
use crate::map::Map;
use crate::render::DrawOptions;
use crate::scene::Origin;
use crate::viewer::document::Document;
use crate::viewer::dropped::{self, Plan};
use crate::viewer::session::Session;
use crate::viewer::{FirstView, jobs};
use std::path::PathBuf;

/// The same place on another map, which may have another coordinate system.
fn same_view(earlier: Map, view: View) -> FirstView {
    Box::new(move |map: &Map, _| {
        let definition = |map: &Map| {
            map.features()
                .placement
                .crs
                .as_ref()
                .map(|crs| crs.definition().to_owned())
        };
        if definition(map) == definition(&earlier) {
            return Ok(view);
        }
        let look_at = earlier
            .lonlat_of(view.camera.look_at)
            .and_then(|[longitude, latitude]| map.locate(longitude, latitude).ok());
        let camera = look_at.map_or(map.default_view().camera, |look_at| Camera {
            look_at,
            ..view.camera
        });
        Ok(View {
            camera,
            lens: None,
            ..view
        })
    })
}

impl App {
    pub(super) fn open(&mut self, Plan { recipe, is_new_map }: Plan) {
        let Some(controls) = self.session.as_ref().map(|session| &session.controls) else {
            return;
        };
        let first_view = match is_new_map {
            true => Box::new(|map: &Map, size| {
                let entry = map.info().view_entry(None)?;
                Ok(View {
                    size,
                    camera: map.framing().camera(entry, size, map.info().exaggeration)?,
                    ..map.default_view()
                })
            }),
            false => same_view(controls.map.clone(), controls.view),
        };
        self.keeps_document = !is_new_map;
        self.warnings.expect_new_map();
        self.opening = jobs::open(
            self.pipelines.clone(),
            recipe,
            first_view,
            controls.view.size,
            DrawOptions::default(),
        );
        self.window.request_redraw();
    }

    pub(super) fn open_files(&mut self, paths: Vec<PathBuf>, added: bool) {
        let Some(session) = &self.session else { return };
        let Session {
            recipe,
            layers,
            controls,
            ..
        } = session;
        // A flag would take the place of a scene's own rasters, and named views are kept in a scene
        // too.
        let is_edited =
            session.is_edited || recipe.origin.scene_file().is_some() || controls.views.len() > 1;
        match dropped::plan(
            recipe,
            is_edited,
            || layers.scene_to_change(controls),
            paths,
            added,
        ) {
            Ok(plan) if plan.is_new_map => self.leave(Leaving::Open(plan.into())),
            Ok(plan) => self.open(plan),
            Err(error) => self.tell(Err(error)),
        }
    }

    pub(super) fn remove(&mut self, file: usize) {
        let Some(Session {
            recipe,
            layers,
            controls,
            ..
        }) = &self.session
        else {
            return;
        };
        let mut scene = layers.scene_to_change(controls);
        let mut files = layers.files().iter();
        scene.lines.retain(|_| files.next() != Some(&file));
        self.open(Plan {
            recipe: recipe.with_origin(Origin::Edited(scene.into())),
            is_new_map: false,
        });
    }

    /// Files come one event at a time, and wait for their turn while another map opens.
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
        self.session.iter().for_each(|session| {
            self.window
                .set_title(&format!("{} - localis", session.recipe.name()))
        });
    }

    pub(super) fn take_finished_jobs(&mut self) -> Result<()> {
        match self.opening.poll()? {
            Some(Ok(opened)) => {
                let document = match &self.session {
                    Some(session) if self.keeps_document => session.document.edited(),
                    _ => Document::of(&opened.recipe.origin),
                };
                self.session = Some(Session::new(opened, document));
                self.warnings.start_with_new_map();
                self.notice = None;
                self.show_title();
            }
            // With no map to fall back on, there is nothing to show.
            Some(Err(error)) if self.session.is_none() => return Err(error),
            Some(Err(error)) => self.tell(Err(error)),
            None => {}
        }
        if let Some(error) = self
            .session
            .as_mut()
            .map(Session::poll)
            .transpose()?
            .flatten()
        {
            self.tell(Err(error));
        }
        Ok(())
    }

    pub(super) fn reload_styles(&mut self) {
        if self.is_busy() {
            return;
        }
        match self
            .session
            .as_mut()
            .map_or(Ok(false), Session::reload_styles)
        {
            Ok(false) => {}
            Ok(true) => self.tell(Ok("The style was reloaded".into())),
            Err(error) => self.tell(Err(error)),
        }
    }
}
