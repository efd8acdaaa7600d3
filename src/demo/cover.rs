//! The demo's ground: heights sampled from the land, and colours by height and slope, with no
//! lighting.

use super::CENTRE;
use super::land::{Land, WATER_LEVEL};
use super::noise::{chance, ease, hash, split};
use crate::base::{Step, parallel};
use crate::geometry::Bounds;
use crate::ground::SampleGrid;
use glam::{DVec2, Vec2, Vec3A, Vec4};

/// Metres between heights, unless that takes more than `MAX_SIDE` of them.
const CELL: f64 = 40.0;
const MAX_SIDE: f64 = 4096.0;
/// The image has twice the detail of the heights while it stays within this many texels a side.
const MAX_IMAGE_SIDE: usize = 6144;
/// Metres of land around the roads.
const SURROUNDINGS: f64 = 2500.0;

const MEADOW: Vec3A = Vec3A::new(138.0, 164.0, 104.0);
const CROPS: [Vec3A; 4] = [
    Vec3A::new(152.0, 174.0, 110.0),
    Vec3A::new(184.0, 182.0, 126.0),
    Vec3A::new(126.0, 156.0, 98.0),
    Vec3A::new(176.0, 172.0, 118.0),
];
const PASTURE: Vec3A = Vec3A::new(142.0, 150.0, 106.0);
const FOREST: Vec3A = Vec3A::new(84.0, 120.0, 82.0);
const ROCK: Vec3A = Vec3A::new(136.0, 133.0, 130.0);
const SNOW: Vec3A = Vec3A::new(226.0, 231.0, 240.0);
const TOWN: Vec3A = Vec3A::new(168.0, 160.0, 152.0);
const SHALLOWS: Vec3A = Vec3A::new(104.0, 166.0, 188.0);
const DEEPS: Vec3A = Vec3A::new(58.0, 120.0, 164.0);

/// The demo's heights and image. Rows run from south to north.
pub struct DemoGround {
    pub grid: SampleGrid,
    pub heights: Vec<f32>,
    /// The image spans the grid from its first sample to its last, with `detail` texels from each
    /// sample to the next.
    pub texels: Vec<[u8; 4]>,
    pub detail: usize,
}

/// The heights of the land around the roads, and how built up it is.
pub struct LandSurvey {
    pub grid: SampleGrid,
    heights: Vec<f32>,
    /// For each height, how built up the ground there is, out of 255.
    houses: Vec<u8>,
}

/// The value at each sample of a grid, row by row.
pub fn sampled<T: Send>(grid: &SampleGrid, value_at: impl Fn(DVec2) -> T + Sync) -> Vec<T> {
    parallel::map_indices(grid.sample_count(), |index| {
        value_at(grid.point(index % grid.columns, index / grid.columns))
    })
}

impl LandSurvey {
    /// `built_up` are places with houses around them, in metres from the centre.
    pub fn new(land: Land, roads: Bounds, built_up: &[Vec2]) -> Self {
        let _step = Step::begin("Making the demo's heights", 0);
        let area = roads.grown(SURROUNDINGS);
        let cell = CELL * (area.size().max_element() / CELL / MAX_SIDE).ceil();
        let (first, last) = ((area.min / cell).floor(), (area.max / cell).ceil());
        let counts = last - first + 1.0;
        let grid = SampleGrid {
            origin: first * cell,
            cell: DVec2::splat(cell),
            columns: counts.x as usize,
            rows: counts.y as usize,
        };
        Self {
            heights: sampled(&grid, |place| land.height((place - CENTRE).as_vec2())),
            houses: houses(&grid, built_up),
            grid,
        }
    }

    /// Paints the ground image. Within `under_polygons` it shows only the meadows, since all else
    /// is drawn over them.
    pub fn into_ground(self, land: Land, under_polygons: Bounds) -> DemoGround {
        let _step = Step::begin("Making the demo's ground", 0);
        let (texels, detail) = paint(land, &self, under_polygons);
        DemoGround {
            grid: self.grid,
            heights: self.heights,
            texels,
            detail,
        }
    }

