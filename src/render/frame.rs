//! One frame, as the host works it out. Nothing in it grows with the lines, and of the ground it
//! knows only how far from the eye that is.

use super::far_choice::FarChoice;
use super::options::{DrawOptions, Method};
use super::pages::Detail;
use super::pens;
use crate::camera::{Frustum, Lens, Pose, View};
use crate::geometry::Grid;
use crate::ground::{Cut, Lighting};
use crate::lod::Selection;
use crate::map::Map;
use crate::picture::srgb;
use crate::style::{Drawn, WidthRule};
use glam::{DVec2, Vec2};

/// The specialization constants of `common/frame.glsl`, as bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Specialization(u32);

impl Specialization {
    pub const NONE: Self = Self(0);
    pub const LENS: Self = Self(1);
    pub const DYNAMIC_WIDTHS: Self = Self(2);
    pub const PIXEL_WIDTHS: Self = Self(4);
    pub const DASHES: Self = Self(8);
    pub const MANY_STRIPES: Self = Self(16);
    pub const FAR_LEVELS: Self = Self(32);
    pub const TRACES: Self = Self(64);
    pub const TINTS: Self = Self(128);
    pub const MERGED_CASINGS: Self = Self(256);
    pub const WIDTHS: Self = Self::DYNAMIC_WIDTHS.and(Self::PIXEL_WIDTHS);
    /// What takes bits of a visible segment.
    pub const RECORDS: Self = Self::TRACES.and(Self::TINTS);
    /// What a pen needs its second record for.
    pub const EXTRAS: Self = Self::RECORDS.and(Self::MERGED_CASINGS);
    pub const PENS: Self = Self::WIDTHS.and(Self::DASHES).and(Self::MANY_STRIPES);

    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }

    /// Leaves out what a shader has no use for, so that it is not compiled again when that changes.
    pub fn constants(self, used: Self) -> [u32; 9] {
        std::array::from_fn(|bit| (self.0 & used.0) >> bit & 1)
    }
}

/// What the line pass writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    Colors,
    /// How many segments each pixel fetched.
    Tests,
}

pub struct Frame<'a> {
    pub view: &'a View,
    pub options: &'a DrawOptions,
    pub detail: Detail,
    pub output: Output,
    pub specialization: Specialization,

    pub pose: Pose,
    pub frustum: Frustum,
    /// Metres from the eye down to the ground.
    pub clearance: f64,
    /// No ground in view is fewer metres from the eye than this.
    pub nearest_ground: f64,
    /// The rows from the top that show only sky.
    pub sky_rows: u32,
    pub has_hills: bool,
    pub lighting: Lighting,
    pub metres_per_unit: f64,

    pub grid: Grid,
    pub selection: Selection,
    /// It is `None` where the frame draws no far levels.
    pub far_choice: Option<FarChoice>,
    pub classes: Vec<Drawn<'a>>,
    /// One for each class, as the options have it drawn.
    pub widths: Vec<WidthRule>,
    /// For each class, whether its lines are followed on the screen.
    pub is_traced: Vec<bool>,
    /// The class that draws each group of clusters.
    pub group_classes: &'a [u8],
}

/// On level ground a pixel can measure its own way to a line. The widest lines are left to that on
/// hills too, since each piece of theirs would be listed in too many blocks.
fn needs_tracing(width: &WidthRule, has_hills: bool) -> bool {
    let radius = width.radius_bound(1.0);
    if width.in_pixels {
        has_hills && radius <= 64.0
    } else {
        width.screen_radius > 0.0
    }
}

