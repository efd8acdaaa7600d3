//! Which column of a Parquet file is the geometry, and in which system.

use crate::crs::projjson;
use crate::error::{Error, Result};
use crate::io::lines::damaged;
use parquet::basic::{LogicalType, Type as PhysicalType};
use parquet::file::metadata::FileMetaData;
use serde_json::Value;

const WGS84: &str = "EPSG:4326";
/// What programs that write no GeoParquet metadata call a column of WKB.
const USUAL_NAMES: [&str; 5] = ["geometry", "geom", "wkb_geometry", "wkb", "the_geom"];

pub struct GeometryColumn {
    pub name: String,
    /// In lower case: `wkb`, or GeoArrow's name for a type of geometry.
    pub encoding: String,
    pub crs: Option<String>,
    pub has_geodesic_edges: bool,
    /// Whether the metadata says that geometries have a z.
    pub has_heights: bool,
    /// The columns that are no attributes: further geometries, and their boxes.
    pub passed_over: Vec<String>,
}

impl GeometryColumn {
    pub fn find(file: &FileMetaData) -> Result<Self> {
        let found = match stated(file, "geo") {
            Some(geo) => Some(Self::from_geo(&geo.parse().map_err(|_| damaged("its `geo` metadata is not JSON"))?)),
            None => Self::from_schema(file),
        };
        let is_there = |found: &Self| file.schema().get_fields().iter().any(|column| column.name() == found.name);
        found.filter(is_there).ok_or_else(|| {
            Error::invalid_data("it is a Parquet file with no column of geometry", "Export it as GeoParquet")
        })
    }

    fn from_geo(geo: &Value) -> Self {
        let name = geo["primary_column"].as_str().unwrap_or_default();
        let column = &geo["columns"][name];
        let all = geo["columns"].as_object().into_iter().flatten();
        let boxes = all.clone().filter_map(|(_, column)| column["covering"]["bbox"]["xmin"][0].as_str());
        let passed_over = all.map(|(other, _)| other.as_str()).filter(|other| *other != name).chain(boxes);
        Self {
            name: name.to_owned(),
            encoding: column["encoding"].as_str().unwrap_or("wkb").to_lowercase(),
            crs: column.get("crs").map_or(Some(WGS84.into()), definition),
            has_geodesic_edges: column["edges"].as_str().is_some_and(|edges| edges != "planar"),
            has_heights: column["geometry_types"].to_string().contains(" Z"),
            passed_over: passed_over.map(String::from).collect(),
        }
    }

    /// Parquet has types of its own for geometry too.
    fn from_schema(file: &FileMetaData) -> Option<Self> {
        let columns = file.schema().get_fields().iter().filter(|column| column.is_primitive());
        let typed = columns.clone().find_map(|column| match column.get_basic_info().logical_type_ref()? {
            LogicalType::Geometry(own) => Some((column, Some(own.crs.as_deref().unwrap_or(WGS84)), false)),
            LogicalType::Geography(own) => Some((column, Some(own.crs.as_deref().unwrap_or(WGS84)), true)),
            _ => None,
        });
        let mut binary = columns.filter(|column| column.get_physical_type() == PhysicalType::BYTE_ARRAY);
        let by_name =
            || Some((binary.find(|column| USUAL_NAMES.contains(&column.name().to_lowercase().as_str()))?, None, false));
        let (column, crs, has_geodesic_edges) = typed.or_else(by_name)?;
        let crs = crs.and_then(|text| match text.split_once(':') {
            Some(("srid", "0")) => None,
            Some(("srid", code)) => Some(format!("EPSG:{code}")),
            Some(("projjson", key)) => definition(&stated(file, key)?.parse().ok()?),
            _ => text.parse().map_or(Some(text.to_owned()), |json| definition(&json)),
        });
        Some(Self {
            name: column.name().to_owned(),
            encoding: "wkb".into(),
            crs,
            has_geodesic_edges,
            has_heights: false,
            passed_over: Vec::new(),
        })
    }
}

fn stated<'a>(file: &'a FileMetaData, key: &str) -> Option<&'a str> {
    file.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref()
}

/// Null says that the system is unknown. The first versions of the format gave WKT in the place of PROJJSON.
fn definition(crs: &Value) -> Option<String> {
    match crs {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        json => Some(projjson::definition(json)),
    }
}
