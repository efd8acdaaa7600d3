//! The input of every writer: the vertices that simplification has kept of several feature layers,
//! as one list of features with one set of fields and one coordinate system.

use super::curve::geometry_type::*;
use crate::base::{Error, Result};
use crate::crs::{Crs, Transform};
use crate::features::layer::{Layer, part_kind};
use crate::features::spelling::fits_f64;
use crate::features::table::{Column, Kind};
use crate::geometry::Bounds;
use glam::{DVec2, DVec4, Vec4Swizzles};
use std::borrow::Cow;

/// All that goes into one output file.
pub struct KeptFeatures<'a> {
    pub crs: Option<Crs>,
    pub fields: Vec<OutputField<'a>>,
    pub layers: Vec<KeptLayer<'a>>,
}

/// A field of the output, which joins the columns of one name from all layers.
pub struct OutputField<'a> {
    pub name: &'a str,
    pub kind: Kind,
    /// The column of each layer, or `None` where a layer lacks the field.
    pub columns: Vec<Option<&'a Column>>,
}

pub struct KeptLayer<'a> {
    pub source: &'a Layer,
    /// All vertices of `source`, in the coordinate system of the output.
    pub vertices: Cow<'a, [DVec2]>,
    /// Whether each vertex is kept.
    kept: &'a [bool],
}

/// A line or a ring, with only its kept vertices.
#[derive(Default)]
pub struct KeptPart {
    /// A `part_kind`.
    pub kind: u8,
    /// Each position is x, y, z and m, with NaN for a z or m that is missing.
    pub positions: Vec<DVec4>,
}

/// What holds for the geometry of all the features, for formats that state it before them.
pub struct GeometrySummary {
    /// The one `geometry_type` that fits all features, or `None` if there are both lines and
    /// polygons.
    pub geometry_type: Option<u32>,
    pub has_z: bool,
    pub has_m: bool,
    pub bounds: Bounds,
}

impl GeometrySummary {
    /// The `geometry_type` to write a feature as, which is a multiple one if other features need
    /// that. It is `None` if the feature has no parts.
    pub fn type_for(&self, parts: &[KeptPart]) -> Option<u32> {
        (!parts.is_empty()).then(|| self.geometry_type.unwrap_or_else(|| type_of(parts)))
    }
}

/// The positions of all the parts, one part after the other.
pub fn positions_of(parts: &[KeptPart]) -> impl Iterator<Item = DVec4> {
    parts.iter().flat_map(|part| part.positions.iter().copied())
}

pub fn bounds_of(parts: &[KeptPart]) -> Bounds {
    Bounds::around(positions_of(parts).map(DVec4::xy))
}

/// Groups parts into simple geometries: each line, and each polygon with its holes.
pub fn members(parts: &[KeptPart]) -> impl Iterator<Item = &[KeptPart]> {
    parts.chunk_by(|_, next| next.kind == part_kind::HOLE)
}

/// The simplest `geometry_type` that holds the parts.
pub fn type_of(parts: &[KeptPart]) -> u32 {
    let lines = parts
        .iter()
        .filter(|part| part.kind == part_kind::LINE)
        .count();
    match (lines, members(parts).count()) {
        (0, 1) => POLYGON,
        (0, _) => MULTI_POLYGON,
        (_, 1) => LINE_STRING,
        _ if lines == parts.len() => MULTI_LINE_STRING,
        _ => COLLECTION,
    }
}

/// The distinct values of a column, in the order of their codes.
pub fn values_of(column: &Column) -> impl Iterator<Item = &str> {
    (0..column.value_count() as u32).filter_map(|code| column.value(code))
}

impl<'a> OutputField<'a> {
    /// The distinct values of each layer.
    pub fn values(&self) -> impl Iterator<Item = &'a str> {
        self.columns.iter().flatten().copied().flat_map(values_of)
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

