//! Lets a border that neighbours have rounded differently be simplified as one, without moving any
//! vertex.
//!
//! Places that stand for the same *corner* of such a border are *partners*. The rings are cut where
//! the border ends, its copies get the same tree, and partners depend on each other, so that every
//! view keeps all of them or none. The first copy of a border is its *leader*, and the others are
//! *followers*.

use super::border_matching;
use super::junctions::Junctions;
use super::paths::{MIXED, PathPiece, Paths};
use crate::base::array::span;
use crate::geometry::Triangle;
use foldhash::HashMap;
use glam::DVec2;

const NO_CORNER: u32 = u32::MAX;

/// The corners of all rounded borders. A place is named by the vertex that owns it, as in
/// `Junctions::owners`.
#[derive(Default)]
pub struct Partners {
    /// For each place, the number of its corner, or `NO_CORNER` if the place has no partners. The
    /// vector is empty if no place has any.
    corner_numbers: Vec<u32>,
    /// The places of all corners, corner by corner and each in rising order.
    places: Vec<u32>,
    /// The first of `places` for each corner, then their number.
    starts: Vec<u32>,
    /// For each place, whether all its vertices are source vertices with the same coordinates.
    is_exact: Vec<bool>,
}

impl Partners {
    /// Finds the partners, and cuts the paths of `junctions` where the borders end.
    pub fn find(paths: &Paths, junctions: &mut Junctions) -> Self {
        let matches = border_matching::find(paths);
        if matches.is_empty() {
            return Self::default();
        }
        let pairs = matches
            .into_iter()
            .map(|pair| pair.map(|vertex| junctions.owners[vertex as usize]));
        let mut partners = Self {
            corner_numbers: vec![NO_CORNER; paths.positions.len()],
            ..Self::default()
        };
        for corner in connected_places(pairs).chunk_by(|one, next| one[0] == next[0]) {
            for &[_, place] in corner {
                partners.corner_numbers[place as usize] = partners.starts.len() as u32;
            }
            partners.starts.push(partners.places.len() as u32);
            partners
                .places
                .extend(corner.iter().map(|&[_, place]| place));
        }
        partners.starts.push(partners.places.len() as u32);
        partners.is_exact = vec![true; paths.positions.len()];
        for (vertex, &place) in junctions.owners.iter().enumerate() {
            let mark = paths.marks[vertex];
            partners.is_exact[place as usize] &=
                !paths.is_added(vertex) && mark != MIXED && mark == paths.marks[place as usize];
        }
        partners.cut_at_junctions(paths, junctions);
        partners
    }

    #[inline]
    fn corner(&self, place: u32) -> Option<u32> {
        self.corner_numbers
            .get(place as usize)
            .copied()
            .filter(|&corner| corner != NO_CORNER)
    }

    /// The place with its partners, or nothing if it has none.
    #[inline]
    fn places_at(&self, place: u32) -> &[u32] {
        self.corner(place).map_or(&[], |corner| {
            &self.places[span(&self.starts, corner as usize)]
        })
    }

    /// The first of a place and its partners.
    fn leader(&self, place: u32) -> u32 {
        self.places_at(place).first().copied().unwrap_or(place)
    }

    /// Applies the rule for junctions to corners, as if each were one place.
    fn cut_at_junctions(&self, paths: &Paths, junctions: &mut Junctions) {
        let mut is_junction = vec![false; self.starts.len() - 1];
        let mut first_neighbours = vec![None; is_junction.len()];
        let mut leaders = Vec::new();
        for (_, vertices) in paths.iter() {
            leaders.clear();
            for vertex in vertices {
                let place = junctions.owners[vertex];
                if junctions.is_junction[vertex]
                    && let Some(corner) = self.corner(place)
                {
                    is_junction[corner as usize] = true;
                }
                if !paths.is_added(vertex) {
                    leaders.push(self.leader(place));
                }
            }
            leaders.dedup();
            for &[before, place, after] in leaders.array_windows() {
                let Some(corner) = self.corner(place) else {
                    continue;
                };
                let neighbours = [before.min(after), before.max(after)];
                if before == after
                    || *first_neighbours[corner as usize].get_or_insert(neighbours) != neighbours
                {
                    is_junction[corner as usize] = true;
                }
            }
        }
        for (is_cut, &place) in junctions.is_junction.iter_mut().zip(&junctions.owners) {
            *is_cut |= self
                .corner(place)
                .is_some_and(|corner| is_junction[corner as usize]);
        }
    }

