//! All that the user can set, and ask for.

use super::navigation::Navigation;
use super::rig::Rig;
use crate::geometry::Length;
use crate::render::DrawOptions;
use crate::scene::camera::{Camera, Lens, View};
use crate::scene::file::ViewEntry;
use crate::scene::map::Map;
use crate::scene::style::Look;
use glam::{DVec2, DVec3};
use std::sync::Arc;

/// Seconds.
const SHORT_FLIGHT: f64 = 0.25;
const LONG_FLIGHT: f64 = 1.6;

/// What needs more than the controls to be done.
#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    CopyCommand,
    SaveScreenshot,
    SaveStyle,
    Capture,
    TogglePanel,
    ToggleHelp,
    Dismiss,
    Quit,
}

pub struct Controls {
    pub map: Arc<Map>,
    /// Its size is the window's.
    pub view: View,
    pub options: DrawOptions,
    /// One for each class.
    pub looks: Vec<Look>,
    pub lens_is_pinned: bool,
    pub navigation: Navigation,
    /// In pixels, while it is over the map.
    pub cursor: Option<DVec2>,
}

impl Controls {
    pub fn new(map: Arc<Map>, view: View, options: DrawOptions) -> Self {
        let looks = map.classes.iter().map(|class| class.look.clone()).collect();
        let navigation = Navigation::default();
        Self { map, view, options, looks, lens_is_pinned: view.lens.is_some(), navigation, cursor: None }
    }

    pub fn rig(&self) -> Rig<'_> {
        Rig { view: self.view, metres_per_unit: self.map.placement.metres_per_unit, relief: &*self.map }
    }

    pub fn middle(&self) -> DVec2 {
        DVec2::from(self.view.size.map(f64::from)) / 2.0
    }

    /// In the middle of the frame.
    pub fn metres_a_pixel(&self) -> f64 {
        self.view.camera.range / self.rig().pose().focal
    }

    pub fn ground_under_cursor(&self) -> Option<DVec3> {
        self.rig().ground_under(self.cursor?)
    }

    /// Moves what moves by itself: a flight, a zoom, and a lens that is not pinned.
    pub fn advance(&mut self, seconds: f64) {
        let mut navigation = std::mem::take(&mut self.navigation);
        let most_distance = (self.map.bounds.size().length() * 8.0).clamp(2e3, 3e8);
        self.view.camera = navigation.advance(&self.rig(), seconds, most_distance);
        self.navigation = navigation;
        if let Some(lens) = self.view.lens.filter(|_| !self.lens_is_pinned) {
            let under_cursor =
                self.ground_under_cursor().map(|ground| ground.truncate() / self.map.placement.metres_per_unit);
            self.view.lens = Some(Lens { centre: under_cursor.map_or(lens.centre, Into::into), ..lens });
        }
    }

    pub fn fly_to(&mut self, camera: Camera) {
        self.navigation.fly(self.view.camera, camera, LONG_FLIGHT);
    }

    pub fn frame_data(&mut self) {
        if let Ok(camera) = self.map.camera(&ViewEntry::default(), self.view.size, self.view.exaggeration) {
            self.fly_to(camera);
        }
    }

    /// A short move, which adds to one that is under way.
    pub fn nudge(&mut self, change: impl FnOnce(&mut Camera)) {
        let mut camera = self.navigation.destination(self.view.camera);
        change(&mut camera);
        self.navigation.fly(self.view.camera, camera, SHORT_FLIGHT);
    }

    pub fn toggle_lens(&mut self) {
        let Camera { look_at, range, fov, .. } = self.view.camera;
        // It starts as the opposite of what is around it, so that it shows.
        let tolerance = Length::Pixels(if self.view.tolerance.value() <= 1.0 { 12.0 } else { 0.0 });
        let radius = (range * (fov.to_radians() / 2.0).tan() * 0.4).max(0.01);
        self.view.lens = self.view.lens.is_none().then(|| Lens::new(look_at, radius, tolerance));
        self.lens_is_pinned = false;
    }

    pub fn resize_lens(&mut self, factor: f64) {
        self.view.lens.iter_mut().for_each(|lens| lens.radius = (lens.radius * factor).clamp(0.01, 1e8));
    }
}
