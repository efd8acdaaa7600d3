//! Writing the WKT of a `.prj` file.

use super::datum::Datum;
use proj4rs::Proj;

/// WKT 1 for a system that has no EPSG code. The projection rides in the extension that GDAL reads.
pub fn from_parts(parameters: &str, projection: &Proj, datum: &Datum) -> String {
    let (a, b) = projection.ellipse_parameters();
    let inverse_flattening = if a == b { 0.0 } else { a / (a - b) };
    let (name, shift) = match datum.fixed_shift() {
        _ if datum.code() == Some(6326) => ("WGS_1984", Some("0,0,0")),
        shift => (datum.name(), shift),
    };
    let node = shift.map_or_else(String::new, |shift| format!(",TOWGS84[{shift}]"));
    // Where a sphere stands in for the ellipsoid, PROJ starts even a null shift from it, and lands up to 21 km off.
    let is_left_out = parameters.contains("+R_") && datum.moves_nothing();
    let word = shift.filter(|_| !is_left_out).map_or_else(String::new, |shift| format!(" +towgs84={shift}"));
    let geographic = format!(
        "GEOGCS[\"unknown\",DATUM[\"{name}\",SPHEROID[\"unknown\",{a},{inverse_flattening}]{node}],\
         PRIMEM[\"unknown\",{}],UNIT[\"degree\",0.0174532925199433]]",
        projection.from_greenwich().to_degrees()
    );
    if projection.is_latlong() {
        return geographic;
    }
    format!(
        "PROJCS[\"unknown\",{geographic},PROJECTION[\"custom_proj4\"],UNIT[\"unknown\",{}],\
         EXTENSION[\"PROJ4\",\"{}{word}\"]]",
        projection.to_meter(),
        parameters.replace('"', "")
    )
}