    /// Whether an arc is a copy of an earlier one, whose tree it takes over.
    pub fn is_follower(&self, arc: PathPiece) -> bool {
        !self.places.is_empty()
            && arc
                .interior()
                .any(|vertex| self.leader(vertex as u32) < arc.first)
    }

    /// Returns, for each corner, the least depth that the trees of the leading arcs give any of its
    /// places, or `u8::MAX` if they give none.
    pub fn depths(&self, depth_of: impl Fn(u32) -> u8) -> Vec<u8> {
        let mut depths = vec![u8::MAX; self.starts.len().saturating_sub(1)];
        for &place in self.places.iter().filter(|&&place| depth_of(place) > 0) {
            let depth = &mut depths[self.corner_numbers[place as usize] as usize];
            *depth = depth_of(place).min(*depth);
        }
        depths
    }

    /// The vertex that has to split a baseline so that all copies of the border get the same tree,
    /// if there is one. `depths` is the result of `Self::depths` for a follower, and else empty.
    #[inline]
    pub fn splitter(&self, left: usize, right: usize, depths: &[u8]) -> Option<usize> {
        // A partner of an end is included with that end. Deeper in the tree it would bring all its
        // ancestors along.
        for (end, inner) in [(left, left + 1), (right, right - 1)] {
            if self
                .corner(inner as u32)
                .is_some_and(|corner| self.corner(end as u32) == Some(corner))
            {
                return Some(inner);
            }
        }
        if depths.is_empty() {
            return None;
        }
        let (depth, vertex) = (left + 1..right)
            .filter_map(|vertex| Some((depths[self.corner(vertex as u32)? as usize], vertex)))
            .min()?;
        (depth < u8::MAX).then_some(vertex)
    }

    /// The partner that a place depends on. The links form a cycle through the places of each
    /// corner.
    #[inline]
    pub fn next(&self, place: u32) -> Option<u32> {
        let places = self.places_at(place);
        places
            .get(places.partition_point(|&other| other <= place))
            .or(places.first())
            .copied()
    }

    /// Whether `other` has partners and lies outside a triangle of places, both on the grid and in
    /// the source.
    ///
    /// The search for dependees grows each triangle, to allow for the source's coordinates. A
    /// partner of the triangle's corner often lies in that margin, and would keep most of a finely
    /// rounded border from being simplified.
    #[inline]
    pub fn is_clear_of(
        &self,
        paths: &Paths,
        other: u32,
        triangle: [u32; 3],
        owners: &[u32],
    ) -> bool {
        if self.corner(other).is_none() {
            return false;
        }
        let in_source = |place: u32| {
            if self.is_exact[place as usize] {
                paths.source_coordinates_of(place as usize)
            } else {
                None
            }
        };
        let corners = triangle.map(|vertex| in_source(owners[vertex as usize]));
        let ([Some(a), Some(b), Some(c)], Some(point)) = (corners, in_source(other)) else {
            return false;
        };
        let on_grid = Triangle::new(paths.positions_of(triangle), 0);
        !on_grid.contains(paths.position(other)) && is_surely_outside(point, [a, b, c])
    }
}

/// Whether an edge parts `point` from the triangle by far more than floating point can err.
fn is_surely_outside(point: DVec2, [a, b, c]: [DVec2; 3]) -> bool {
    [[a, b, c], [b, c, a], [c, a, b]]
        .into_iter()
        .any(|[start, end, opposite]| {
            let edge = end - start;
            let side = edge.perp_dot(point - start);
            side.abs() > 1e-12 * edge.length() * point.distance(start)
                && side * edge.perp_dot(opposite - start) <= 0.0
        })
}

/// Groups the places that chains of `pairs` connect. Returns `[least place of its group, place]`
/// for each place, sorted.
fn connected_places(pairs: impl Iterator<Item = [u32; 2]>) -> Vec<[u32; 2]> {
    /// Finds the root in a disjoint-set forest, and halves the path to it.
    fn root(parents: &mut HashMap<u32, u32>, mut place: u32) -> u32 {
        loop {
            let parent = *parents.entry(place).or_insert(place);
            if parent == place {
                return place;
            }
            let grandparent = parents[&parent];
            parents.insert(place, grandparent);
            place = grandparent;
        }
    }
    let mut parents = HashMap::default();
    for pair in pairs.filter(|[a, b]| a != b) {
        let [a, b] = pair.map(|place| root(&mut parents, place));
        parents.insert(a.max(b), a.min(b));
    }
    let places: Vec<u32> = parents.keys().copied().collect();
    let mut connected: Vec<_> = places
        .into_iter()
        .map(|place| [root(&mut parents, place), place])
        .collect();
    connected.sort_unstable();
    connected
}
