//! The cut: all of the ground that one view draws. It has the patches of the mesh, the tiles of
//! heights, and bounds on that very surface.
//!
//! The bounds come from the tiles that are drawn, and not from the rasters. So they hold for the
//! coarse ground that stands in while tiles are on their way, and nothing has to be read that the
//! view does not show.

use super::detail::{Chooser, ENTRIES_PER_TILE, GroundBox, TileChoice};
use super::gathering::Gathering;
use super::height_tile::{HeightTile, NO_HEIGHTS, union};
use super::mesh::Mesh;
use super::surface::Ground;
use super::tiling::TileKey;
use crate::base::Result;
use crate::camera::{Frustum, Pose, Relief, View};
use crate::geometry::Bounds;
use foldhash::HashSet;
use glam::DVec2;
use std::sync::Arc;

/// The plane around the terrain counts as ending this many metres from the eye.
const FARTHEST: f64 = 1e13;

/// The most tiles that a view may use. A view that would need more gets coarser ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Budget {
    pub heights: usize,
    pub image: usize,
}

impl Budget {
    /// The budget for a frame of this many pixels. It doubles in steps, so that resizing a window
    /// rarely changes it.
    pub fn for_frame([width, height]: [u32; 2]) -> Self {
        const PIXELS_PER_STEP: u64 = 1920 * 1200 / 2;
        let steps = (u64::from(width) * u64::from(height))
            .div_ceil(PIXELS_PER_STEP)
            .next_power_of_two()
            .min(8) as usize;
        Self {
            heights: 112 * steps,
            image: 240 * steps,
        }
    }

    /// The most entries that the shaders' lookup tables need, for the heights and the image
    /// together.
    pub fn most_entries(self) -> usize {
        (self.heights + self.image) * ENTRIES_PER_TILE
    }
}

#[derive(Default)]
pub struct Cut {
    pub pose: Pose,
    pub mesh: Mesh,
    /// About how far the nearest ground is, in metres. The distances that choose tiles use it as
    /// the eye's height above every point.
    pub eye_height: f64,
    pub heights: TileChoice,
    /// The chosen tiles that are in memory. Only a streaming ground may lack some.
    pub height_tiles: Vec<(TileKey, Arc<HeightTile>)>,
    /// The tiles that a streaming ground needed and lacked, the coarsest first.
    missing: Vec<TileKey>,
    /// Boxes around all ground that is in view.
    boxes: Vec<GroundBox>,
    /// Whether the flat plane around the terrain is in view.
    pub shows_plane: bool,
    /// No ground in view is higher than this many metres, exaggeration included.
    pub highest: f64,
    /// No ground in view is nearer to the eye than this many metres.
    pub nearest: f64,
}

impl Ground {
    /// The cut of a view. A streaming ground does not request the tiles that it lacks until
    /// `request_missing` is called.
    pub fn cut(&self, view: &View, metres_per_unit: f64, budget: Budget) -> Result<Cut> {
        self.cut_without(view, metres_per_unit, budget, &HashSet::default())
    }

    /// The cut that a streaming ground would have if the `withheld` tiles of heights had not
    /// arrived yet. The root cannot be withheld.
    pub fn cut_without(
        &self,
        view: &View,
        metres_per_unit: f64,
        budget: Budget,
        withheld: &HashSet<TileKey>,
    ) -> Result<Cut> {
        let exaggeration = view.exaggeration;
        let mut cut = self.checked(|ground| {
            let pose = Pose::new(view, metres_per_unit, ground);
            Cut {
                eye_height: ground.distance_from(&pose, exaggeration),
                ..Cut::empty(pose)
            }
        })?;
        if let Some(source) = &self.heights {
            let mut gathering = Gathering::new(source, !self.is_streaming(), withheld)?;
            cut.add_terrain(&mut gathering, exaggeration, budget.heights)?;
            source.make_room_for(gathering.tiles.len() + gathering.missing.len());
            cut.missing = gathering.missing.into_iter().collect();
            cut.missing.sort_by_key(TileKey::order);
            // The base's summit keeps the bound, and so the lines, from changing as peaks come into
            // view.
            cut.highest = f64::from(source.maker.base.highest) * exaggeration;
        }
        cut.add_plane(
            self.height_tiling().map(|tiling| tiling.lattice_bounds()),
            self.rim_height() * exaggeration,
        );
        cut.nearest = cut.pose.clearance;
        for seen in &cut.boxes {
            cut.nearest = cut.nearest.min(seen.distance_to(cut.pose.eye));
            cut.highest = cut.highest.max(seen.heights[1]);
        }
        Ok(cut)
    }

