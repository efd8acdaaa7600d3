//! A place that has been typed as two numbers.

use crate::map::Map;
use glam::DVec2;

/// A number, and the letter of the compass beside it if there is one.
type Coordinate = (f64, Option<char>);

/// Takes `47°22'30"N` as well as `47.375 N` and `-8.5`.
fn coordinate(text: &str) -> Option<Coordinate> {
    let is_side = |letter: char| "NSEW".contains(letter);
    let text = text.trim();
    let side = text
        .chars()
        .next()
        .into_iter()
        .chain(text.chars().last())
        .find(|letter| is_side(*letter));
    let digits = text.trim_matches(is_side);
    let number = |digits: &str| {
        digits
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
    };
    let value = match digits.split_once('°') {
        // Swiss coordinates are often grouped with apostrophes.
        None => number(&digits.replace(['\'', '’'], ""))?,
        Some((degrees, rest)) => {
            let parts = rest
                .split(['\'', '’', '′', '"', '″'])
                .filter(|part| !part.trim().is_empty());
            let fraction: Option<f64> = parts
                .zip([60.0, 3600.0])
                .map(|(part, size)| Some(number(part)? / size))
                .sum();
            number(degrees)? + fraction?.copysign(number(degrees)?)
        }
    };
    Some((
        if matches!(side, Some('S' | 'W')) {
            -value
        } else {
            value
        },
        side,
    ))
}

fn two_coordinates(text: &str) -> Option<[Coordinate; 2]> {
    let text = text
        .trim()
        .trim_matches(['(', ')', '[', ']'])
        .to_uppercase();
    let mut partings = text.match_indices([',', ';', '/', ' ', '\t']);
    let parted = |(at, mark): (usize, &str)| {
        Some([
            coordinate(&text[..at])?,
            coordinate(&text[at + mark.len()..])?,
        ])
    };
    // In "47 N 8 E" the first letter belongs to the number before it.
    partings.find_map(|parting| {
        parted(parting).filter(|[one, other]| one.1.is_some() == other.1.is_some())
    })
}

/// In the scene's CRS. The numbers may be in that or in degrees, and in either order: the reading
/// that lies nearest to the lines wins.
pub fn parse(text: &str, map: &Map) -> Option<[f64; 2]> {
    let [(first, side), (second, _)] = two_coordinates(text)?;
    let orders = match side {
        Some('N' | 'S') => vec![[second, first]],
        Some(_) => vec![[first, second]],
        None => vec![[first, second], [second, first]],
    };
    let in_degrees = orders
        .iter()
        .filter_map(|&[longitude, latitude]| map.locate(longitude, latitude).ok());
    let readings = in_degrees
        .chain(orders.iter().copied())
        .filter(|point| DVec2::from(*point).abs().max_element() < 1e12);
    let distance = |point: &[f64; 2]| {
        map.lines()
            .bounds()
            .distance_to(DVec2::from(*point) * map.metres_per_unit())
    };
    readings.min_by(|one, other| distance(one).total_cmp(&distance(other)))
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
        let degrees = [
            "8.55, 47.375",
            "47.375 8.55",
            "(47.375;8.55)",
            "47.375 N 8.55 E",
            "e8.55,n47.375",
            "47°22'30\"N, 8°33'E",
        ];
        for text in degrees
            .map(String::from)
            .into_iter()
            .chain([format!("{x} {y}"), format!("{y}/{x}")])
        {
            assert!(
                DVec2::from(parse(&text, &map).unwrap()).distance(place) < 1e-3,
                "{text}"
            );
        }
        assert_eq!(
            parse("2'683'000, 1'247'000", &map),
            Some([2_683_000.0, 1_247_000.0])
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