impl<'a> Frame<'a> {
    /// `view` has had `detail` applied to it.
    pub fn new(
        map: &'a Map,
        view: &'a View,
        options: &'a DrawOptions,
        detail: Detail,
        cut: &Cut,
    ) -> Self {
        let pose = cut.pose;
        let selection = map.selection_on(view, cut);
        let is_binned = options.method == Method::Binned;
        let classes: Vec<_> = map.styles().drawn().collect();
        let widths: Vec<_> = classes
            .iter()
            .map(|class| class.look.width_rule(options.draws_dynamic_thickness()))
            .collect();
        let has_dashes = classes
            .iter()
            .zip(&widths)
            .any(|(class, width)| width.is_drawn() && !class.look.dash.is_empty());
        let has_many_stripes = classes
            .iter()
            .any(|class| pens::has_many_stripes(&class.look));
        let has_hills = map.ground().has_heights() && view.exaggeration > 0.0;
        let is_traced: Vec<_> = widths
            .iter()
            .map(|width| is_binned && needs_tracing(width, has_hills))
            .collect();
        let far_choice = FarChoice::new(map.lines(), view, options, detail.coarse_error(), &pose);
        let specialization = (Specialization::LENS.when(selection.lens.is_some()))
            .and(Specialization::DYNAMIC_WIDTHS.when(widths.iter().any(WidthRule::is_dynamic)))
            .and(Specialization::PIXEL_WIDTHS.when(widths.iter().any(|width| width.in_pixels)))
            .and(Specialization::DASHES.when(has_dashes))
            .and(Specialization::MANY_STRIPES.when(has_many_stripes))
            .and(Specialization::FAR_LEVELS.when(far_choice.is_some()))
            .and(Specialization::TRACES.when(is_traced.contains(&true)))
            .and(Specialization::TINTS.when(map.lines().has_tints()))
            .and(
                Specialization::MERGED_CASINGS
                    .when(classes.iter().any(|class| class.merge_group != 0)),
            );
        Self {
            view,
            options,
            detail,
            output: if options.heatmap {
                Output::Tests
            } else {
                Output::Colors
            },
            specialization,
            pose,
            frustum: pose.frustum(),
            clearance: pose.clearance,
            nearest_ground: cut.nearest,
            sky_rows: cut.sky_rows(),
            has_hills,
            lighting: map.info().lighting,
            metres_per_unit: map.metres_per_unit(),
            grid: map.lines().map_lod.grid,
            selection,
            far_choice,
            classes,
            widths,
            is_traced,
            group_classes: &map.lines().classed.group_classes,
        }
    }

    /// Whether the picture has the shaded ground, and not the bare fills and lines or their counts.
    pub fn shows_ground(&self) -> bool {
        self.options.shows_ground()
    }

    /// The inverse of the distance at which haze hides half of a colour. Distant ridges pale, and a
    /// map seen from far above does not.
    pub fn haze_rate(&self) -> f64 {
        if self.shows_ground() {
            self.lighting.haze.unwrap_or(1.0) / (70e3 + 8.0 * self.clearance)
        } else {
            0.0
        }
    }

    /// In linear light.
    pub fn background(&self) -> Option<[f32; 4]> {
        self.lighting
            .background
            .map(|[red, green, blue]| [red, green, blue, u8::MAX].map(srgb::byte_to_linear))
    }

    /// Whether the view has a lens that the selection has no use for, since all of the grid lies
    /// inside it.
    pub fn lens_holds_all(&self) -> bool {
        let holds_origin = |lens: Lens| {
            (DVec2::from(lens.centre) * self.metres_per_unit).distance(self.grid.origin)
                < lens.radius
        };
        self.selection.lens.is_none() && self.view.lens.is_some_and(holds_origin)
    }

    /// Turns a point in the units of the scene's CRS into what shaders call a ground position:
    /// metres from the eye, to the camera's right and ahead.
    pub fn ground_position(&self, point: [f64; 2]) -> Vec2 {
        let offset = DVec2::from(point) * self.metres_per_unit - self.pose.eye.truncate();
        let right = self.pose.right.truncate();
        DVec2::new(offset.dot(right), offset.dot(right.perp())).as_vec2()
    }
}
