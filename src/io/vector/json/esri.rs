//! Reads Esri JSON: a feature set, as the `query` of an ArcGIS service and "Features To JSON" give
//! it.

use super::LazyObject;
use super::properties::Properties;
use crate::base::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::Layer;
use crate::features::layer::part_kind::LINE;
use crate::features::table::Kind;
use crate::io::vector::{curve, cut_short, damaged, rings};
use glam::{DVec2, DVec4, Vec4Swizzles};
use serde_json::Value;
use serde_json::value::RawValue;
use std::f64::consts::TAU;
use std::path::Path;

/// The members of a geometry that hold lines or rings.
const GEOMETRY_MEMBERS: [&str; 4] = ["paths", "rings", "curvepaths", "curverings"];

/// Whether a file whose outermost object is `top` is Esri JSON.
pub fn is_esri(top: &LazyObject) -> bool {
    top.has("geometrytype")
        || top.has("attributes")
        || has_parts(top)
        || starts_with_esri_feature(top) == Some(true)
}

fn starts_with_esri_feature(top: &LazyObject) -> Option<bool> {
    let first = LazyObject::parse(top.list("features").ok()?.first()?.get()).ok()?;
    Some(first.has("attributes") || has_parts(&first.object("geometry").ok()??))
}

fn has_parts(geometry: &LazyObject) -> bool {
    GEOMETRY_MEMBERS.iter().any(|name| geometry.has(name))
}

#[derive(Default)]
struct EsriReader {
    builder: Builder,
    attributes: Attributes,
    /// The kinds that the file declares for its fields.
    kinds: foldhash::HashMap<String, Kind>,
    crs: Option<String>,
    /// Whether the third number of a position is a measure.
    has_only_m: bool,
    /// The scale and the origin of quantized coordinates, which are steps from the position before.
    quantization: Option<(DVec2, DVec2)>,
}

pub fn read(path: &Path, top: &LazyObject) -> Result<Layer> {
    if top.get("exceededtransferlimit")? == Some(true) {
        return Err(cut_short("`exceededTransferLimit` is true"));
    }
    let mut reader = EsriReader {
        crs: crs_of(top)?,
        has_only_m: has_only_m(top)?.unwrap_or(false),
        quantization: quantization(top)?,
        ..EsriReader::default()
    };
    for field in top.list("fields")? {
        let field = LazyObject::parse(field.get())?;
        let name: String = field.get("name")?.unwrap_or_default();
        let kind = match &*field.lower_type()? {
            "esrifieldtypegeometry" => continue,
            "esrifieldtypedate" | "esrifieldtypetimestampoffset" => Kind::DateTime,
            "esrifieldtypedateonly" => Kind::Date,
            "esrifieldtypedouble" | "esrifieldtypesingle" => Kind::Real,
            "esrifieldtypeoid" => Kind::Key,
            "esrifieldtypesmallinteger" => Kind::Integer16,
            "esrifieldtypeinteger" => Kind::Integer32,
            "esrifieldtypebiginteger" => Kind::Integer,
            _ => Kind::Text,
        };
        reader.attributes.declare(&name, kind)?;
        reader.kinds.insert(name, kind);
    }
    if let Some(features) = top.get::<Vec<&RawValue>>("features")? {
        for (feature, number) in features.into_iter().zip(1..) {
            let read =
                LazyObject::parse(feature.get()).and_then(|feature| reader.feature(&feature));
            read.map_err(|error| error.within(format!("feature {number}")))?;
        }
    } else if top.has("geometry") || has_parts(top) {
        reader.feature(top)?;
    } else {
        return Err(Error::invalid_data(
            "it describes an ArcGIS layer, and holds no features",
            "Download its features, by adding /query?where=1=1&outFields=*&f=json to the address",
        ));
    }
    reader
        .builder
        .finish(path.to_owned(), reader.crs, reader.attributes.finish())
}

