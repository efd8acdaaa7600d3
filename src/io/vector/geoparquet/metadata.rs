//! Finds which column of a Parquet file is the geometry, and in which coordinate system.

use super::guarded;
use crate::base::{Error, Result};
use crate::crs::projjson;
use crate::io::vector::geodesic::Globe;
use crate::io::vector::{WGS84, cell, damaged, wkb};
use parquet::basic::{EdgeInterpolationAlgorithm, LogicalType, Type as PhysicalType};
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::FileReader;
use parquet::record::Field;
use parquet::schema::types::Type;
use serde_json::Value;

/// What programs that write no GeoParquet metadata call a column of geometry.
const USUAL_NAMES: [&str; 5] = ["geometry", "geom", "wkb_geometry", "wkb", "the_geom"];
/// This many rows show what a column holds.
const PROBED_ROWS: usize = 1000;

#[derive(Default)]
pub struct GeometryColumn {
    pub name: String,
    /// The encoding in lower case: `wkb`, or GeoArrow's name for a type of geometry.
    pub encoding: String,
    pub crs: Option<String>,
    /// The surface on which its segments are the shortest way, unless they are straight.
    pub globe: Option<Globe>,
    /// Whether the metadata says that geometries have a z.
    pub has_heights: bool,
    /// The columns that are no attributes, since they only repeat the boxes around geometries.
    pub boxes: Vec<String>,
    /// What the metadata says that this column holds.
    stated: Option<ColumnContent>,
    /// Whether the metadata, its type or its name makes it a column of geometry, whatever its first
    /// rows hold.
    is_declared: bool,
}

/// What kind of values a column holds.
#[derive(Clone, Copy, PartialEq)]
enum ColumnContent {
    LinesOrPolygons,
    Points,
    NoValues,
    Other,
}

impl GeometryColumn {
    /// The first column with lines or polygons. Tables often have a centroid too, and it may be
    /// their primary column.
    pub fn find(file: &dyn FileReader) -> Result<Self> {
        let about = file.metadata().file_metadata();
        let columns = about.schema().get_fields();
        let mut candidates = match stated(about, "geo") {
            Some(geo) => Self::all_in_geo(
                &geo.parse()
                    .map_err(|_| damaged("its `geo` metadata is not JSON"))?,
            ),
            None => columns
                .iter()
                .filter_map(|column| Self::from_schema(about, column))
                .collect(),
        };
        candidates.retain(|candidate| columns.iter().any(|column| column.name() == candidate.name));
        candidates.sort_by_key(|candidate| !candidate.is_declared);
        if let [only] = &candidates[..]
            && only.is_declared
        {
            return Ok(candidates.remove(0));
        }
        let mut second_best = None;
        for candidate in candidates {
            let content = match candidate.stated {
                Some(content) => content,
                None => probe(file, &candidate.name)?,
            };
            match content {
                ColumnContent::LinesOrPolygons => return Ok(candidate),
                ColumnContent::NoValues if candidate.is_declared => return Ok(candidate),
                ColumnContent::Points if second_best.is_none() => second_best = Some(candidate),
                _ => {}
            }
        }
        second_best.ok_or_else(|| {
            Error::invalid_data(
                "it is a Parquet file with no column of geometry",
                "Export it as GeoParquet",
            )
        })
    }

    /// The columns that GeoParquet's `geo` metadata lists, with the primary one first.
    fn all_in_geo(geo: &Value) -> Vec<Self> {
        let all = geo["columns"].as_object().into_iter().flatten();
        let boxes = all
            .clone()
            .filter_map(|(_, column)| column["covering"]["bbox"]["xmin"][0].as_str());
        let mut found = Vec::new();
        for (name, column) in all {
            let encoding = column["encoding"].as_str().unwrap_or("wkb").to_lowercase();
            let types = column["geometry_types"].to_string();
            let stated = if ["Line", "Polygon", "Collection"]
                .iter()
                .any(|word| types.contains(word))
            {
                Some(ColumnContent::LinesOrPolygons)
            } else if types.contains("Point") || encoding.ends_with("point") {
                Some(ColumnContent::Points)
            } else {
                None
            };
            found.push(Self {
                name: name.clone(),
                encoding,
                crs: column.get("crs").map_or(Some(WGS84.into()), definition),
                globe: match column["edges"].as_str() {
                    None | Some("planar") => None,
                    Some("spherical") => Some(Globe::sphere()),
                    Some(_) => Some(Globe::ellipsoid()),
                },
                has_heights: types.contains(" Z"),
                boxes: boxes.clone().map(String::from).collect(),
                stated,
                is_declared: true,
            });
        }
        found.sort_by_key(|column| geo["primary_column"] != column.name);
        found
    }

