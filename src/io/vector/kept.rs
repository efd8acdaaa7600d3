//! What the writers write: the kept vertices of several layers, as one list of features with one
//! set of fields.

use super::curve::geometry_type::*;
use crate::base::{Error, Result};
use crate::crs::{Crs, Transform};
use crate::features::layer::{Layer, part_kind};
use crate::features::spelling::fits_f64;
use crate::features::table::{Column, Kind};
use crate::geometry::Bounds;
use glam::{DVec2, DVec4};
use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

pub struct KeptFeatures<'a> {
    pub crs: Option<Crs>,
    pub fields: Vec<Field<'a>>,
    pub layers: Vec<KeptLayer<'a>>,
}

pub struct Field<'a> {
    pub name: &'a str,
    pub kind: Kind,
    /// One for each layer.
    pub columns: Vec<Option<&'a Column>>,
}

pub struct KeptLayer<'a> {
    pub source: &'a Layer,
    /// In the system of the kept features.
    pub vertices: Cow<'a, [DVec2]>,
    kept: &'a [bool],
}

/// The kept vertices of one feature. Reused from one feature to the next.
#[derive(Default)]
pub struct Shape {
    /// Indices into the layer's vertices.
    pub vertices: Vec<usize>,
    pub parts: Vec<Part>,
}

/// A part's kind, and its range in a shape's vertices.
pub type Part = (u8, Range<usize>);

/// What holds for all the features, for formats that state it before them.
pub struct Table {
    /// A `geometry_type`, unless there are both lines and polygons.
    pub geometry_type: Option<u32>,
    pub has_z: bool,
    pub has_m: bool,
    pub bounds: Bounds,
}

impl Table {
    /// The type to write a shape as, which is a multiple one if others are. `None` if it has no
    /// parts.
    pub fn type_for(&self, parts: &[Part]) -> Option<u32> {
        (!parts.is_empty()).then(|| self.geometry_type.unwrap_or_else(|| type_of(parts)))
    }
}

/// Each line, and each polygon with its holes.
pub fn members(parts: &[Part]) -> impl Iterator<Item = &[Part]> {
    parts.chunk_by(|_, next| next.0 == part_kind::HOLE)
}

/// The simplest `geometry_type` that holds the parts.
pub fn type_of(parts: &[Part]) -> u32 {
    let lines = parts
        .iter()
        .filter(|part| part.0 == part_kind::LINE)
        .count();
    match (lines, members(parts).count()) {
        (0, 1) => POLYGON,
        (0, _) => MULTI_POLYGON,
        (_, 1) => LINE_STRING,
        _ if lines == parts.len() => MULTI_LINE_STRING,
        _ => COLLECTION,
    }
}

/// The name that GIS programs expect of a file's only layer.
pub fn layer_name(path: &Path) -> String {
    path.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

impl<'a> Field<'a> {
    /// The distinct values of each layer.
    pub fn values(&self) -> impl Iterator<Item = &'a str> {
        let columns = self.columns.iter().flatten();
        columns.flat_map(|column| {
            (0..column.value_count() as u32).filter_map(|code| column.value(code))
        })
    }

    /// The kind for a format whose numbers have 64 bits. Numbers that would lose digits there are
    /// written as text.
    pub fn binary_kind(&self) -> Kind {
        let fits = match self.kind {
            Kind::Integer | Kind::Key => self.values().all(|text| text.parse::<i64>().is_ok()),
            Kind::Real => self.values().all(fits_f64),
            _ => true,
        };
        if fits { self.kind } else { Kind::Text }
    }

    /// A feature's value as it is written in a field of this kind.
    pub fn text(&self, kind: Kind, layer: usize, feature: usize) -> Option<Cow<'a, str>> {
        let column = self.columns[layer]?;
        let value = column.get(feature)?;
        Some(if kind == Kind::Json {
            value.into()
        } else {
            plain_text(column.kind, value)
        })
    }

    /// Adds the column of a further layer. A column with no values says nothing against the others'
    /// kind.
    fn join(&mut self, layer: usize, column: &'a Column) {
        if self.values().next().is_none() {
            self.kind = column.kind;
        } else if column.value_count() > 0 && column.kind != self.kind {
            self.kind = match self.kind.widened_by(column.kind) {
                Kind::Json => Kind::Text,
                wider => wider,
            };
        }
        self.columns[layer] = Some(column);
    }
}