/// The coordinate system that the `spatialReference` of a feature set or a geometry names.
fn crs_of(object: &LazyObject) -> Result<Option<String>> {
    let Some(reference) = object.object("spatialreference")? else {
        return Ok(None);
    };
    let code = reference
        .get::<Value>("latestwkid")?
        .or(reference.get("wkid")?);
    // Esri uses EPSG's numbers where there are any, and starts its own above them.
    let number = code.and_then(|code| code.as_f64().or_else(|| code.as_str()?.parse().ok()));
    let cited =
        number.map(|code| format!("{}:{code}", if code > 32767.0 { "ESRI" } else { "EPSG" }));
    Ok(cited.or(reference.get("wkt")?).or(reference.get("wkt2")?))
}

/// Whether an object says that its positions have measures and no heights. It is `None` if it says
/// nothing of measures.
fn has_only_m(object: &LazyObject) -> Result<Option<bool>> {
    let has_z = object.get("hasz")? == Some(true);
    Ok(object.get::<bool>("hasm")?.map(|has_m| has_m && !has_z))
}

/// The scale and the origin of the coordinates, if the file has a `transform`.
fn quantization(top: &LazyObject) -> Result<Option<(DVec2, DVec2)>> {
    let Some(transform) = top.object("transform")? else {
        return Ok(None);
    };
    let corner: Option<String> = transform.get("originposition")?;
    let (Some(mut scale), Some(origin)) = (transform.pair("scale")?, transform.pair("translate")?)
    else {
        return Err(damaged("its `transform` lacks a `scale` or a `translate`"));
    };
    if corner.is_none_or(|corner| corner.eq_ignore_ascii_case("upperLeft")) {
        scale.y = -scale.y;
    }
    Ok(Some((scale, origin)))
}

impl EsriReader {
    /// Adds a feature, and ends it. A bare geometry counts as a feature.
    fn feature(&mut self, feature: &LazyObject) -> Result<()> {
        self.geometry(feature.object("geometry")?.as_ref().unwrap_or(feature))?;
        for (name, json) in Properties::of(feature.get("attributes")?)?.0 {
            let field = self.attributes.field(&name)?;
            match self.kinds.get(&name).copied() {
                Some(Kind::DateTime) if let Ok(milliseconds) = json.parse::<f64>() => {
                    self.attributes.set_timestamp(
                        field,
                        (milliseconds as i128).saturating_mul(1_000_000),
                        true,
                    );
                }
                Some(Kind::Text) if let Ok(text) = serde_json::from_str::<String>(json) => {
                    self.attributes.set(field, Kind::Text, text);
                }
                Some(kind) if kind.is_number() && json.parse::<f64>().is_ok() => match json.parse()
                {
                    Ok(number) if kind.is_integer() => {
                        self.attributes.set_integer(field, kind, number)
                    }
                    _ => self.attributes.set_from_text(field, Kind::Real, json),
                },
                _ => self.attributes.set_json(field, json),
            }
        }
        self.builder.end_feature()?;
        self.attributes.end_feature()
    }

    fn geometry(&mut self, geometry: &LazyObject) -> Result<()> {
        if let Some(own) = crs_of(geometry)?
            && *self.crs.get_or_insert_with(|| own.clone()) != own
        {
            return Err(Error::coordinate_system(
                "its `spatialReference` differs from an earlier one",
                "Export all features in one system",
            ));
        }
        self.builder.skipped_points += geometry
            .get::<Vec<&RawValue>>("points")?
            .map_or(usize::from(geometry.has("x")), |points| points.len());
        let has_only_m = has_only_m(geometry)?.unwrap_or(self.has_only_m);
        for name in GEOMETRY_MEMBERS {
            let Some(parts) = geometry.get::<Vec<Vec<Value>>>(name)? else {
                continue;
            };
            let parts = parts
                .iter()
                .map(|part| self.positions(part, has_only_m))
                .collect::<Result<Vec<_>>>()?;
            if name.ends_with("rings") {
                rings::add_polygons(&mut self.builder, &parts)?;
            } else {
                for part in parts {
                    self.builder.add_part(part, LINE)?;
                }
            }
        }
        Ok(())
    }

