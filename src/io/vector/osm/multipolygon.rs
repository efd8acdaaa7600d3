//! Joins the ways of a multipolygon relation into rings.

use super::faces::{key_of, without_shared_edges};
use crate::io::vector::rings::signed_area;
use glam::{DVec2, DVec4};

/// The rings that `ways` form. All run counter-clockwise, since roles are often wrong and only
/// their nesting says which are holes. Gives `None` if the ways do not close.
pub fn rings_of(ways: &[&[DVec2]]) -> Option<Vec<Vec<DVec4>>> {
    let mut ways_at = foldhash::HashMap::<_, Vec<usize>>::default();
    for (number, way) in ways.iter().enumerate().rev() {
        for &end in [way.first()?, way.last()?] {
            ways_at.entry(key_of(end)).or_default().push(number);
        }
    }
    let mut is_used = vec![false; ways.len()];
    let mut rings = Vec::new();
    for (first, way) in ways.iter().enumerate() {
        let mut path = vec![way[0]];
        // Where the path has passed from one way to the next. Coming back to such a place closes a
        // ring.
        let mut joints = foldhash::HashMap::from_iter([(key_of(way[0]), 0)]);
        while !is_used[first] || path.len() > 1 {
            let end = path[path.len() - 1];
            let candidates = ways_at.get_mut(&key_of(end))?;
            let next = std::iter::from_fn(|| candidates.pop()).find(|&number| !is_used[number])?;
            is_used[next] = true;
            if ways[next][0] == end {
                path.extend(&ways[next][1..]);
            } else {
                path.extend(ways[next].iter().rev().skip(1));
            }
            let start = *joints
                .entry(key_of(path[path.len() - 1]))
                .or_insert(path.len() - 1);
            if start + 1 < path.len() {
                rings.push(path[start..].to_vec());
                for vertex in path.split_off(start + 1) {
                    if joints.get(&key_of(vertex)).is_some_and(|&at| at > start) {
                        joints.remove(&key_of(vertex));
                    }
                }
            }
        }
    }
    let rings = without_shared_edges(&rings).unwrap_or(rings);
    (!rings.is_empty()).then(|| rings.iter().map(|ring| counter_clockwise(ring)).collect())
}

fn counter_clockwise(vertices: &[DVec2]) -> Vec<DVec4> {
    let mut ring: Vec<DVec4> = vertices
        .iter()
        .map(|vertex| DVec4::from((*vertex, DVec2::NAN)))
        .collect();
    if signed_area(&ring) < 0.0 {
        ring.reverse();
    }
    ring
}
