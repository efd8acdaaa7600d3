//! OpenStreetMap lets the rings of a multipolygon share edges and touch anywhere. The OGC's
//! polygons may not, so this traces the outline of the area that such rings enclose.

use glam::DVec2;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

/// Ways meet where their vertices lie in one place. Ids would not do, since Overpass gives members
/// without them.
pub fn key_of(vertex: DVec2) -> [u64; 2] {
    vertex.to_array().map(f64::to_bits)
}

/// Simple closed rings around the same area, which meet only at points and leave each polygon's
/// interior connected. Gives `None` if `rings` do not meet at all, or if they cross.
pub fn without_shared_edges(rings: &[Vec<DVec2>]) -> Option<Vec<Vec<DVec2>>> {
    let graph = Graph::of(rings)?;
    let boxes = (0..graph.starts.len()).step_by(2).map(|edge| {
        let [start, end] = graph.ends_of(edge);
        GeomWithData::new(
            Rectangle::from_corners(start.to_array(), end.to_array()),
            edge,
        )
    });
    let boxes = RTree::bulk_load(boxes.collect());
    let next = graph.next_around_faces();
    let mut is_traced = vec![false; next.len()];
    let mut is_kept = vec![false; next.len()];
    let mut simple_rings = Vec::new();
    for first in 0..next.len() {
        let mut outline = Vec::new();
        let mut edge = first;
        while !is_traced[edge] {
            is_traced[edge] = true;
            outline.push(edge);
            edge = next[edge];
        }
        if graph.has_area_on_left(&outline, &boxes) {
            outline.iter().for_each(|&edge| is_kept[edge] = true);
            graph.split_where_it_touches(&outline, &mut simple_rings);
        }
    }
    let has_one_side_kept = is_kept
        .as_chunks::<2>()
        .0
        .iter()
        .all(|[forth, back]| forth != back);
    (has_one_side_kept && !simple_rings.is_empty()).then_some(simple_rings)
}

/// The edges that have the area on just one side. Each is there twice: edge `n ^ 1` is edge `n`
/// backwards.
struct Graph {
    vertices: Vec<DVec2>,
    /// The vertex at which each edge starts.
    starts: Vec<usize>,
}

impl Graph {
    /// Gives `None` if no vertex is used twice.
    fn of(rings: &[Vec<DVec2>]) -> Option<Self> {
        let mut numbers = foldhash::HashMap::default();
        let mut vertices = Vec::new();
        let mut edges = Vec::new();
        for ring in rings {
            let mut previous = None;
            for &vertex in ring {
                let number = *numbers.entry(key_of(vertex)).or_insert(vertices.len());
                if number == vertices.len() {
                    // The tree of boxes cannot take absurd numbers, which are reported later.
                    vertices.push(Some(vertex).filter(|vertex| vertex.abs().max_element() < 1e9)?);
                }
                if let Some(previous) = previous.replace(number)
                    && previous != number
                {
                    edges.push([previous.min(number), previous.max(number)]);
                }
            }
        }
        if edges.len() <= vertices.len() {
            return None;
        }
        edges.sort_unstable();
        let unshared = edges
            .chunk_by(|a, b| a == b)
            .filter(|copies| copies.len() % 2 == 1);
        Some(Self {
            vertices,
            starts: unshared.flat_map(|copies| copies[0]).collect(),
        })
    }

    fn ends_of(&self, edge: usize) -> [DVec2; 2] {
        [edge, edge ^ 1].map(|edge| self.vertices[self.starts[edge]])
    }

    /// For each edge, the one that follows it along the face on its left.
    fn next_around_faces(&self) -> Vec<usize> {
        let angles: Vec<f64> = (0..self.starts.len())
            .map(|edge| {
                let [start, end] = self.ends_of(edge);
                (end - start).to_angle()
            })
            .collect();
        let mut edges: Vec<usize> = (0..self.starts.len()).collect();
        edges.sort_by(|&a, &b| {
            self.starts[a]
                .cmp(&self.starts[b])
                .then(angles[a].total_cmp(&angles[b]))
        });
        let mut next = vec![0; edges.len()];
        for leaving in edges.chunk_by(|&a, &b| self.starts[a] == self.starts[b]) {
            for (place, &edge) in leaving.iter().enumerate() {
                next[edge ^ 1] = leaving[(place + leaving.len() - 1) % leaving.len()];
            }
        }
        next
    }

    /// Counts the edges east of the middle of one edge of the outline. An odd count puts the area
    /// on its east side.
    fn has_area_on_left(
        &self,
        outline: &[usize],
        boxes: &RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    ) -> bool {
        let rise = |edge: usize| self.ends_of(edge)[1].y - self.ends_of(edge)[0].y;
        let Some(&tallest) = outline
            .iter()
            .max_by(|&&a, &&b| rise(a).abs().total_cmp(&rise(b).abs()))
        else {
            return false;
        };
        let [start, end] = self.ends_of(tallest);
        let middle = start.midpoint(end);
        let mut is_east_inside = false;
        for found in boxes
            .locate_in_envelope_intersecting(AABB::from_corners(middle.to_array(), [1e9, middle.y]))
        {
            let [a, b] = self.ends_of(found.data).map(|point| point - middle);
            if found.data != tallest & !1
                && (a.y > 0.0) != (b.y > 0.0)
                && (a.perp_dot(b) > 0.0) == (b.y > a.y)
            {
                is_east_inside = !is_east_inside;
            }
        }
        is_east_inside == (rise(tallest) < 0.0)
    }

    /// Where a face's outline comes back to a vertex, the loop since then is a ring of its own.
    fn split_where_it_touches(&self, outline: &[usize], rings: &mut Vec<Vec<DVec2>>) {
        let mut path: Vec<usize> = Vec::new();
        let mut places = foldhash::HashMap::default();
        for vertex in outline
            .iter()
            .chain(outline.first())
            .map(|&edge| self.starts[edge])
        {
            if let Some(&place) = places.get(&vertex) {
                rings.push(
                    path[place..]
                        .iter()
                        .chain([&vertex])
                        .map(|&vertex| self.vertices[vertex])
                        .collect(),
                );
                for passed in path.drain(place..) {
                    places.remove(&passed);
                }
            }
            places.insert(vertex, path.len());
            path.push(vertex);
        }
    }
}
