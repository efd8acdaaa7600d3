//! The demo's polygons: water, snow, rock, forest, towns, fields and buildings.

use super::buildings::buildings;
use super::contour::{Polygon, polygons};
use super::cover::{LandSurvey, Site, sampled};
use super::land::Land;
use super::lattice::DISTRICT_SIDE;
use super::noise::{chance, hash};
use super::{CENTRE, Road};
use crate::base::{Step, parallel};
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::features::layer::part_kind::{HOLE, OUTER_RING};
use crate::features::table::{ColumnBuilder, Kind};
use crate::geometry::Bounds;
use crate::ground::SampleGrid;
use glam::{DVec2, IVec2, Vec2};

pub const STYLE: &str = include_str!("areas.toml");
/// Polygons reach this many metres from the centre. Beyond that the ground image alone shows the
/// cover, so that a large demo stays one of roads.
pub const REACH: f64 = 30_000.0;
const CROPS: [&str; 4] = ["hay", "wheat", "maize", "fallow"];
/// The size of a field, in metres.
const FIELD: DVec2 = DVec2::new(140.0, 230.0);
/// The width of the strip that is left around each field, in metres.
const BALK: f64 = 1.5;

/// The part of a survey that gets polygons, within `reach` metres of the centre.
pub fn extent(survey: &LandSurvey, reach: f64) -> SampleGrid {
    let [columns, rows] = survey
        .grid
        .samples_near(Bounds::around([CENTRE]).grown(reach));
    SampleGrid {
        origin: survey.grid.point(columns.start, rows.start),
        columns: columns.len(),
        rows: rows.len(),
        ..survey.grid
    }
}

/// Whether the roads and houses of the district at `place` may matter to the polygons. The margin
/// is a district, which is more than the two cells of the survey that the extent may add, up to ten
/// billion points.
pub fn may_depend_on(place: IVec2, reach: f64) -> bool {
    (f64::from(place.abs().max_element()) - 1.5) * f64::from(DISTRICT_SIDE) < reach
}

/// Makes the layer of polygons. It has the attribute columns of the roads too, so that one style
/// can serve both layers.
pub fn layer(land: Land, survey: &LandSurvey, roads: &[(Road, &[DVec2])], reach: f64) -> Layer {
    let _step = Step::begin("Making the demo's areas", 0);
    let grid = extent(survey, reach);
    let area = grid.bounds();
    let shore_distance = |place: DVec2| land.shore_distance((place - CENTRE).as_vec2());
    let sites = sampled(&grid, |place| {
        // The grain makes the rims as ragged as surveyed ones.
        let grain = 0.6 * land.noise(55, (place - CENTRE).as_vec2(), 130.0).value;
        (survey.site_near(land, place), grain)
    });
    let site_near = |place: DVec2| {
        let sample = ((place - grid.origin) / grid.cell + 0.5).as_usizevec2();
        sites[sample.y.min(grid.rows - 1) * grid.columns + sample.x.min(grid.columns - 1)]
    };
    let contoured = |cover: &'static str, above_zero: fn(&Site, f32) -> f32| {
        let values = parallel::map_indices(sites.len(), |sample| {
            let (site, grain) = &sites[sample];
            above_zero(site, *grain)
        });
        (cover, polygons(&grid, &values, 8))
    };
    let water = || {
        let fine = SampleGrid {
            cell: grid.cell / 2.0,
            columns: 2 * grid.columns - 1,
            rows: 2 * grid.rows - 1,
            ..grid
        };
        let depth_at = |place| {
            if site_near(place).0.is_by_water() {
                -shore_distance(place)
            } else {
                -100.0
            }
        };
        ("water", polygons(&fine, &sampled(&fine, depth_at), 8))
    };
    let density = |place: DVec2| {
        let (site, grain) = site_near(place);
        let is_dry = || !site.is_by_water() || shore_distance(place) > 12.0;
        if site.steepness < 0.3 && site.wooded(grain) < 0.0 && is_dry() {
            site.houses
        } else {
            -1.0
        }
    };
    let houses = || buildings(land.seed(56), area, roads, density);
    let land_cover = || {
        let mut covers = vec![
            water(),
            contoured("snow", Site::snowy),
            contoured("rock", Site::bare),
            contoured("forest", Site::wooded),
            contoured("town", |site, grain| site.houses - 0.4 + 0.1 * grain),
        ];
        covers.extend(CROPS.into_iter().zip(fields(land, survey, area)));
        covers
    };
    let (houses, mut covers) = parallel::join(houses, land_cover);
    covers.push(("building", houses));
    into_layer(&covers)
}

