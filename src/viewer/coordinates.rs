//! Parses a place that the user has typed into the search box as two coordinates.

use crate::map::Map;
use glam::DVec2;

/// A number, and the letter N, S, E or W beside it if there is one.
type Coordinate = (f64, Option<char>);

const SIDES: [char; 4] = ['N', 'S', 'E', 'W'];

fn number(text: &str) -> Option<f64> {
    let number: f64 = text.trim().parse().ok()?;
    number.is_finite().then_some(number)
}

/// Parses one coordinate in capitals, such as `47°22'30"N`, `47.375 N` or `-8.5`.
fn coordinate(text: &str) -> Option<Coordinate> {
    let text = text.trim();
    let ends = [text.chars().next()?, text.chars().last()?];
    let side = ends.into_iter().find(|letter| SIDES.contains(letter));
    let digits = text.trim_matches(SIDES);
    let mut value = match digits.split_once('°') {
        // Swiss coordinates are often grouped with apostrophes.
        None => number(&digits.replace(['\'', '’'], ""))?,
        Some((degrees, rest)) => {
            let degrees = number(degrees)?;
            let parts = rest
                .split(['\'', '’', '′', '"', '″'])
                .filter(|part| !part.trim().is_empty());
            let mut fraction: f64 = 0.0;
            for (part, per_degree) in parts.zip([60.0, 3600.0]) {
                fraction += number(part)? / per_degree;
            }
            degrees + fraction.copysign(degrees)
        }
    };
    if matches!(side, Some('S' | 'W')) {
        value = -value;
    }
    Some((value, side))
}

/// Splits the text at the first separator that leaves a coordinate on each side.
fn two_coordinates(text: &str) -> Option<[Coordinate; 2]> {
    let text = text
        .trim()
        .trim_matches(['(', ')', '[', ']'])
        .to_uppercase();
    for (at, _) in text.match_indices([',', ';', '/', ' ', '\t']) {
        // Both have a letter or neither has, so in "47 N 8 E" the N belongs to the 47.
        if let Some(first) = coordinate(&text[..at])
            && let Some(second) = coordinate(&text[at + 1..])
            && first.1.is_some() == second.1.is_some()
        {
            return Some([first, second]);
        }
    }
    None
}

/// Returns the place in the scene's coordinate system. The two numbers may be in that system or in
/// degrees, and in either order: the reading that lies nearest to the lines wins.
pub fn parse(text: &str, map: &Map) -> Option<DVec2> {
    let [(first, side), (second, _)] = two_coordinates(text)?;
    let orders = match side {
        Some('N' | 'S') => vec![[second, first]],
        Some(_) => vec![[first, second]],
        None => vec![[first, second], [second, first]],
    };
    let in_degrees = orders
        .iter()
        .filter_map(|&[longitude, latitude]| map.locate(longitude, latitude).ok());
    let distance = |point: DVec2| {
        map.lines()
            .bounds()
            .distance_to(point * map.metres_per_unit())
    };
    in_degrees
        .chain(orders.clone())
        .map(DVec2::from)
        .filter(|point| point.abs().max_element() < 1e12)
        .min_by(|one, other| distance(*one).total_cmp(&distance(*other)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Feature, LoadOptions, PrepareOptions, Scene};

    #[test]
    fn a_place_is_found_however_it_is_typed() {
        let options = LoadOptions {
            input_crs: Some("EPSG:2056".into()),
            ..Default::default()
        };
        let line = Feature::line([[2_680_000.0, 1_245_000.0], [2_690_000.0, 1_250_000.0]]);
        let map = Scene::from_features([line], &options)
            .unwrap()
            .prepare(&PrepareOptions::default())
            .unwrap();
        let place = DVec2::from(map.locate(8.55, 47.375).unwrap());
        let [x, y] = place.to_array();
        for text in [
            "8.55, 47.375",
            "47.375 8.55",
            "(47.375;8.55)",
            "47.375 N 8.55 E",
            "e8.55,n47.375",
            "47°22'30\"N, 8°33'E",
            &format!("{x} {y}"),
            &format!("{y}/{x}"),
        ] {
            assert!(parse(text, &map).unwrap().distance(place) < 1e-3, "{text}");
        }
        assert_eq!(
            parse("2'683'000, 1'247'000", &map),
            Some(DVec2::new(2_683_000.0, 1_247_000.0))
        );
        for text in [
            "",
            "12",
            "A1 3",
            "Weg 12",
            "1, 2, 3",
            "nan nan",
            "1e300 1e300",
        ] {
            assert_eq!(parse(text, &map), None, "{text}");
        }
    }
}
