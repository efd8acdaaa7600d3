//! All of the ground that one view draws: its patches, its tiles, and bounds on that very surface.
//!
//! The bounds come from the tiles that are drawn, and not from the rasters. So they hold for the
//! coarse ground that stands in while tiles are on their way, and nothing has to be read that the
//! view does not show.

use super::detail::{Choice, Chooser, ENTRIES_PER_TILE, Region};
use super::gathering::Gathering;
use super::height_tile::{HeightTile, NO_HEIGHTS, union};
use super::mesh::Mesh;
use super::surface::Ground;
use super::tiling::TileKey;
use crate::base::Result;
use crate::camera::{Pose, Relief, View};
use crate::geometry::Bounds;
use foldhash::HashSet;
use glam::{DVec2, DVec3};
use std::sync::Arc;

/// Metres. The plane counts as ending here.
const FARTHEST: f64 = 1e13;

/// The most tiles that a view may use. A view that would need more gets coarser ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Budget {
    pub heights: usize,
    pub image: usize,
}

impl Budget {
    /// It doubles in steps, so that resizing a window rarely changes it.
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

    /// Of the tables that list the tiles of both.
    pub fn most_entries(self) -> usize {
        (self.heights + self.image) * ENTRIES_PER_TILE
    }
}

pub struct Cut {
    pub pose: Pose,
    pub mesh: Mesh,
    /// It stands in for the eye's height above any point, in the distances that choose tiles.
    pub eye_height: f64,
    pub heights: Choice,
    /// Those of the chosen ones that are there. Unless the ground is streaming, that is all.
    pub height_tiles: Vec<(TileKey, Arc<HeightTile>)>,
    /// Those that a streaming ground lacks, the coarsest first.
    missing: Vec<TileKey>,
    /// Where there is ground in view.
    regions: Vec<Region>,
    pub shows_plane: bool,
    /// No ground in view is higher than this, with its exaggeration, or nearer to the eye than
    /// that.
    pub highest: f64,
    pub nearest: f64,
}

impl Ground {
    /// A streaming ground does not order what the cut lacks: see `order`.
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
        if let Some(supply) = &self.heights {
            let mut gathering = Gathering::new(supply, !self.is_streaming(), withheld)?;
            cut.add_terrain(&mut gathering, exaggeration, budget.heights)?;
            supply.make_room_for(gathering.tiles.len() + gathering.missing.len());
            cut.missing = gathering.missing.into_iter().collect();
            cut.missing.sort_by_key(TileKey::order);
            // The base's summit keeps the bound, and so the lines, from changing as peaks come into
            // view.
            cut.highest = f64::from(supply.maker.base.highest) * exaggeration;
        }
        cut.add_plane(
            self.height_tiling().map(|tiling| tiling.lattice_bounds()),
            self.rim_height() * exaggeration,
        );
        let Cut { regions, pose, .. } = &cut;
        let nearest = regions
            .iter()
            .map(|region| region.distance_to(pose.eye))
            .fold(pose.clearance, f64::min);
        let highest = regions
            .iter()
            .map(|region| region.heights[1])
            .fold(cut.highest, f64::max);
        Ok(Cut {
            nearest,
            highest,
            ..cut
        })
    }

    /// Has the workers make the heights that a cut lacks.
    pub fn order(&self, cut: &Cut) {
        self.heights
            .iter()
            .for_each(|supply| supply.want(cut.missing.iter().copied()));
    }

    /// The tiles of the image that a cut shows.
    pub fn choose_image(&self, cut: &Cut, budget: Budget) -> Choice {
        let Some((tiling, bounds)) = self.image_tiling() else {
            return Choice::default();
        };
        let frustum = cut.pose.frustum();
        // The image's edge is antialiased, and the plane reaches a little way under the terrain.
        let on_image = |region: &Region| {
            let margin = 2.0 * region.distance_to(cut.pose.eye) / cut.pose.focal;
            Region {
                area: region.area.grown(margin).intersection(bounds),
                ..*region
            }
        };
        let regions: Vec<_> = cut.regions.iter().map(on_image).collect();
        Chooser {
            tiling: &tiling,
            pose: &cut.pose,
            eye_height: cut.eye_height,
            frustum: Some(&frustum),
        }
        .choose(&regions, budget.image)
    }

    /// About how far the nearest ground is. Beside a mountain that is much less than the way down.
    fn distance_from(&self, pose: &Pose, exaggeration: f64) -> f64 {
        const STEPS: i32 = 4;
        let step = pose.clearance / f64::from(STEPS + 1);
        let offsets = (-STEPS..=STEPS).flat_map(|row| {
            (-STEPS..=STEPS).map(move |column| DVec2::new(column.into(), row.into()))
        });
        let distance_to = |offset: DVec2| {
            let point = pose.eye.truncate() + offset * step;
            (offset * step)
                .extend(
                    (pose.eye.z - self.height_within(point, step / 4.0) * exaggeration).max(0.0),
                )
                .length()
        };
        offsets
            .filter(|offset| *offset != DVec2::ZERO)
            .map(distance_to)
            .fold(pose.clearance, f64::min)
    }
}

