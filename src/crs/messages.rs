//! Words for the messages about coordinate systems.

use crate::base::{Error, excerpt};

pub const HOW_TO_WRITE: &str = "Give an EPSG code such as EPSG:2056, a PROJ string or WKT";

pub fn unsupported(system: &str, projection: &str) -> Error {
    Error::coordinate_system(
        format!(
            "the coordinate system {system:?} uses the projection {:?}, which is not supported",
            excerpt(projection)
        ),
        "Convert the file first, as with `ogr2ogr -t_srs EPSG:4326` or `gdalwarp -t_srs EPSG:4326`",
    )
}
