//! What the writers write: the kept vertices of several layers, as one list of features with one set of fields.

use crate::crs::{Crs, Transform};
use crate::error::{Error, Result};
use crate::features::layer::{Layer, part_kind};
use crate::features::table::{Column, Kind};
use glam::DVec2;
use std::borrow::Cow;
use std::ops::Range;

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
    /// Each part's kind, and its range in `vertices`.
    pub parts: Vec<(u8, Range<usize>)>,
}

impl<'a> KeptFeatures<'a> {
    pub fn new(layers: &'a [Layer], kept: &[&'a [bool]]) -> Result<Self> {
        let crs = layers.first().and_then(|layer| layer.crs.as_deref()).map(Crs::parse).transpose()?;
        let mut fields: Vec<Field> = Vec::new();
        for (index, layer) in layers.iter().enumerate() {
            for column in &layer.columns {
                let known = fields.iter().position(|field| field.name == column.name && field.columns[index].is_none());
                let at = known.unwrap_or_else(|| {
                    fields.push(Field { name: &column.name, kind: column.kind, columns: vec![None; layers.len()] });
                    fields.len() - 1
                });
                fields[at].columns[index] = Some(column);
                fields[at].kind = match (fields[at].kind, column.kind) {
                    (ours, theirs) if ours == theirs => ours,
                    (Kind::Integer | Kind::Real, Kind::Integer | Kind::Real) => Kind::Real,
                    _ => Kind::Text,
                };
            }
        }
        let keep = |(source, kept): (&'a Layer, &&'a [bool])| {
            Ok(KeptLayer { source, vertices: moved(source, crs.as_ref())?, kept })
        };
        let layers = layers.iter().zip(kept).map(keep).collect::<Result<_>>()?;
        Ok(Self { crs, fields, layers })
    }

    pub fn feature_count(&self) -> usize {
        self.layers.iter().map(|layer| layer.source.feature_count()).sum()
    }
}

/// A file has one system, so later layers follow the first.
fn moved<'a>(layer: &'a Layer, to: Option<&Crs>) -> Result<Cow<'a, [DVec2]>> {
    let (Some(from), Some(to)) = (&layer.crs, to) else { return Ok(Cow::Borrowed(&layer.vertices)) };
    let transform = Transform::new(&Crs::parse(from)?, to)?;
    if transform.is_identity() {
        return Ok(Cow::Borrowed(&layer.vertices));
    }
    log::warn!("{}: its lines are written in the first file's coordinate system, {}", layer.path.display(), to.label());
    let apply = |(index, vertex): (usize, &DVec2)| {
        transform.apply(*vertex).ok_or_else(|| {
            let cause = format!("{}, which {} does not reach", layer.describe_vertex(index), to.label());
            Error::coordinate_system(cause, "List this file first, or simplify it alone").in_file(&layer.path)
        })
    };
    layer.vertices.iter().enumerate().map(apply).collect()
}

impl KeptLayer<'_> {
    pub fn gather(&self, feature: usize, shape: &mut Shape) {
        shape.vertices.clear();
        shape.parts.clear();
        for part in self.source.parts_of(feature) {
            let start = shape.vertices.len();
            let all = self.source.vertices_of(part);
            let kind = self.source.part_kinds[part];
            shape.vertices.extend(all.clone().filter(|&vertex| self.kept[vertex]));
            // A part that is not drawn, such as a line on one spot, may have too few flags to stay a valid part.
            if shape.vertices.len() - start < if kind == part_kind::LINE { 2 } else { 4 } {
                shape.vertices.truncate(start);
                shape.vertices.extend(all);
            }
            if shape.vertices.len() > start {
                shape.parts.push((kind, start..shape.vertices.len()));
            }
        }
    }
}

/// A value as people read it: in a field of mixed kinds, text is kept in quotes.
pub fn plain_text(kind: Kind, value: &str) -> Cow<'_, str> {
    match kind {
        Kind::Json if value.starts_with('"') => serde_json::from_str::<String>(value).map_or(value.into(), Cow::Owned),
        _ => value.into(),
    }
}