impl<'a> KeptFeatures<'a> {
    pub fn new(layers: &'a [Layer], kept: &[&'a [bool]]) -> Result<Self> {
        let crs = layers
            .first()
            .and_then(|layer| layer.crs.as_deref())
            .map(Crs::parse)
            .transpose()?;
        let mut fields: Vec<Field> = Vec::new();
        for (index, layer) in layers.iter().enumerate() {
            for column in &layer.columns {
                let known = fields
                    .iter()
                    .position(|field| field.name == column.name && field.columns[index].is_none());
                let at = known.unwrap_or_else(|| {
                    fields.push(Field {
                        name: &column.name,
                        kind: column.kind,
                        columns: vec![None; layers.len()],
                    });
                    fields.len() - 1
                });
                fields[at].join(index, column);
            }
        }
        let keep = |(source, kept): (&'a Layer, &&'a [bool])| {
            Ok(KeptLayer {
                source,
                vertices: moved(source, crs.as_ref())?,
                kept,
            })
        };
        let layers = layers.iter().zip(kept).map(keep).collect::<Result<_>>()?;
        Ok(Self {
            crs,
            fields,
            layers,
        })
    }

    pub fn table(&self) -> Table {
        let mut types = std::collections::BTreeSet::new();
        let mut bounds = Bounds::EMPTY;
        let mut shape = Shape::default();
        for layer in &self.layers {
            for feature in 0..layer.source.feature_count() {
                layer.gather(feature, &mut shape);
                types.extend((!shape.parts.is_empty()).then(|| type_of(&shape.parts)));
                bounds = bounds.union(Bounds::around(
                    shape.vertices.iter().map(|&vertex| layer.vertices[vertex]),
                ));
            }
        }
        let geometry_type = match Vec::from_iter(types)[..] {
            [COLLECTION] => None,
            [only] | [LINE_STRING, only @ MULTI_LINE_STRING] | [POLYGON, only @ MULTI_POLYGON] => {
                Some(only)
            }
            _ => None,
        };
        let has_z = self.layers.iter().any(|layer| !layer.source.z.is_empty());
        let has_m = self.layers.iter().any(|layer| !layer.source.m.is_empty());
        Table {
            geometry_type,
            has_z,
            has_m,
            bounds,
        }
    }

    pub fn feature_count(&self) -> usize {
        self.layers
            .iter()
            .map(|layer| layer.source.feature_count())
            .sum()
    }

    /// The layer of each feature, and its number there.
    pub fn rows(&self) -> impl Iterator<Item = (usize, usize)> {
        let layers = self.layers.iter().enumerate();
        layers.flat_map(|(index, layer)| {
            (0..layer.source.feature_count()).map(move |feature| (index, feature))
        })
    }

    /// Whether a field can be the key of the written table: each row has a value, above that of the
    /// row before.
    pub fn is_key(&self, field: &Field) -> bool {
        if field.kind != Kind::Key {
            return false;
        }
        let mut previous = None;
        for (layer, feature) in self.rows() {
            let key: Option<i64> = field
                .text(Kind::Key, layer, feature)
                .and_then(|text| text.parse().ok());
            if key <= previous {
                return false;
            }
            previous = key;
        }
        true
    }

    /// How many parts `KeptLayer::gather` leaves out for having too few vertices.
    pub fn degenerate_part_count(&self) -> usize {
        let count_in = |layer: &Layer| {
            (0..layer.part_kinds.len())
                .filter(|&part| is_degenerate(layer, part))
                .count()
        };
        self.layers.iter().map(|layer| count_in(layer.source)).sum()
    }
}

fn least_vertices(kind: u8) -> usize {
    if kind == part_kind::LINE { 2 } else { 4 }
}

/// GEOS, and so most programs, refuse a whole file for one line of one point, or one ring of three.
pub fn is_degenerate(layer: &Layer, part: usize) -> bool {
    layer.vertices_of(part).len() < least_vertices(layer.part_kinds[part])
}

/// A file has one system, so later layers follow the first.
fn moved<'a>(layer: &'a Layer, to: Option<&Crs>) -> Result<Cow<'a, [DVec2]>> {
    let (Some(from), Some(to)) = (&layer.crs, to) else {
        return Ok(Cow::Borrowed(&layer.vertices));
    };
    let transform = Transform::new(&Crs::parse(from)?, to)?;
    if transform.is_identity() {
        return Ok(Cow::Borrowed(&layer.vertices));
    }
    log::warn!(
        "{}: its lines are written in the first file's coordinate system, {}",
        layer.path.display(),
        to.label()
    );
    let apply = |(index, vertex): (usize, &DVec2)| {
        transform.apply(*vertex).ok_or_else(|| {
            let cause = format!(
                "{}, which {} does not reach",
                layer.describe_vertex(index),
                to.label()
            );
            Error::coordinate_system(cause, "List this file first, or simplify it alone")
                .in_file(&layer.path)
        })
    };
    layer.vertices.iter().enumerate().map(apply).collect()
}

impl KeptLayer<'_> {
    /// x, y, z and m, with NaN for a z or m that is missing.
    pub fn position(&self, vertex: usize) -> DVec4 {
        let [z, m] = [&self.source.z, &self.source.m]
            .map(|values| values.get(vertex).copied().unwrap_or(f64::NAN));
        self.vertices[vertex].extend(z).extend(m)
    }

    pub fn gather(&self, feature: usize, shape: &mut Shape) {
        shape.vertices.clear();
        shape.parts.clear();
        let mut has_outer_ring = false;
        for part in self.source.parts_of(feature) {
            let start = shape.vertices.len();
            let all = self.source.vertices_of(part);
            let kind = self.source.part_kinds[part];
            if kind == part_kind::OUTER_RING {
                has_outer_ring = !is_degenerate(self.source, part);
            }
            if is_degenerate(self.source, part) || (kind == part_kind::HOLE && !has_outer_ring) {
                continue;
            }
            shape
                .vertices
                .extend(all.clone().filter(|&vertex| self.kept[vertex]));
            // A part that is not drawn, such as a line on one spot, may have too few flags to stay
            // a valid part.
            if shape.vertices.len() - start < least_vertices(kind) {
                shape.vertices.truncate(start);
                shape.vertices.extend(all);
            }
            shape.parts.push((kind, start..shape.vertices.len()));
        }
    }
}

/// A value as people read it: in a field of mixed kinds, text is kept in quotes.
pub fn plain_text(kind: Kind, value: &str) -> Cow<'_, str> {
    match kind {
        Kind::Json if value.starts_with('"') => {
            serde_json::from_str::<String>(value).map_or(value.into(), Cow::Owned)
        }
        _ => value.into(),
    }
}
