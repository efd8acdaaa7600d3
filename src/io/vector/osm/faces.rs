//! OpenStreetMap lets the rings of a multipolygon share edges and touch anywhere. The OGC's
//! polygons may not, so this traces the outline of the area that such rings enclose.

use crate::geometry::Bounds;
use crate::io::vector::rings::{box_tree, crosses_ray};
use glam::DVec2;
use static_aabb2d_index::StaticAABB2DIndex;

/// No sound longitude or latitude comes near this number.
const FAR: f64 = 1e9;

/// The key by which ways meet, which is a vertex's location. Ids would not do, since Overpass gives
/// members without them.
pub fn key_of(vertex: DVec2) -> [u64; 2] {
    vertex.to_array().map(f64::to_bits)
}

/// Simple closed rings around the same area, which meet only at points and leave each polygon's
/// interior connected. Gives `None` if `rings` do not meet at all, or if they cross.
pub fn without_shared_edges(rings: &[Vec<DVec2>]) -> Option<Vec<Vec<DVec2>>> {
    let graph = EdgeGraph::of(rings)?;
    // Box `n` is that of the edges `2 * n` and `2 * n + 1`.
    let boxes = box_tree(
        (0..graph.starts.len())
            .step_by(2)
            .map(|edge| Bounds::around(graph.ends_of(edge))),
    );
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
struct EdgeGraph {
    vertices: Vec<DVec2>,
    /// The vertex at which each edge starts.
    starts: Vec<usize>,
}

impl EdgeGraph {
    /// Gives `None` if no vertex is used twice, or if one is absurd, which is reported later.
    fn of(rings: &[Vec<DVec2>]) -> Option<Self> {
        let mut numbers = foldhash::HashMap::default();
        let mut vertices = Vec::new();
        let mut edges = Vec::new();
        for ring in rings {
            let mut previous = None;
            for &vertex in ring {
                if vertex.abs().max_element() >= FAR || vertex.is_nan() {
                    return None;
                }
                let number = *numbers.entry(key_of(vertex)).or_insert(vertices.len());
                if number == vertices.len() {
                    vertices.push(vertex);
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
            for (index, &edge) in leaving.iter().enumerate() {
                next[edge ^ 1] = leaving[(index + leaving.len() - 1) % leaving.len()];
            }
        }
        next
    }

    /// Whether the face on the left of `outline` is part of the area. This counts the edges east of
    /// the middle of the outline's tallest edge. An odd count puts the area on that edge's east
    /// side.
    fn has_area_on_left(&self, outline: &[usize], boxes: &StaticAABB2DIndex<f64>) -> bool {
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
        for pair in boxes.query_iter(middle.x, middle.y, FAR, middle.y) {
            is_east_inside ^= pair != tallest / 2 && crosses_ray(self.ends_of(2 * pair), middle);
        }
        is_east_inside == (rise(tallest) < 0.0)
    }

    /// Adds a face's outline to `rings`. Where it comes back to a vertex, the loop since then is a
    /// ring of its own.
    fn split_where_it_touches(&self, outline: &[usize], rings: &mut Vec<Vec<DVec2>>) {
        let mut path: Vec<usize> = Vec::new();
        let mut indices = foldhash::HashMap::default();
        for vertex in outline
            .iter()
            .chain(outline.first())
            .map(|&edge| self.starts[edge])
        {
            if let Some(&index) = indices.get(&vertex) {
                rings.push(
                    path[index..]
                        .iter()
                        .chain([&vertex])
                        .map(|&vertex| self.vertices[vertex])
                        .collect(),
                );
                for passed in path.drain(index..) {
                    indices.remove(&passed);
                }
            }
            indices.insert(vertex, path.len());
            path.push(vertex);
        }
    }
}