    /// Has the workers make the tiles of heights that a cut lacks.
    pub fn request_missing(&self, cut: &Cut) {
        if let Some(source) = &self.heights {
            source.request(cut.missing.iter().copied());
        }
    }

    /// The tiles of the image that a cut shows.
    pub fn choose_image(&self, cut: &Cut, budget: Budget) -> TileChoice {
        let Some((tiling, bounds)) = self.image_tiling() else {
            return TileChoice::default();
        };
        let frustum = cut.pose.frustum();
        let mut boxes = cut.boxes.clone();
        for seen in &mut boxes {
            // The image's edge is antialiased, and the plane reaches a little way under the
            // terrain.
            let margin = 2.0 * seen.distance_to(cut.pose.eye) / cut.pose.focal;
            seen.area = seen.area.grown(margin).intersection(bounds);
        }
        Chooser {
            tiling: &tiling,
            pose: &cut.pose,
            eye_height: cut.eye_height,
            frustum: Some(&frustum),
        }
        .choose(&boxes, budget.image)
    }

    /// About how far the nearest ground is from the eye. Beside a mountain that is much less than
    /// the way straight down.
    fn distance_from(&self, pose: &Pose, exaggeration: f64) -> f64 {
        const STEPS: i32 = 4;
        let step = pose.clearance / f64::from(STEPS + 1);
        let mut nearest = pose.clearance;
        for row in -STEPS..=STEPS {
            for column in -STEPS..=STEPS {
                if (column, row) != (0, 0) {
                    let offset = DVec2::new(column.into(), row.into()) * step;
                    let height = self.height_within(pose.eye.truncate() + offset, step / 4.0);
                    let down = (pose.eye.z - height * exaggeration).max(0.0);
                    nearest = nearest.min(offset.extend(down).length());
                }
            }
        }
        nearest
    }
}

impl Cut {
    /// A cut with no ground in it. Its `nearest` is 0, which holds for any ground.
    pub fn empty(pose: Pose) -> Self {
        Self {
            pose,
            eye_height: pose.clearance,
            ..Self::default()
        }
    }

    /// How many rows of pixels from the top of the frame show no ground.
    pub fn sky_rows(&self) -> u32 {
        let pose = &self.pose;
        // Ground that is lower than the eye lies beneath the horizon, so the search starts there.
        let mut top = pose.middle().y + pose.focal * pose.forward.z / pose.up.z.max(1e-12);
        for seen in self
            .boxes
            .iter()
            .filter(|seen| seen.heights[1] > pose.eye.z)
        {
            for corner in seen.area.corners() {
                let pixel = pose.pixel_of(corner.extend(seen.heights[1]));
                top = top.min(pixel.map_or(0.0, |pixel| pixel.y));
            }
        }
        ((top - 1.0) as u32).min(pose.size[1])
    }