    /// A feature's value as it is written in a field of the given `kind`.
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
    /// `kept` has a flag for each vertex of each layer. The first layer gives the coordinate
    /// system.
    pub fn new(layers: &'a [Layer], kept: &[&'a [bool]]) -> Result<Self> {
        let crs = layers
            .first()
            .and_then(|layer| layer.crs.as_deref())
            .map(Crs::parse)
            .transpose()?;
        let mut fields: Vec<OutputField> = Vec::new();
        for (index, layer) in layers.iter().enumerate() {
            for column in &layer.columns {
                let known = fields
                    .iter()
                    .position(|field| field.name == column.name && field.columns[index].is_none());
                let at = known.unwrap_or(fields.len());
                if known.is_none() {
                    fields.push(OutputField {
                        name: &column.name,
                        kind: column.kind,
                        columns: vec![None; layers.len()],
                    });
                }
                fields[at].join(index, column);
            }
        }
        let mut kept_layers = Vec::new();
        for (source, kept) in layers.iter().zip(kept) {
            let vertices = transformed(source, crs.as_ref())?;
            kept_layers.push(KeptLayer {
                source,
                vertices,
                kept,
            });
        }
        Ok(Self {
            crs,
            fields,
            layers: kept_layers,
        })
    }

    /// Makes a pass over all features.
    pub fn summary(&self) -> GeometrySummary {
        let mut types = std::collections::BTreeSet::new();
        let mut bounds = Bounds::EMPTY;
        let mut slots = Vec::new();
        for (layer, feature) in self.rows() {
            let parts = self.parts(layer, feature, &mut slots);
            if !parts.is_empty() {
                types.insert(type_of(parts));
                bounds = bounds.union(bounds_of(parts));
            }
        }
        let geometry_type = match Vec::from_iter(types)[..] {
            [COLLECTION] => None,
            [only] | [LINE_STRING, only @ MULTI_LINE_STRING] | [POLYGON, only @ MULTI_POLYGON] => {
                Some(only)
            }
            _ => None,
        };
        GeometrySummary {
            geometry_type,
            has_z: self.has_z(),
            has_m: self.has_m(),
            bounds,
        }
    }

    /// The layers as they were given.
    pub fn sources(&self) -> impl Iterator<Item = &'a Layer> {
        self.layers.iter().map(|layer| layer.source)
    }

    pub fn has_z(&self) -> bool {
        self.sources().any(|layer| !layer.z.is_empty())
    }

    pub fn has_m(&self) -> bool {
        self.sources().any(|layer| !layer.m.is_empty())
    }

    /// The index of each feature's layer and its index there, in the order of the output.
    pub fn rows(&self) -> impl Iterator<Item = (usize, usize)> {
        self.sources().enumerate().flat_map(|(index, layer)| {
            (0..layer.feature_count()).map(move |feature| (index, feature))
        })
    }

    /// Whether a field can be the key of the written table: each row has a value, above that of the
    /// row before.
    pub fn is_key(&self, field: &OutputField) -> bool {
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

    /// The parts of a feature to write. Degenerate parts are left out, and so are the holes of a
    /// degenerate ring. They are put into `slots`, whose memory then serves the next feature.
    pub fn parts<'s>(
        &self,
        layer: usize,
        feature: usize,
        slots: &'s mut Vec<KeptPart>,
    ) -> &'s [KeptPart] {
        self.parts_where(layer, feature, slots, |_| true)
    }

    /// Like `parts`, but returns only the parts whose `part_kind` is wanted.
    pub fn parts_where<'s>(
        &self,
        layer: usize,
        feature: usize,
        slots: &'s mut Vec<KeptPart>,
        is_wanted: impl Fn(u8) -> bool,
    ) -> &'s mut [KeptPart] {
        let KeptLayer {
            source,
            vertices,
            kept,
        } = &self.layers[layer];
        let position = |vertex: usize| {
            let [z, m] = [&source.z, &source.m]
                .map(|values| values.get(vertex).copied().unwrap_or(f64::NAN));
            vertices[vertex].extend(z).extend(m)
        };
        let mut count = 0;
        let mut has_outer_ring = false;
        for part in source.parts_of(feature) {
            let kind = source.part_kinds[part];
            if kind == part_kind::OUTER_RING {
                has_outer_ring = !is_degenerate(source, part);
            }
            if !is_wanted(kind)
                || is_degenerate(source, part)
                || (kind == part_kind::HOLE && !has_outer_ring)
            {
                continue;
            }
            if count == slots.len() {
                slots.push(KeptPart::default());
            }
            let slot = &mut slots[count];
            count += 1;
            slot.kind = kind;
            slot.positions.clear();
            let all = source.vertices_of(part);
            slot.positions
                .extend(all.clone().filter(|&vertex| kept[vertex]).map(position));
            // A part that is not drawn, such as a line on one spot, may have too few flags to stay
            // a valid part.
            if slot.positions.len() < least_vertices(kind) {
                slot.positions.clear();
                slot.positions.extend(all.map(position));
            }
        }
        &mut slots[..count]
    }

    /// How many parts `parts` leaves out for having too few vertices.
    pub fn degenerate_part_count(&self) -> usize {
        self.sources()
            .flat_map(|layer| {
                (0..layer.part_kinds.len()).filter(|&part| is_degenerate(layer, part))
            })
            .count()
    }
}

fn least_vertices(kind: u8) -> usize {
    if kind == part_kind::LINE { 2 } else { 4 }
}

/// Whether a part has too few vertices to be written. GEOS, and so most programs, refuse a whole
/// file for one line of one point, or one ring of three.
pub fn is_degenerate(layer: &Layer, part: usize) -> bool {
    layer.vertices_of(part).len() < least_vertices(layer.part_kinds[part])
}

/// The vertices of `layer` in the system `to`. A file has one system, so later layers follow the
/// first.
fn transformed<'a>(layer: &'a Layer, to: Option<&Crs>) -> Result<Cow<'a, [DVec2]>> {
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
    let mut vertices = layer.vertices.to_vec();
    for (index, vertex) in vertices.iter_mut().enumerate() {
        *vertex = transform.apply(*vertex).ok_or_else(|| {
            let cause = format!(
                "{}, which {} does not reach",
                layer.describe_vertex(index),
                to.label()
            );
            Error::coordinate_system(cause, "List this file first, or simplify it alone")
                .in_file(&layer.path)
        })?;
    }
    Ok(vertices.into())
}

/// A value as people read it. A field of mixed kinds keeps its text in JSON's quotes, which this
/// removes.
pub fn plain_text(kind: Kind, value: &str) -> Cow<'_, str> {
    if kind == Kind::Json
        && value.starts_with('"')
        && let Ok(text) = serde_json::from_str(value)
    {
        return Cow::Owned(text);
    }
    value.into()
}