    fn site_at(&self, land: Land, column: usize, row: usize) -> Site {
        let (columns, rows, cell) = (self.grid.columns, self.grid.rows, self.grid.cell);
        let index =
            |column: usize, row: usize| row.min(rows - 1) * columns + column.min(columns - 1);
        let height = |column: usize, row: usize| self.heights[index(column, row)];
        let eastward = height(column + 1, row) - height(column.saturating_sub(1), row);
        let northward = height(column, row + 1) - height(column, row.saturating_sub(1));
        let point = (self.grid.point(column, row) - CENTRE).as_vec2();
        Site {
            height: height(column, row),
            steepness: Vec2::new(eastward, northward).length() / (2.0 * cell.x as f32),
            houses: f32::from(self.houses[index(column, row)]) / 255.0,
            patches: land.noise(50, point, 1500.0).value
                + 0.55 * land.noise(51, point, 430.0).value,
        }
    }

    pub fn site_near(&self, land: Land, place: DVec2) -> Site {
        let sample = ((place - self.grid.origin) / self.grid.cell + 0.5).as_usizevec2();
        self.site_at(land, sample.x, sample.y)
    }
}

/// For each height, how built up the ground there is, out of 255.
fn houses(grid: &SampleGrid, built_up: &[Vec2]) -> Vec<u8> {
    const REACH: f64 = 150.0;
    let mut houses = vec![0u8; grid.sample_count()];
    for place in built_up.iter().map(|place| place.as_dvec2() + CENTRE) {
        let [columns, rows] = grid.samples_near(Bounds::around([place]).grown(REACH));
        for row in rows {
            for column in columns.clone() {
                let share = 1.0 - grid.point(column, row).distance(place) / REACH;
                let at = row * grid.columns + column;
                houses[at] = houses[at].saturating_add((share * 150.0) as u8);
            }
        }
    }
    houses
}

/// What decides the cover of a place. `wooded`, `bare` and `snowy` are above zero where their cover
/// is. Their `grain` is a random number from about -0.5 to 0.5, which makes the edges ragged.
#[derive(Clone, Copy)]
pub struct Site {
    height: f32,
    pub steepness: f32,
    /// How built up the place is, from 0 to 1.
    pub houses: f32,
    /// Noise with broad patches, from about -1 to 1.
    patches: f32,
}

impl Site {
    fn lerp(self, other: Self, share: f32) -> Self {
        let [from, to] = [self, other]
            .map(|site| Vec4::new(site.height, site.steepness, site.houses, site.patches));
        let [height, steepness, houses, patches] = from.lerp(to, share).to_array();
        Self {
            height,
            steepness,
            houses,
            patches,
        }
    }

    fn altitude(&self, grain: f32) -> f32 {
        self.height + 110.0 * self.patches + 50.0 * grain
    }

    /// Holds for all water and its shores, and for little else.
    pub fn is_by_water(&self) -> bool {
        self.height < WATER_LEVEL + 3.0
    }

    /// How well the place suits fields, from 0 to 1.
    pub fn farmed(&self) -> f32 {
        ease(self.steepness, 0.2, 0.08) * ease(self.height, 1200.0, 800.0)
    }

    pub fn wooded(&self, grain: f32) -> f32 {
        let above_tree_line = ease(self.altitude(grain), 1500.0, 2000.0);
        0.7 * self.patches + 2.4 * self.steepness.min(0.3) + 0.1 * grain
            - self.houses
            - 1.3 * above_tree_line
            - 0.47
    }

    pub fn bare(&self, grain: f32) -> f32 {
        self.steepness + ease(self.altitude(grain), 1600.0, 2400.0) + 0.1 * grain - 1.1
    }

    pub fn snowy(&self, grain: f32) -> f32 {
        self.altitude(grain) - 520.0 * self.steepness - 1850.0
    }
}

