//! The `.prj` files of Arc/Info, which still come with many `.asc` grids: a keyword and its value
//! on each line.

use crate::base::{Error, Result};
use crate::crs::vertical::metres_in;

/// In upper case.
fn value_of(text: &str, keyword: &str) -> Option<String> {
    let mut pairs = text
        .lines()
        .filter_map(|line| line.trim().split_once(char::is_whitespace));
    pairs
        .find(|pair| pair.0.eq_ignore_ascii_case(keyword))
        .map(|pair| pair.1.trim().to_uppercase())
}

pub fn unit_of_heights(text: &str) -> Option<f64> {
    length_unit(&value_of(text, "zunits")?)
}

/// Arc/Info's feet are the survey feet of the United States. A number says how many units make a
/// metre.
fn length_unit(word: &str) -> Option<f64> {
    let by_number = || {
        word.parse()
            .ok()
            .filter(|count: &f64| count.is_normal() && *count > 0.0)
            .map(f64::recip)
    };
    metres_in(if word == "FEET" {
        "US survey foot"
    } else {
        word
    })
    .or_else(by_number)
}

/// Text for `Crs::parse`. A `.prj` of any other kind stays as it is.
pub fn definition(text: String) -> Result<String> {
    let Some(projection) = value_of(&text, "projection") else {
        return Ok(text);
    };
    let unknown = || {
        let cause = "it is an Arc/Info projection file of a kind that cannot be read";
        Error::coordinate_system(
            cause,
            "Convert the raster with `gdal_translate FILE raster.tif`",
        )
    };
    let datum = match value_of(&text, "datum")
        .or(value_of(&text, "spheroid"))
        .as_deref()
    {
        None | Some("WGS84") => "+datum=WGS84",
        Some("NAD83") => "+datum=NAD83",
        Some("NAD27" | "CLARKE1866") => "+datum=NAD27",
        Some("GDA94" | "ETRS89" | "GRS80" | "GRS1980") => "+ellps=GRS80",
        Some(_) => return Err(unknown()),
    };
    let number =
        |keyword: &str| value_of(&text, keyword).and_then(|value| value.parse::<f64>().ok());
    let units = value_of(&text, "units");
    match (
        projection.as_str(),
        number("zone"),
        [number("xshift"), number("yshift")].map(|shift| shift.unwrap_or(0.0)),
    ) {
        ("GEOGRAPHIC", _, [0.0, 0.0]) if units.as_deref().is_none_or(|units| units == "DD") => {
            Ok(format!("+proj=longlat {datum}"))
        }
        ("UTM", Some(zone), [0.0, shift @ (0.0 | 1e7)]) => {
            let south = if zone < 0.0 || shift != 0.0 {
                " +south"
            } else {
                ""
            };
            let unit = units
                .map_or(Some(1.0), |units| length_unit(&units))
                .ok_or_else(unknown)?;
            Ok(format!(
                "+proj=utm +zone={}{south} {datum} +to_meter={unit}",
                zone.abs()
            ))
        }
        _ => Err(unknown()),
    }
}
