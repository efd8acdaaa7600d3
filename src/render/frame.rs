//! All that the host works out for one frame, before any pass is recorded: the camera's pose, which
//! vertices the view selects, and how each class of lines is drawn.
//!
//! Nothing here grows with the number of lines. Of the ground it knows only how far away that is.
//!
//! A *class* is a kind of line in the style, and its *look* is its width, colours and dashes. The
//! *tolerance* is the error that simplifying the lines may make. A *casing* is the border along
//! both sides of a line's centre, as a road has.

use super::far_choice::{FarChoice, ToneChoice};
use super::pens;
use crate::camera::{Frustum, Pose, View};
use crate::geometry::Grid;
use crate::ground::{Cut, Lighting};
use crate::lod::Selection;
use crate::map::Map;
use crate::picture::srgb;
use crate::streaming::FrameDetail;
use crate::style::{Drawn, WidthRule};
use glam::{DVec2, Vec2};

/// Lines with a larger radius in pixels are not traced, since each piece of theirs would be listed
/// in too many blocks of the screen.
const MOST_TRACED_RADIUS: f64 = 64.0;

/// A set of the features that a frame may use. Each is a specialization constant of
/// `shaders/common/frame.glsl`, so that a frame pays nothing for those that it does without. The
/// number of its bit is the constant's id.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Specialization(u32);

impl Specialization {
    pub const NONE: Self = Self(0);
    /// A circle on the ground has a tolerance of its own.
    pub const LENS: Self = Self(1);
    /// A class grows or fades with its distance.
    pub const DYNAMIC_WIDTHS: Self = Self(2);
    /// A class has its width in pixels, not in metres.
    pub const PIXEL_WIDTHS: Self = Self(4);
    pub const DASHES: Self = Self(8);
    /// A class has more than a centre and a casing.
    pub const MANY_STRIPES: Self = Self(16);
    /// Distant lines are drawn from far levels, in which a few segments stand for many.
    pub const FAR_LEVELS: Self = Self(32);
    /// A class is traced. See `Frame::is_traced`.
    pub const TRACES: Self = Self(64);
    /// The lines of a class have different colours, by the value of a field.
    pub const TINTS: Self = Self(128);
    /// The casings of several classes lie beneath all their centres.
    pub const MERGED_CASINGS: Self = Self(256);

    pub const WIDTHS: Self = Self::DYNAMIC_WIDTHS.and(Self::PIXEL_WIDTHS);
    /// The features that take bits in the record which the device makes of each visible segment.
    pub const RECORDS: Self = Self::TRACES.and(Self::TINTS);
    /// The features that read a class's `PenExtras`, the record of its rarer properties.
    pub const EXTRAS: Self = Self::RECORDS.and(Self::MERGED_CASINGS);
    /// The features that every shader needs which draws with a class's `Pen`, the record of its
    /// width and flags.
    pub const PENS: Self = Self::WIDTHS.and(Self::DASHES).and(Self::MANY_STRIPES);

    /// The union of two sets.
    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether this set has any feature of the other.
    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The values of the constants, by id, for a shader that looks only at those in `used`.
    pub fn constants(self, used: Self) -> [u32; 9] {
        std::array::from_fn(|bit| (self.0 & used.0) >> bit & 1)
    }
}

/// What passes need to know of the caller's `DrawOptions`, which describes the fields.
#[derive(Clone, Copy)]
pub struct FrameOptions {
    /// Whether the method of drawing lines is `binned`, the main one, which alone can trace lines
    /// and draw far levels.
    pub is_binned: bool,
    /// The ground and the sky stay transparent.
    pub lines_only: bool,
    /// False too if the method cannot vary a width with the distance.
    pub dynamic_thickness: bool,
    /// Each pixel shows how many segments it has fetched, in place of the lines.
    pub heatmap: bool,
    /// Each vertex that is drawn gets a dot.
    pub vertices: bool,
}

impl FrameOptions {
    /// Whether the picture has the shaded ground, and not the bare fills and lines or their counts.
    pub fn shows_ground(self) -> bool {
        !self.heatmap && !self.lines_only
    }
}

pub struct Frame<'a> {
    pub view: &'a View,
    pub options: FrameOptions,
    /// How much coarser than asked for a window draws this frame, while its lines are still
    /// loading.
    pub detail: FrameDetail,
    pub specialization: Specialization,
    pub pose: Pose,
    pub frustum: Frustum,
    /// No ground in view is fewer metres from the eye than this.
    pub nearest_ground: f64,
    /// How many rows from the top show only sky.
    pub sky_rows: u32,
    /// Whether the ground has a mesh. Without one it hides nothing, and has no depth image.
    pub has_mesh: bool,
    /// Whether that mesh is not flat.
    pub has_hills: bool,
    pub lighting: Lighting,
    /// The metres in a unit of the scene's coordinate system.
    pub metres_per_unit: f64,
    /// The fixed-point grid that all points lie on.
    pub grid: Grid,
    /// Decides for each vertex whether the view's tolerance keeps it.
    pub selection: Selection,
    /// `None` if the frame draws no far levels.
    pub far_choice: Option<FarChoice>,
    /// `None` if the frame draws no lines as a tone.
    pub hairlines: Option<ToneChoice>,
    /// The style's classes, each with its look.
    pub classes: Vec<Drawn<'a>>,
    /// For each class, its width at any scale.
    pub widths: Vec<WidthRule>,
    /// For each class, whether it is *traced*: a pass follows its lines over the terrain's
    /// G-buffer, and measures their width on the screen and not on the ground.
    pub is_traced: Vec<bool>,
    /// Lines are stored in groups, which a new style may give to other classes. This is the class
    /// that draws each group.
    pub group_classes: &'a [u8],
}