    /// Selects the mesh, chooses at most `budget` tiles of heights for it, and keeps the patches
    /// that these heights put in view.
    fn add_terrain(
        &mut self,
        gathering: &mut Gathering<'_>,
        exaggeration: f64,
        budget: usize,
    ) -> Result<()> {
        let (pose, tiling) = (self.pose, gathering.tiling);
        let mut mesh = Mesh::select(gathering, &pose, exaggeration)?;
        // A patch needs its heights also where it is out of view, since its triangles reach there.
        let chooser = Chooser {
            tiling: &tiling,
            pose: &pose,
            eye_height: self.eye_height,
            frustum: None,
        };
        let flat_boxes: Vec<_> = mesh
            .patches
            .iter()
            .map(|patch| GroundBox {
                area: patch.bounds(&tiling),
                heights: [0.0; 2],
            })
            .collect();
        let choice = chooser.choose(&flat_boxes, budget);
        gathering.gather(choice.with_ancestors.iter().copied())?;
        for key in &choice.with_ancestors {
            if let Some(tile) = gathering.tiles.get(key) {
                self.height_tiles.push((*key, tile.clone()));
            }
        }

        let drawn: HashSet<_> = choice.with_ancestors.iter().collect();
        let frustum = pose.frustum();
        mesh.patches.retain(|patch| {
            let area = patch.bounds(&tiling);
            let (finest, coarsest) = chooser.levels_in(area, choice.reach).into_inner();
            let mut range = NO_HEIGHTS;
            // Towards the end of its reach, a level blends into the next.
            for level in finest..=(coarsest + 1).min(tiling.top) {
                let (own, _) = gathering.range_in(area, level, 4.0, |key| drawn.contains(key));
                range = union(range, own);
            }
            let heights = range.map(|height| f64::from(height) * exaggeration);
            self.add_if_in_view(GroundBox { area, heights }, &frustum)
        });
        (self.mesh, self.heights) = (mesh, choice);
        Ok(())
    }

    /// Returns whether the box is in view.
    fn add_if_in_view(&mut self, candidate: GroundBox, frustum: &Frustum) -> bool {
        let is_in_view = candidate.is_in(frustum, self.pose.eye);
        if is_in_view {
            self.boxes.push(candidate);
        }
        is_in_view
    }

    /// Adds the flat plane that lies around the terrain. It is not seen from beneath.
    fn add_plane(&mut self, terrain: Option<Bounds>, height: f64) {
        if self.pose.eye.z <= height {
            return;
        }
        let all = Bounds::around([self.pose.eye.truncate()]).grown(FARTHEST);
        // The corners of the plane's parts to the south, north, west and east of the terrain.
        let parts = match terrain {
            None => vec![(all.min, all.max)],
            Some(Bounds { min, max }) => vec![
                (all.min, all.max.with_y(min.y)),
                (all.min.with_y(max.y), all.max),
                (all.min.with_y(min.y), max.with_x(min.x)),
                (min.with_x(max.x), all.max.with_y(max.y)),
            ],
        };
        // A box that is endless meets each plane of the frustum somewhere, so only the part that is
        // seen counts.
        let seen = self.seen_of_plane(height).intersection(all);
        let frustum = self.pose.frustum();
        for (min, max) in parts {
            let part = GroundBox {
                area: Bounds { min, max }.intersection(seen),
                heights: [height; 2],
            };
            self.shows_plane |= self.add_if_in_view(part, &frustum);
        }
    }

    /// Bounds on what the frame shows of a flat plane beneath the eye. They are infinite if the
    /// horizon is in view.
    fn seen_of_plane(&self, height: f64) -> Bounds {
        let eye = self.pose.eye;
        let frame = Bounds {
            min: DVec2::ZERO,
            max: 2.0 * self.pose.middle(),
        }
        .grown(1.0);
        let rays = frame.corners().map(|corner| self.pose.ray_through(corner));
        if rays.iter().any(|ray| ray.z > -1e-9) {
            return Bounds::around([DVec2::NEG_INFINITY, DVec2::INFINITY]);
        }
        Bounds::around(rays.map(|ray| (eye + ray * ((height - eye.z) / ray.z)).truncate()))
    }
}
