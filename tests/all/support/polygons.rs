//! Polygons for the tests of fills, and what lies inside them by brute force. Coordinates are metres from Bern.

use super::stage::{BERN, Heights, Stage, validating, write_terrain};
use super::workspace::{Line, Workspace};
use glam::DVec2;
use localis::{Feature, LoadOptions, Map, PrepareOptions, Renderer, Scene, Style};

/// The outer ring, then its holes. A ring may turn either way, and need not repeat its first vertex.
pub type Polygon = Vec<Line>;

pub fn rectangle([west, south]: [f64; 2], [width, height]: [f64; 2]) -> Line {
    vec![[west, south], [west + width, south], [west + width, south + height], [west, south + height]]
}

/// A ring whose vertices lie at 0.7 to 1 times the radius. It turns either way.
pub fn star(random: &mut fastrand::Rng, centre: [f64; 2], radius: f64, vertices: u32) -> Line {
    let turn = if random.bool() { 1.0 } else { -1.0 } * std::f64::consts::TAU / f64::from(vertices);
    let vertex =
        |step| DVec2::from(centre) + DVec2::from_angle(turn * f64::from(step)) * radius * (0.7 + 0.3 * random.f64());
    (0..vertices).map(vertex).map(Into::into).collect()
}

/// A style in which the polygons of class `n` get fill `n`.
pub fn fill_style(fills: &[&str]) -> String {
    let class = |(class, fill)| format!("[[class]]\nname = 'fill {class}'\nmatch = [{class}]\nfill = '{fill}'\n");
    format!("field = 'class'\n{}", fills.iter().enumerate().map(class).collect::<String>())
}

/// Each polygon comes with its class.
pub fn fill_map(polygons: &[(usize, Polygon)], style: &str, heights: Option<Heights>) -> Map {
    let feature = |(class, rings): &(usize, Polygon)| {
        let rings = rings.iter().map(|ring| ring.iter().map(|[x, y]| [x + BERN[0], y + BERN[1]]));
        Feature::polygon(rings).with("class", *class as i64)
    };
    let workspace = Workspace::new();
    let mut options = LoadOptions::default();
    options.input_crs = Some("EPSG:2056".into());
    if let Some(heights) = heights {
        write_terrain(&workspace.path("terrain.tif"), heights);
        options.terrain.push(workspace.path("terrain.tif"));
    }
    let mut scene = Scene::from_features(polygons.iter().map(feature), &options).unwrap();
    scene.set_style(&Style::parse(style).unwrap());
    scene.prepare(&PrepareOptions::default()).unwrap()
}

impl Stage {
    pub fn of_fills(polygons: &[(usize, Polygon)], style: &str, heights: Option<Heights>) -> Self {
        Self { renderer: Renderer::new(fill_map(polygons, style, heights), &validating()).unwrap() }
    }
}

fn edges_of(ring: &Line) -> impl Iterator<Item = [DVec2; 2]> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(from, to)| [(*from).into(), (*to).into()])
}

/// It is positive for a ring that turns counter-clockwise.
pub fn twice_the_area(ring: &Line) -> f64 {
    edges_of(ring).map(|[from, to]| from.perp_dot(to)).sum()
}

/// How often a ring goes round a point counter-clockwise.
pub fn winding(ring: &Line, point: DVec2) -> i32 {
    let gain = |[from, to]: [DVec2; 2]| {
        let is_left = (to - from).perp_dot(point - from) > 0.0;
        match (from.y <= point.y, to.y <= point.y) {
            (true, false) => i32::from(is_left),
            (false, true) => -i32::from(!is_left),
            _ => 0,
        }
    };
    edges_of(ring).map(gain).sum()
}

/// Whether a point lies in any of the polygons, whose rings do not cross themselves.
pub fn contain(polygons: &[(usize, Polygon)], point: DVec2) -> bool {
    polygons
        .iter()
        .any(|(_, rings)| winding(&rings[0], point) != 0 && rings[1..].iter().all(|hole| winding(hole, point) == 0))
}

pub fn distance_to_rings<'a>(rings: impl IntoIterator<Item = &'a Line>, point: DVec2) -> f64 {
    let edges = rings.into_iter().flat_map(edges_of).filter(|[from, to]| from != to);
    edges.map(|edge| super::reference::distance_to_segment(point, edge)).fold(f64::INFINITY, f64::min)
}