impl Cut {
    /// It has no ground, and bounds that hold for any.
    pub fn empty(pose: Pose) -> Self {
        Self {
            pose,
            mesh: Mesh::default(),
            eye_height: pose.clearance,
            heights: Choice::default(),
            height_tiles: Vec::new(),
            missing: Vec::new(),
            regions: Vec::new(),
            shows_plane: false,
            highest: 0.0,
            nearest: 0.0,
        }
    }

    /// How many rows from the top show no ground.
    pub fn sky_rows(&self) -> u32 {
        let Pose {
            eye,
            up,
            forward,
            focal,
            size,
            ..
        } = self.pose;
        let row_of = |point: DVec3| self.pose.pixel_of(point).map_or(0.0, |pixel| pixel.y);
        // What is lower than the eye lies beneath the horizon.
        let horizon = self.pose.middle().y + focal * forward.z / up.z.max(1e-12);
        let tops = self
            .regions
            .iter()
            .filter(|region| region.heights[1] > eye.z)
            .flat_map(|region| {
                region
                    .area
                    .corners()
                    .map(|corner| row_of(corner.extend(region.heights[1])))
            });
        ((tops.fold(horizon, f64::min) - 1.0) as u32).min(size[1])
    }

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
        let areas: Vec<_> = mesh
            .patches
            .iter()
            .map(|patch| patch.bounds(&tiling))
            .collect();
        let regions: Vec<_> = areas
            .iter()
            .map(|&area| Region {
                area,
                heights: [0.0; 2],
            })
            .collect();
        let choice = chooser.choose(&regions, budget);
        gathering.gather(choice.with_ancestors.iter().copied())?;
        let tile_of = |key: &TileKey| Some((*key, gathering.tiles.get(key)?.clone()));
        self.height_tiles = choice.with_ancestors.iter().filter_map(tile_of).collect();

        let is_drawn: HashSet<_> = choice.with_ancestors.iter().collect();
        let frustum = pose.frustum();
        let mut areas = areas.into_iter();
        mesh.patches.retain(|_| {
            let area = areas.next().expect("each patch has one");
            // Towards the end of its reach, a level blends into the next.
            let (finest, coarsest) = chooser.levels_in(area, choice.reach).into_inner();
            let levels = finest..=(coarsest + 1).min(tiling.top);
            let ranges = levels.map(|level| {
                gathering
                    .range_in(area, level, 4.0, |key| is_drawn.contains(key))
                    .0
            });
            let region = Region {
                area,
                heights: ranges
                    .fold(NO_HEIGHTS, union)
                    .map(|height| f64::from(height) * exaggeration),
            };
            let is_in_view = region.is_in(&frustum, pose.eye);
            self.regions.extend(is_in_view.then_some(region));
            is_in_view
        });
        (self.mesh, self.heights) = (mesh, choice);
        Ok(())
    }

    /// The plane lies around the terrain, and is not seen from beneath.
    fn add_plane(&mut self, terrain: Option<Bounds>, height: f64) {
        let DVec3 { x, y, z } = self.pose.eye;
        let all = Bounds::around([DVec2::new(x, y)]).grown(FARTHEST);
        let areas = terrain.map_or(vec![all], |Bounds { min, max }| {
            vec![
                Bounds {
                    max: all.max.with_y(min.y),
                    ..all
                },
                Bounds {
                    min: all.min.with_y(max.y),
                    ..all
                },
                Bounds {
                    min: all.min.with_y(min.y),
                    max: max.with_x(min.x),
                },
                Bounds {
                    min: min.with_x(max.x),
                    max: all.max.with_y(max.y),
                },
            ]
        });
        // A box that is endless meets each plane of the frustum somewhere, so only the part that is
        // seen counts.
        let seen = self.seen_of_plane(height).intersection(all);
        let regions = areas.into_iter().map(|area| Region {
            area: area.intersection(seen),
            heights: [height; 2],
        });
        let frustum = self.pose.frustum();
        let count = self.regions.len();
        self.regions
            .extend(regions.filter(|region| z > height && region.is_in(&frustum, self.pose.eye)));
        self.shows_plane = self.regions.len() > count;
    }

    /// Around what the frame shows of a level plane beneath the eye. It has no end if the horizon
    /// is in view.
    fn seen_of_plane(&self, height: f64) -> Bounds {
        let Pose { eye, .. } = self.pose;
        let frame = Bounds {
            min: DVec2::ZERO,
            max: 2.0 * self.pose.middle(),
        }
        .grown(1.0);
        let rays = frame.corners().map(|corner| self.pose.ray_through(corner));
        if rays.iter().any(|ray| ray.z > -1e-9) {
            return Bounds {
                min: DVec2::NEG_INFINITY,
                max: DVec2::INFINITY,
            };
        }
        Bounds::around(rays.map(|ray| (eye + ray * ((height - eye.z) / ray.z)).truncate()))
    }
}