fn needs_tracing(width: &WidthRule, has_hills: bool) -> bool {
    if width.in_pixels {
        // On level ground a pixel can work out its own distance from a line, with no tracing.
        has_hills && width.radius_bound(1.0) <= MOST_TRACED_RADIUS
    } else {
        // This line in metres is to keep a least width on the screen, however flat it is seen.
        width.screen_radius > 0.0
    }
}

impl<'a> Frame<'a> {
    /// `view` has had `detail` applied to it, and `cut` is the part of the ground that it shows.
    pub fn new(
        map: &'a Map,
        view: &'a View,
        options: FrameOptions,
        detail: FrameDetail,
        cut: &Cut,
    ) -> Self {
        let pose = cut.pose;
        let selection = map.selection_on(view, cut);
        let classes: Vec<_> = map.styles().drawn().collect();
        let widths: Vec<_> = classes
            .iter()
            .map(|class| class.look.width_rule(options.dynamic_thickness))
            .collect();
        let has_hills = map.ground().has_heights() && view.exaggeration > 0.0;
        let is_traced: Vec<_> = widths
            .iter()
            .map(|width| options.is_binned && needs_tracing(width, has_hills))
            .collect();
        let mut far_choice = None;
        if options.is_binned {
            far_choice = FarChoice::new(
                map.lines(),
                view,
                options.vertices,
                detail.coarse_error(),
                &pose,
            );
        }

        let hairlines = far_choice
            .as_ref()
            .and_then(|far| ToneChoice::new(map.lines(), &widths, far, &pose));

        let mut specialization = Specialization::NONE;
        let mut note = |feature: Specialization, is_used: bool| {
            if is_used {
                specialization = specialization.and(feature);
            }
        };
        note(Specialization::LENS, selection.lens.is_some());
        note(Specialization::FAR_LEVELS, far_choice.is_some());
        note(Specialization::TRACES, is_traced.contains(&true));
        note(Specialization::TINTS, map.lines().has_tints());
        for (class, width) in classes.iter().zip(&widths) {
            note(Specialization::DYNAMIC_WIDTHS, width.is_dynamic());
            note(Specialization::PIXEL_WIDTHS, width.in_pixels);
            note(
                Specialization::DASHES,
                width.is_drawn() && !class.look.dash.is_empty(),
            );
            note(
                Specialization::MANY_STRIPES,
                pens::has_many_stripes(&class.look),
            );
            note(Specialization::MERGED_CASINGS, class.merge_group != 0);
        }

        Self {
            view,
            options,
            detail,
            specialization,
            pose,
            frustum: pose.frustum(),
            nearest_ground: cut.nearest,
            sky_rows: cut.sky_rows(),
            has_mesh: map.ground().has_heights(),
            has_hills,
            lighting: map.info().lighting,
            metres_per_unit: map.metres_per_unit(),
            grid: map.lines().map_lod.grid,
            selection,
            far_choice,
            hairlines,
            classes,
            widths,
            is_traced,
            group_classes: &map.lines().classed.group_classes,
        }
    }

    /// Whether the frame has *ridges* to antialias: edges at which ground hides what is behind it.
    pub fn shows_ridges(&self) -> bool {
        self.has_hills && self.options.shows_ground()
    }

    /// One over the metres at which haze hides half of a colour. That distance grows with the eye's
    /// height, so that distant ridges pale, and a map seen from far above does not. Its 70 km and
    /// the factor on the height are tuned.
    pub fn haze_rate(&self) -> f64 {
        if !self.options.shows_ground() {
            return 0.0;
        }
        self.lighting.haze.unwrap_or(1.0) / (70e3 + 8.0 * self.pose.clearance)
    }

    /// The scene's background colour in linear light, if it sets one.
    pub fn background(&self) -> Option<[f32; 4]> {
        let [red, green, blue] = self.lighting.background?;
        Some([red, green, blue, u8::MAX].map(srgb::byte_to_linear))
    }

    /// Turns a point in the scene's coordinate system into what shaders call a ground position:
    /// metres from the eye, to the camera's right and ahead.
    pub fn ground_position(&self, point: [f64; 2]) -> Vec2 {
        let offset = DVec2::from(point) * self.metres_per_unit - self.pose.eye.truncate();
        let right = self.pose.right.truncate();
        DVec2::new(offset.dot(right), offset.dot(right.perp())).as_vec2()
    }
}
