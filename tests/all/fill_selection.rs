//! Under any camera, tolerance and lens, a fill is the inside of the rings that `simplify` gives.

use crate::support::maps::from_bern;
use crate::support::stage::{BERN, Stage, view};
use crate::support::workspace::Line;
use fastrand::Rng;
use glam::DVec2;
use localis::check::polygons::{Polygon, distance_to_rings, twice_the_area, winding};
use localis::check::reference::Reference;
use localis::check::scenes::fill_style;
use localis::{Length, Lens, View};

const SIZE: [u32; 2] = [80, 58];
const CASES: usize = 12;
/// Metres between the cases, which share one map. No view of one shows another.
const SPACING: f64 = 20_000.0;

/// Four polygons of two classes on a grid of 10 steps, where rings cross, touch, retrace each other
/// and collapse.
struct Case {
    origin: DVec2,
    step: f64,
    polygons: Vec<(usize, Polygon)>,
}

impl Case {
    /// The steps and the numbers of vertices give small rings, large ones, and both together.
    fn new(number: usize) -> Self {
        let mut random = Rng::with_seed(number as u64);
        let origin = DVec2::new((number % 4) as f64, (number / 4) as f64) * SPACING;
        let step = [4.0, 20.0, 60.0][number % 3];
        let mut ring = || -> Line {
            let mut place = [random.i32(0..10), random.i32(0..10)];
            let vertex = |_| {
                place = place.map(|coordinate| (coordinate + random.i32(-3..=3)).clamp(0, 10));
                (origin + DVec2::from(place.map(f64::from)) * step).into()
            };
            (0..[4, 9, 16, 50][number % 4]).map(vertex).collect()
        };
        // The last one has a hole, which may lie anywhere.
        let polygons = (0..4)
            .map(|number| (number % 2, (0..=number / 3).map(|_| ring()).collect()))
            .collect();
        Self {
            origin,
            step,
            polygons,
        }
    }

    /// Half of the cameras are aimed straight at a point of the grid, along its lines.
    fn random_view(&self, random: &mut Rng) -> View {
        let is_aligned = random.bool();
        let mut pick = |count: f64| {
            if is_aligned {
                (random.f64() * count).floor()
            } else {
                random.f64() * count
            }
        };
        let [centre, lens] =
            [(); 2].map(|()| self.origin + DVec2::new(pick(10.0), pick(10.0)) * self.step);
        let mut view = view(
            centre.into(),
            self.step * (2.0 + pick(20.0)),
            90.0 * pick(4.0),
            20.0 * pick(3.0),
            SIZE,
        );
        let mut tolerance = || match random.bool() {
            true => Length::Metres(self.step * random.f64() * 4.0),
            false => Length::Pixels(1.0 + random.f64() * 30.0),
        };
        view.tolerance = tolerance();
        let lens = Lens::new(
            (lens + DVec2::from(BERN)).into(),
            3.0 * self.step,
            tolerance(),
        );
        if random.bool() {
            view.lens = Some(lens);
        }
        view
    }

    /// The topmost class at a point, if the polygons have the rings `drawn`. The direction of each
    /// ring's source decides the sign with which its winding counts.
    fn class_at(&self, drawn: &[Polygon], point: DVec2) -> Option<usize> {
        let mut windings = [0; 2];
        for ((class, sources), rings) in self.polygons.iter().zip(drawn) {
            for (number, (source, ring)) in sources.iter().zip(rings).enumerate() {
                let is_reversed = (twice_the_area(source) >= 0.0) == (number > 0);
                windings[*class] += winding(ring, point) * if is_reversed { -1 } else { 1 };
            }
        }
        windings.iter().position(|&winding| winding != 0)
    }
}

#[test]
fn inside_and_outside_are_those_of_the_simplified_rings() {
    let cases: Vec<_> = (0..CASES).map(Case::new).collect();
    let all: Vec<_> = cases
        .iter()
        .flat_map(|case| case.polygons.clone())
        .collect();
    let mut stage = Stage::of_fills(&all, &fill_style(&["red", "blue"]), None);
    let map = stage.renderer.map().clone();
    let random = &mut Rng::with_seed(1);
    let (mut inside, mut outside, mut changed) = (0, 0, 0);
    for (number, case) in cases.iter().enumerate().cycle().take(8 * CASES) {
        let view = case.random_view(random);
        let simplified = map.simplify(&view).unwrap();
        let own = simplified.features().skip(4 * number).take(4);
        let drawn: Vec<Polygon> = own
            .map(|rings| rings.into_iter().map(from_bern).collect())
            .collect();
        let sources: Vec<Polygon> = case
            .polygons
            .iter()
            .map(|(_, rings)| rings.clone())
            .collect();
        let reference = Reference::new(&view, None);
        for (index, pixel) in (0..).zip(stage.lines(&view).pixels) {
            let centre = DVec2::new((index % SIZE[0]).into(), (index / SIZE[0]).into()) + 0.5;
            let (point, reach) = reference.footprint(centre).expect("no view shows the sky");
            let class = case.class_at(&drawn, point);
            let expected =
                class.map_or([0; 4], |class| [[255, 0, 0, 255], [0, 0, 255, 255]][class]);
            if pixel == expected {
                inside += usize::from(class.is_some());
                outside += usize::from(class.is_none());
                changed += usize::from(index % 4 == 0 && class != case.class_at(&sources, point));
            } else {
                let is_on_an_edge = distance_to_rings(drawn.iter().flatten(), point) <= reach;
                assert!(
                    is_on_an_edge,
                    "case {number}: {centre} is {pixel:?} in {view:?}"
                );
            }
        }
    }
    assert!(
        inside > 20_000 && outside > 20_000 && changed > 500,
        "{inside}, {outside}, {changed}"
    );
}
