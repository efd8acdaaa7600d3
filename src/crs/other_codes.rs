//! The codes of Esri and of IGN France.

use super::{epsg, wkt};

/// One system a line, as `code;datum;unit;PROJ string`. The datum is an EPSG code or a name, and
/// the unit of angle is in radians.
const TABLE: &str = include_str!("tables/other_systems.txt");

pub struct OtherSystem {
    pub code: &'static str,
    pub proj_string: &'static str,
    /// WKT that wraps `proj_string`, and names the datum.
    pub wkt: String,
}

/// Takes `ESRI:102003`, `IGNF:LAMB93` and their URNs. Like GDAL, it also takes Esri's numbers for
/// EPSG's.
pub fn find(text: &str) -> Option<OtherSystem> {
    let upper = text.to_ascii_uppercase();
    let wanted = match upper.split_once("IGNF") {
        Some((_, rest)) => format!(
            "IGNF:{};",
            rest.rsplit([':', '/', '#'])
                .next()?
                .split_whitespace()
                .next()?
        ),
        None => format!(
            "ESRI:{};",
            epsg::code_in(text).filter(|code| epsg::definition(*code).is_none())?
        ),
    };
    let line = TABLE.lines().find(|line| {
        line.get(..wanted.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(&wanted))
    })?;
    let [code, datum, unit, proj_string] = line.split(';').collect::<Vec<_>>()[..] else {
        return None;
    };
    let datum_code = datum.parse().ok();
    let name = if datum_code.is_some() {
        format!("that of {code}")
    } else {
        datum.to_owned()
    };
    Some(OtherSystem {
        code,
        proj_string,
        wkt: wkt::around_proj_string(proj_string, &name, datum_code, unit.parse().ok()),
    })
}
