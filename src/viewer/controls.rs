//! The state that the user steers: the view, the drawing options, the lens and the highlight.

use super::highlight::Highlight;
use super::navigation::Navigation;
use super::rig::Rig;
use crate::base::Result;
use crate::camera::{Camera, Lens, View, ViewEntry};
use crate::geometry::{Bounds, Length};
use crate::map::{Framing, Map, PickOptions};
use crate::render::DrawOptions;
use glam::{DVec2, DVec3};

/// The seconds that a nudge takes, and a flight to another view.
const SHORT_FLIGHT: f64 = 0.25;
const LONG_FLIGHT: f64 = 1.6;
/// `fly_to_show` leaves this many metres around its target, or this share of the target's size if
/// that is more.
const LEAST_MARGIN: f64 = 150.0;
const MARGIN: f64 = 0.15;

pub struct Controls {
    /// The map on show. The legend edits its styles in place.
    pub map: Map,
    /// The view's size is that of the part of the window that the panel leaves.
    pub view: View,
    /// The named views: those of the scene, and those that have been added since.
    pub views: Vec<(String, Camera)>,
    pub highlight: Highlight,
    pub options: DrawOptions,
    /// How many pixels of the window make one pixel of the style.
    pub display_scale: f64,
    /// Whether the lens stays where it is. If not, it follows the cursor.
    pub lens_is_pinned: bool,
    pub navigation: Navigation,
    /// The mouse pointer in the map's pixels, while it is over the map.
    pub cursor: Option<DVec2>,
}

impl Controls {
    pub fn new(map: Map, view: View, options: DrawOptions) -> Self {
        let views = map
            .view_names()
            .map(String::from)
            .zip(map.cameras().iter().copied())
            .collect();
        Self {
            map,
            view,
            views,
            highlight: Highlight::default(),
            options,
            display_scale: 1.0,
            lens_is_pinned: view.lens.is_some(),
            navigation: Navigation::default(),
            cursor: None,
        }
    }

    pub fn rig(&self) -> Rig<'_> {
        Rig {
            view: self.view,
            metres_per_unit: self.map.metres_per_unit(),
            relief: self.map.ground(),
        }
    }

    /// The middle of the frame, in pixels.
    pub fn middle(&self) -> DVec2 {
        DVec2::from(self.view.size.map(f64::from)) / 2.0
    }

    /// The ground in the middle of the frame, in metres.
    pub fn target(&self) -> DVec2 {
        DVec2::from(self.view.camera.look_at) * self.map.metres_per_unit()
    }

    /// The metres that one pixel spans in the middle of the frame.
    pub fn metres_a_pixel(&self) -> f64 {
        self.map.metres_a_pixel(&self.view)
    }

    pub fn ground_under_cursor(&self) -> Option<DVec3> {
        self.rig().ground_under(self.cursor?)
    }

    /// Highlights the feature within `reach` pixels of a click, or clears the highlight if there is
    /// none.
    pub fn pick(&mut self, pixel: DVec2, reach: f64) -> Result<()> {
        let options = PickOptions {
            reach,
            dynamic_thickness: self.options.draws_dynamic_thickness(),
        };
        let as_drawn = self
            .map
            .with_looks(self.map.styles().scaled(self.display_scale));
        self.highlight = match as_drawn.pick(&self.view, pixel.into(), &options)? {
            Some(picked) => Highlight::of(&self.map, picked)?,
            None => Highlight::default(),
        };
        Ok(())
    }

    /// Goes on with a flight or a zoom, and moves a lens that is not pinned to the cursor.
    pub fn advance(&mut self, seconds: f64) {
        let mut navigation = std::mem::take(&mut self.navigation);
        let most_distance = (self.map.lines().bounds().size().length() * 8.0).clamp(2e3, 3e8);
        self.view.camera = navigation.advance(&self.rig(), seconds, most_distance);
        self.navigation = navigation;
        self.move_lens_to_cursor();
    }

    /// Pins the lens under the cursor, even if no frame has shown it there yet, or lets it follow
    /// the cursor again.
    pub fn toggle_pin(&mut self) {
        self.move_lens_to_cursor();
        self.lens_is_pinned ^= true;
    }

    fn move_lens_to_cursor(&mut self) {
        if self.view.lens.is_none() || self.lens_is_pinned {
            return;
        }
        if let Some(ground) = self.ground_under_cursor()
            && let Some(lens) = &mut self.view.lens
        {
            lens.centre = (ground.truncate() / self.map.metres_per_unit()).into();
        }
    }

    pub fn fly_to(&mut self, camera: Camera) {
        self.navigation.fly(self.view.camera, camera, LONG_FLIGHT);
    }

    /// Flies to the view `entry`. Where the entry leaves settings open, the camera frames `bounds`.
    fn fly_to_entry(&mut self, entry: &ViewEntry, bounds: Bounds) {
        let framing = Framing {
            bounds,
            ..self.map.framing()
        };
        if let Ok(camera) = framing.camera(entry, self.view.size, self.view.exaggeration) {
            self.fly_to(camera);
        }
    }

    /// Flies to show `bounds`, which are in metres, and keeps the heading and the tilt.
    pub fn fly_to_show(&mut self, bounds: Bounds) {
        let camera = self.view.camera;
        let entry = ViewEntry {
            heading: Some(camera.heading),
            tilt: Some(camera.tilt),
            fov: Some(camera.fov),
            ..Default::default()
        };
        let margin = (MARGIN * bounds.size().max_element()).max(LEAST_MARGIN);
        self.fly_to_entry(&entry, bounds.grown(margin));
    }

    /// Whether a named view has been added or replaced since the map was loaded.
    pub fn has_new_views(&self) -> bool {
        self.views
            .iter()
            .map(|(_, camera)| camera)
            .ne(self.map.cameras())
    }

    /// Keeps the present camera as a named view, which replaces any view of that name.
    pub fn name_view(&mut self, name: &str) {
        match self.views.iter_mut().find(|(known, _)| known == name) {
            Some((_, camera)) => *camera = self.view.camera,
            None => self.views.push((name.into(), self.view.camera)),
        }
    }

    /// Flies to a view of all the data.
    pub fn frame_data(&mut self) {
        self.fly_to_entry(&ViewEntry::default(), self.map.framing().bounds);
    }

    /// Starts a short flight to a changed camera. The change applies to where any flight under way
    /// would end, so that repeated keys add up.
    pub fn nudge(&mut self, change: impl FnOnce(&mut Camera)) {
        let mut camera = self.navigation.destination(self.view.camera);
        change(&mut camera);
        self.navigation.fly(self.view.camera, camera, SHORT_FLIGHT);
    }

    /// Returns the lens that switching it on would give, in the middle of the frame.
    pub fn new_lens(&self) -> Lens {
        let camera = self.view.camera;
        // A new lens is coarse on a fine map and fine on a coarse one, so that its effect shows.
        let tolerance = Length::Pixels(if self.view.tolerance.value() <= 1.0 {
            12.0
        } else {
            0.0
        });
        let radius = camera.range * (camera.fov.to_radians() / 2.0).tan() * 0.4;
        Lens::new(camera.look_at, radius.max(0.01), tolerance)
    }

    pub fn toggle_lens(&mut self) {
        self.view.lens = match self.view.lens {
            Some(_) => None,
            None => Some(self.new_lens()),
        };
        self.lens_is_pinned = false;
    }

    pub fn resize_lens(&mut self, factor: f64) {
        if let Some(lens) = &mut self.view.lens {
            lens.radius = (lens.radius * factor).clamp(0.01, 1e8);
        }
    }
}