    /// The positions of a path or a ring as x, y, z and m, with its arcs turned into segments.
    fn positions(&self, part: &[Value], has_only_m: bool) -> Result<Vec<DVec4>> {
        let mut steps = DVec2::ZERO;
        let mut position = |numbers: &Value| {
            let number = |at: usize| numbers.get(at).and_then(Value::as_f64);
            let (x, y) = number(0)
                .zip(number(1))
                .ok_or_else(|| damaged("a position is not two numbers or more"))?;
            steps += DVec2::new(x, y);
            let point = self
                .quantization
                .map_or(DVec2::new(x, y), |(scale, origin)| origin + steps * scale);
            let (z, m) = if has_only_m {
                (None, number(2))
            } else {
                (number(2), number(3))
            };
            Ok::<_, Error>(DVec4::new(
                point.x,
                point.y,
                z.unwrap_or(f64::NAN),
                m.unwrap_or(f64::NAN),
            ))
        };
        let mut positions: Vec<DVec4> = Vec::with_capacity(part.len());
        for item in part {
            match (item.get("c"), positions.last()) {
                // A circular arc gives its end, and then a point on its way.
                (Some(arc), Some(&start)) => {
                    let end = position(&arc[0])?;
                    let middle = position(&arc[1])?;
                    let middle = start.midpoint(end).with_x(middle.x).with_y(middle.y);
                    curve::follow_arc(start, middle, end, |at| positions.push(at));
                }
                (None, Some(&start)) if let Some(arc) = CentredArc::of(&item["a"]) => {
                    let end = position(&item["a"][0])?;
                    arc.follow(start, end, &mut positions);
                }
                _ if item.is_object() => {
                    let remedy = "Export it without true curves, as a service does with \
                        returnTrueCurves=false";
                    return Err(Error::unsupported(
                        "it has a Bézier curve or an elliptic arc",
                        remedy,
                    ));
                }
                _ => positions.push(position(item)?),
            }
        }
        Ok(positions)
    }
}

/// A circular arc that is given by its centre.
struct CentredArc {
    centre: DVec2,
    is_minor: bool,
    is_clockwise: bool,
}

impl CentredArc {
    /// Parses an arc's array: its end, its centre and two flags. An ellipse adds its rotation, its
    /// axis and the ratio of its axes. Gives `None` for an ellipse that is no circle.
    fn of(members: &Value) -> Option<Self> {
        if members[6].as_f64().is_some_and(|ratio| ratio != 1.0) {
            return None;
        }
        let centre = DVec2::new(members[1][0].as_f64()?, members[1][1].as_f64()?);
        let [is_minor, is_clockwise] =
            [2, 3].map(|at| members[at] == true || members[at].as_f64() == Some(1.0));
        Some(Self {
            centre,
            is_minor,
            is_clockwise,
        })
    }

    /// Adds the positions after `start`. An arc that ends where it starts is a whole circle, unless
    /// it is marked as minor.
    fn follow(&self, start: DVec4, end: DVec4, positions: &mut Vec<DVec4>) {
        let sense = if self.is_clockwise { -1.0 } else { 1.0 };
        let radius = start.xy() - self.centre;
        let sweep = if start.xy() != end.xy() {
            (radius.angle_to(end.xy() - self.centre) * sense).rem_euclid(TAU)
        } else if self.is_minor {
            0.0
        } else {
            TAU
        };
        let [first_quarter, half, third_quarter] = [0.25, 0.5, 0.75].map(|share| {
            let point = self.centre + DVec2::from_angle(sense * sweep * share).rotate(radius);
            start.lerp(end, share).with_x(point.x).with_y(point.y)
        });
        curve::follow_arc(start, first_quarter, half, |at| positions.push(at));
        curve::follow_arc(half, third_quarter, end, |at| positions.push(at));
    }
}