/// Lays out rows of fields, each row shifted along by its own amount. Returns a list for each crop.
fn fields(land: Land, survey: &LandSurvey, area: Bounds) -> [Vec<Polygon>; 4] {
    let turn = DVec2::new(0.94, 0.34).normalize();
    let reach = ((area.centre().distance(CENTRE) + area.size().length() / 2.0) / FIELD)
        .ceil()
        .as_ivec2();
    let mut by_crop: [Vec<Polygon>; 4] = Default::default();
    for (column, row) in
        (-reach.y..reach.y).flat_map(|row| (-reach.x..reach.x).map(move |column| (column, row)))
    {
        let shift = f64::from(chance(land.seed(53), IVec2::new(0, row)));
        let south_west = DVec2::new(f64::from(column) + shift, row.into()) * FIELD;
        let corner = |along: f64, across: f64| {
            let place = CENTRE
                + turn.rotate(south_west + BALK + DVec2::new(along, across) * (FIELD - 2.0 * BALK));
            let sway = |purpose| {
                land.noise(purpose, (place - CENTRE).as_vec2(), 1500.0)
                    .value
            };
            place + Vec2::new(sway(57), sway(58)).as_dvec2() * 170.0
        };
        let is_arable = |place: &DVec2| {
            let site = survey.site_near(land, *place);
            area.distance_to(*place) == 0.0 && site.farmed() > 0.3 && site.houses < 0.6
        };
        if area.distance_to(CENTRE + turn.rotate(south_west)) > 0.0 {
            continue;
        }
        let luck = hash(land.seed(54), IVec2::new(column, row));
        // Some are split into two strips.
        let strips: &[[f64; 2]] = if luck.is_multiple_of(3) {
            &[[0.0, 0.49], [0.51, 1.0]]
        } else {
            &[[0.0, 1.0]]
        };
        for (strip, &[from, to]) in strips.iter().enumerate() {
            let ring = vec![
                corner(from, 0.0),
                corner(to, 0.0),
                corner(to, 1.0),
                corner(from, 1.0),
            ];
            if ring.iter().all(is_arable) {
                by_crop[((luck >> 30) as usize + strip) % 4].push(vec![ring]);
            }
        }
    }
    by_crop
}

fn into_layer(covers: &[(&str, Vec<Polygon>)]) -> Layer {
    let mut builder = Builder::default();
    let mut columns: [ColumnBuilder; 3] = Default::default();
    let fits = "the polygons are far fewer than a layer can hold";
    for (cover, polygons) in covers {
        for polygon in polygons {
            for (number, ring) in polygon.iter().enumerate() {
                builder.vertices.extend(ring);
                builder
                    .end_part(if number == 0 { OUTER_RING } else { HOLE })
                    .expect(fits);
            }
            builder.end_feature().expect(fits);
            for (column, value) in columns.iter_mut().zip([None, None, Some(*cover)]) {
                column.push(value);
            }
        }
    }
    let named = columns.into_iter().zip(["highway", "name", "cover"]);
    let columns = named
        .map(|(column, name)| column.finish(name, Kind::Text))
        .collect();
    builder
        .finish("the demo".into(), None, columns)
        .expect("the capital has a river")
}
