//! The places that a scene is about. A tile service may have finer tiles for one town than for the
//! country around it, so it is tried out at these.

use crate::camera::ViewEntry;
use crate::crs::Crs;
use crate::features::layer::Layer;
use crate::placement::Placement;
use crate::preprocess::Features;
use glam::DVec2;

/// How many places are spread along the lines of all layers.
const PLACES_ON_LINES: usize = 64;
/// A feature layer with more vertices than this fills its extent anyway, and is not read to find
/// places.
const MOST_VERTICES: usize = 1 << 21;

/// Longitudes and latitudes: those that the views look at, and then places along the lines.
pub(super) fn places_of<'a>(
    features: &Features,
    views: impl Iterator<Item = &'a ViewEntry>,
) -> Vec<DVec2> {
    let mut places: Vec<DVec2> = views
        .filter_map(|view| place_of_view(view, &features.placement))
        .collect();
    let count = PLACES_ON_LINES.div_ceil(features.sources.len());
    for source in &features.sources {
        // Whatever fails here is reported when the lines are preprocessed.
        if source.counts.vertices <= MOST_VERTICES
            && let Ok(layer) = source.whole()
            && let Ok(Some(crs)) = Crs::parse_optional(&layer.crs)
        {
            let to_degrees = crs.transform_to_wgs84();
            for point in along_lines(&layer, count) {
                places.extend(to_degrees.apply(point));
            }
        }
    }
    places
}

fn place_of_view(view: &ViewEntry, placement: &Placement) -> Option<DVec2> {
    if let Some(lonlat) = view.look_at_lonlat {
        return Some(lonlat.into());
    }
    placement
        .crs
        .as_ref()?
        .transform_to_wgs84()
        .apply(view.look_at?.into())
}

/// The first and the last vertex, and then points that halve the lines' length again and again.
fn along_lines(layer: &Layer, count: usize) -> Vec<DVec2> {
    let vertices: &[DVec2] = &layer.vertices;
    let (Some(&first), Some(&last)) = (vertices.first(), vertices.last()) else {
        return Vec::new();
    };
    // The distance along the lines at each vertex. The way from one part to the next does not
    // count.
    let mut distances = vec![0.0; vertices.len()];
    let mut length = 0.0;
    for part in 0..layer.part_kinds.len() {
        let span = layer.vertices_of(part);
        for vertex in span.clone() {
            if vertex > span.start {
                length += vertices[vertex].distance(vertices[vertex - 1]);
            }
            distances[vertex] = length;
        }
    }
    let mut points = vec![first, last];
    for index in 1..count as u32 {
        let wanted = length * f64::from(index.reverse_bits()) / 2f64.powi(32);
        let end = distances.partition_point(|distance| *distance <= wanted);
        if (1..vertices.len()).contains(&end) {
            let share = (wanted - distances[end - 1]) / (distances[end] - distances[end - 1]);
            points.push(vertices[end - 1].lerp(vertices[end], share));
        }
    }
    points
}