    /// A candidate for a file with no `geo` metadata. Parquet has types of its own for geometry
    /// too, and any column of bytes or text may hold some.
    fn from_schema(file: &FileMetaData, column: &Type) -> Option<Self> {
        if !column.is_primitive() || column.get_physical_type() != PhysicalType::BYTE_ARRAY {
            return None;
        }
        let name = column.name().to_owned();
        let (crs, globe) = match column.get_basic_info().logical_type_ref() {
            Some(LogicalType::Geometry(own)) => (own.crs.as_deref(), None),
            Some(LogicalType::Geography(own)) => {
                let globe = match own.algorithm {
                    None | Some(EdgeInterpolationAlgorithm::SPHERICAL) => Globe::sphere(),
                    Some(_) => Globe::ellipsoid(),
                };
                (own.crs.as_deref(), Some(globe))
            }
            _ => {
                let is_declared = USUAL_NAMES.contains(&name.to_lowercase().as_str());
                return Some(Self {
                    name,
                    is_declared,
                    ..Self::default()
                });
            }
        };
        let text = crs.unwrap_or(WGS84);
        let crs = match text.split_once(':') {
            Some(("srid", "0")) => None,
            Some(("srid", code)) => Some(format!("EPSG:{code}")),
            Some(("projjson", key)) => {
                stated(file, key).and_then(|json| definition(&json.parse().ok()?))
            }
            _ => text
                .parse()
                .map_or(Some(text.to_owned()), |json| definition(&json)),
        };
        Some(Self {
            name,
            crs,
            globe,
            is_declared: true,
            ..Self::default()
        })
    }
}

/// What the first rows of a column hold.
fn probe(file: &dyn FileReader, name: &str) -> Result<ColumnContent> {
    let schema = file.metadata().file_metadata().schema();
    let column = schema
        .get_fields()
        .iter()
        .filter(|column| column.name() == name)
        .take(1)
        .cloned()
        .collect();
    guarded(|| {
        let projection = Type::group_type_builder(schema.name())
            .with_fields(column)
            .build()?;
        let mut content = ColumnContent::NoValues;
        for row in file
            .get_row_iter(Some(projection))?
            .with_batch_size(16)
            .take(PROBED_ROWS)
        {
            let is_point = match row?.get_column_iter().next() {
                None | Some((_, Field::Null)) => continue,
                Some((_, Field::Bytes(bytes))) if wkb::is_whole(bytes.data()) => {
                    wkb::is_point(bytes.data())
                }
                Some((_, Field::Str(text))) if cell::length_of_geometry(text).is_some() => {
                    cell::is_point(text)
                }
                Some((_, Field::ListInternal(_))) => false,
                _ => return Ok(ColumnContent::Other),
            };
            if !is_point {
                return Ok(ColumnContent::LinesOrPolygons);
            }
            content = ColumnContent::Points;
        }
        Ok(content)
    })
}

/// The value of `key` in the file's metadata.
fn stated<'a>(file: &'a FileMetaData, key: &str) -> Option<&'a str> {
    file.key_value_metadata()?
        .iter()
        .find(|pair| pair.key == key)?
        .value
        .as_deref()
}

/// The definition of a coordinate system in the metadata. Null says that the system is unknown. The
/// first versions of the format gave WKT in the place of PROJJSON.
fn definition(crs: &Value) -> Option<String> {
    match crs {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        json => Some(projjson::definition(json)),
    }
}