/// Paints the ground image. Returns the texels, and how many of them span a cell of the heights.
fn paint(land: Land, survey: &LandSurvey, under_polygons: Bounds) -> (Vec<[u8; 4]>, usize) {
    /// Rows of heights that one thread takes.
    const BAND: usize = 32;
    let grid = &survey.grid;
    let sites_in_row =
        |row| Vec::from_iter((0..grid.columns).map(|column| survey.site_at(land, column, row)));
    let detail = if 2 * grid.columns.max(grid.rows) <= MAX_IMAGE_SIDE {
        2
    } else {
        1
    };
    let (columns, rows) = ((grid.columns - 1) * detail, (grid.rows - 1) * detail);
    let share = |part: usize| (part as f32 + 0.5) / detail as f32;
    let mut texels = vec![[0; 4]; columns * rows];
    let bands = texels.chunks_mut(columns * detail * BAND);
    parallel::for_each(bands.enumerate(), |(band, texels)| {
        let mut upper = sites_in_row(band * BAND);
        for (row, texels) in (band * BAND..).zip(texels.chunks_mut(columns * detail)) {
            let lower = std::mem::replace(&mut upper, sites_in_row(row + 1));
            for (up, texels) in (0..).map(share).zip(texels.chunks_mut(columns)) {
                let sites: Vec<Site> = lower
                    .iter()
                    .zip(&upper)
                    .map(|(lower, upper)| lower.lerp(*upper, up))
                    .collect();
                for (column, texels) in texels.chunks_mut(detail).enumerate() {
                    let is_plain =
                        under_polygons.intersects(Bounds::around([grid.point(column, row)]));
                    let corner = (grid.point(column, row) - CENTRE).as_vec2();
                    for (across, texel) in (0..).map(share).zip(texels) {
                        let point = corner + Vec2::new(across, up) * grid.cell.x as f32;
                        let site = sites[column].lerp(sites[column + 1], across);
                        let colour = if is_plain {
                            grass(site, 0.0)
                        } else {
                            colour(land, point, site)
                        };
                        *texel = [colour.x as u8, colour.y as u8, colour.z as u8, u8::MAX];
                    }
                }
            }
        }
    });
    (texels, detail)
}

fn grass(site: Site, grain: f32) -> Vec3A {
    MEADOW.lerp(PASTURE, ease(site.altitude(grain), 1200.0, 2000.0))
}

#[inline]
fn colour(land: Land, point: Vec2, site: Site) -> Vec3A {
    let patches = site.patches;
    let grain = chance(land.seed(52), (point * 0.1).as_ivec2()) - 0.5;
    let mut colour = grass(site, grain);
    let farmed = site.farmed();
    if farmed > 0.0 {
        // Rows of fields, each shifted along by its own amount.
        let turned = Vec2::new(0.94, -0.34).rotate(point) + 45.0 * patches;
        let row = split(turned / 230.0).0.with_x(0);
        let along = turned.x / 140.0 + chance(land.seed(53), row);
        let (field, _) = split(Vec2::new(along, turned.y / 230.0));
        let crop = CROPS[(hash(land.seed(54), field) >> 30) as usize];
        colour = colour.lerp(crop, 0.7 * farmed);
    }
    colour = colour.lerp(
        FOREST * (1.0 + 0.13 * grain + 0.06 * patches),
        ease(site.wooded(grain), -0.03, 0.03),
    );
    colour = colour.lerp(
        ROCK * (1.0 + 0.08 * grain),
        ease(site.bare(grain), -0.15, 0.15),
    );
    colour = colour.lerp(SNOW, ease(site.snowy(grain), -50.0, 50.0));
    colour = colour.lerp(
        TOWN * (1.0 + 0.07 * grain),
        0.9 * ease(site.houses, 0.2, 0.75),
    );
    if site.is_by_water() {
        let shore = land.shore_distance(point);
        let water = SHALLOWS.lerp(DEEPS, ease(shore, 30.0, -330.0));
        colour = colour.lerp(water, ease(shore, 14.0, -14.0));
    }
    colour
}
