//! The `.prj` files of Arc/Info, which still come with many `.asc` grids: a keyword and its value
//! on each line.

use crate::base::{Error, Result};
use crate::crs::vertical::metres_in;

/// The value of a keyword, in upper case.
fn value_of(text: &str, keyword: &str) -> Option<String> {
    for line in text.lines() {
        if let Some((name, value)) = line.trim().split_once(char::is_whitespace)
            && name.eq_ignore_ascii_case(keyword)
        {
            return Some(value.trim().to_uppercase());
        }
    }
    None
}

/// The metres in the unit of the heights, if the file states one.
pub fn unit_of_heights(text: &str) -> Option<f64> {
    length_unit(&value_of(text, "zunits")?)
}

/// The metres in a unit of length. Arc/Info's feet are the survey feet of the United States, and a
/// number says how many units make a metre.
fn length_unit(word: &str) -> Option<f64> {
    match word.parse::<f64>() {
        Ok(count) if count.is_normal() && count > 0.0 => Some(count.recip()),
        _ if word == "FEET" => metres_in("US survey foot"),
        _ => metres_in(word),
    }
}

/// Translates the file into text for `Crs::parse`. A `.prj` of any other kind is returned as it is.
pub fn definition(text: String) -> Result<String> {
    let Some(projection) = value_of(&text, "projection") else {
        return Ok(text);
    };
    let unknown = || {
        Error::coordinate_system(
            "it is an Arc/Info projection file of a kind that cannot be read",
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
    let number = |keyword| value_of(&text, keyword)?.parse::<f64>().ok();
    let units = value_of(&text, "units");
    let shifts = ["xshift", "yshift"].map(|keyword| number(keyword).unwrap_or(0.0));
    match (projection.as_str(), number("zone"), shifts) {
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
