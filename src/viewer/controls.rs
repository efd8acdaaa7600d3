//! All that the user can set, and ask for.

use super::highlight::Highlight;
use super::navigation::Navigation;
use super::rig::Rig;
use crate::base::Result;
use crate::camera::{Camera, Lens, View, ViewEntry};
use crate::geometry::{Bounds, Length};
use crate::map::{Framing, Map, PickOptions};
use crate::render::DrawOptions;
use glam::{DVec2, DVec3};

/// How long a nudge and a flight to another view take, in seconds.
const SHORT_FLIGHT: f64 = 0.25;
const LONG_FLIGHT: f64 = 1.6;
/// What is flown to is shown with this many metres around it, or this share of its size if that is
/// more.
const LEAST_MARGIN: f64 = 150.0;
const MARGIN: f64 = 0.15;

pub struct Controls {
    /// The legend edits its styles.
    pub map: Map,
    /// Its size is that of the part of the window that the panel leaves.
    pub view: View,
    /// The named views: those of the scene, and those that have been added since.
    pub views: Vec<(String, Camera)>,
    pub highlight: Highlight,
    pub options: DrawOptions,
    /// The window's pixels to one pixel of the style.
    pub display_scale: f64,
    pub lens_is_pinned: bool,
    pub navigation: Navigation,
    /// The mouse pointer in the map's pixels, while it is over the map.
    pub cursor: Option<DVec2>,
}

impl Controls {
    pub fn new(map: Map, view: View, options: DrawOptions) -> Self {
        let navigation = Navigation::default();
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
            navigation,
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

    pub fn middle(&self) -> DVec2 {
        DVec2::from(self.view.size.map(f64::from)) / 2.0
    }

    /// The ground in the middle of the frame, in metres.
    pub fn target(&self) -> DVec2 {
        DVec2::from(self.view.camera.look_at) * self.map.metres_per_unit()
    }

    /// The scale in the middle of the frame.
    pub fn metres_a_pixel(&self) -> f64 {
        self.map.metres_a_pixel(&self.view)
    }

    pub fn ground_under_cursor(&self) -> Option<DVec3> {
        self.rig().ground_under(self.cursor?)
    }

    /// Highlights the feature within `reach` pixels of a click. A view that cannot be drawn has
    /// none.
    pub fn pick(&mut self, pixel: DVec2, reach: f64) -> Result<()> {
        let options = PickOptions {
            reach,
            dynamic_thickness: self.options.draws_dynamic_thickness(),
        };
        let as_drawn = self
            .map
            .with_looks(self.map.styles().scaled(self.display_scale));
        let picked = as_drawn.pick(&self.view, pixel.into(), &options)?;
        self.highlight = picked
            .map(|picked| Highlight::of(&self.map, picked))
            .transpose()?
            .unwrap_or_default();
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
    /// again.
    pub fn toggle_pin(&mut self) {
        self.move_lens_to_cursor();
        self.lens_is_pinned ^= true;
    }

    fn move_lens_to_cursor(&mut self) {
        if let Some(lens) = self.view.lens.filter(|_| !self.lens_is_pinned) {
            let under_cursor = self
                .ground_under_cursor()
                .map(|ground| ground.truncate() / self.map.metres_per_unit());
            self.view.lens = Some(Lens {
                centre: under_cursor.map_or(lens.centre, Into::into),
                ..lens
            });
        }
    }

    pub fn fly_to(&mut self, camera: Camera) {
        self.navigation.fly(self.view.camera, camera, LONG_FLIGHT);
    }

    /// Keeps the heading and the tilt. `bounds` are in metres.
    pub fn fly_to_show(&mut self, bounds: Bounds) {
        let Camera {
            heading, tilt, fov, ..
        } = self.view.camera;
        let entry = ViewEntry {
            heading: Some(heading),
            tilt: Some(tilt),
            fov: Some(fov),
            ..Default::default()
        };
        let bounds = bounds.grown((MARGIN * bounds.size().max_element()).max(LEAST_MARGIN));
        if let Ok(camera) = (Framing {
            bounds,
            ..self.map.framing()
        })
        .camera(&entry, self.view.size, self.view.exaggeration)
        {
            self.fly_to(camera);
        }
    }

    /// Keeps the present view under a name, in place of any that has it.
    pub fn name_view(&mut self, name: &str) {
        match self.views.iter_mut().find(|(known, _)| known == name) {
            Some((_, camera)) => *camera = self.view.camera,
            None => self.views.push((name.into(), self.view.camera)),
        }
    }

    pub fn frame_data(&mut self) {
        if let Ok(camera) = self.map.framing().camera(
            &ViewEntry::default(),
            self.view.size,
            self.view.exaggeration,
        ) {
            self.fly_to(camera);
        }
    }

    /// Starts a short flight, from where any flight that is under way would end.
    pub fn nudge(&mut self, change: impl FnOnce(&mut Camera)) {
        let mut camera = self.navigation.destination(self.view.camera);
        change(&mut camera);
        self.navigation.fly(self.view.camera, camera, SHORT_FLIGHT);
    }

    pub fn new_lens(&self) -> Lens {
        let Camera {
            look_at,
            range,
            fov,
            ..
        } = self.view.camera;
        // A new lens is coarse on a fine map and fine on a coarse one, so that its effect shows.
        let tolerance = Length::Pixels(if self.view.tolerance.value() <= 1.0 {
            12.0
        } else {
            0.0
        });
        Lens::new(
            look_at,
            (range * (fov.to_radians() / 2.0).tan() * 0.4).max(0.01),
            tolerance,
        )
    }

    pub fn toggle_lens(&mut self) {
        self.view.lens = self.view.lens.is_none().then(|| self.new_lens());
        self.lens_is_pinned = false;
    }

    pub fn resize_lens(&mut self, factor: f64) {
        self.view
            .lens
            .iter_mut()
            .for_each(|lens| lens.radius = (lens.radius * factor).clamp(0.01, 1e8));
    }
}
