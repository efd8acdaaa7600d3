//! Guesses how many points a file holds, without reading it.

use super::format::VectorFormat;
use super::osm::OsmChoice;
use super::{ReadOptions, parquet_folder, shapefile};
use crate::io::source::{GZIP_MAGIC, Opener};
use std::path::Path;

// The bytes of a file for each point that reading gives, with the point's share of attributes and
// of all that is passed over.
const BINARY_BYTES: u64 = 24;
const PACKED_BYTES: u64 = 12;
const TEXT_BYTES: u64 = 36;
/// OpenStreetMap's XML is about this many times as large as its `.osm.pbf`.
const XML_GROWTH: f64 = 20.0;

/// About how many points reading `path` gives. It is `None` for a pipe, and for what cannot be
/// opened or is no vector file.
pub fn points(path: &Path, options: &ReadOptions) -> Option<u64> {
    if let Some(parts) = parquet_folder::parts_in(path) {
        return parts.iter().map(|part| points(part, options)).sum();
    }
    // Even opening a pipe may wait, or take bytes from whoever reads it later.
    if path == Path::new("-") || !path.is_file() {
        return None;
    }
    let source = Opener::default().open_as_it_is(path).ok()?;
    if source.start().ok()?.starts_with(&GZIP_MAGIC) {
        return Some(source.length / PACKED_BYTES);
    }
    let as_pbf = source.length as f64 / pbf_bytes(options.osm_choice());
    let estimate = match VectorFormat::of(&source).ok()? {
        VectorFormat::Shapefile => shapefile::estimate_points(&source),
        #[cfg(feature = "sqlite")]
        VectorFormat::GeoPackage => {
            super::geopackage::estimate_points(&source, options.layer.as_deref())
        }
        #[cfg(feature = "flatgeobuf")]
        VectorFormat::FlatGeobuf => super::flatgeobuf::estimate_points(&source),
        #[cfg(feature = "parquet")]
        VectorFormat::GeoParquet => super::geoparquet::estimate_points(&source),
        VectorFormat::OsmPbf => Some(as_pbf as u64),
        VectorFormat::OsmXml => Some((as_pbf / XML_GROWTH) as u64),
        VectorFormat::Zip => Some(source.length / PACKED_BYTES),
        // The text formats. One that this build lacks is refused later, so any guess does for it.
        _ => Some(source.length / TEXT_BYTES),
    };
    Some(estimate.unwrap_or(source.length / BINARY_BYTES))
}

/// The bytes of a country's `.osm.pbf` for each point that is chosen.
fn pbf_bytes(choice: OsmChoice<'_>) -> f64 {
    match choice.key() {
        None => 6.7,
        Some("building") => 21.0,
        Some("highway") => 31.0,
        Some("landuse" | "natural") => 48.0,
        Some("waterway") => 250.0,
        Some(_) => 1000.0,
    }
}
