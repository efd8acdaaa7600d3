//! Reads TopoJSON, whose geometries are lists of shared arcs. Each of its objects is a layer.
//!
//! It is read through `serde_json`, an arc and a geometry at a time. The `topojson` crate builds a
//! tree of all the file.

use super::properties::Properties;
use super::{LazyObject, parse, stated_crs};
use crate::base::Result;
use crate::base::limits::MAX_NESTING;
use crate::features::attributes::Attributes;
use crate::features::builder::{Builder, check_count};
use crate::features::layer::Layer;
use crate::features::layer::part_kind::LINE;
use crate::io::vector::{choose_layer, damaged, ring_kind, too_deep};
use glam::{DVec2, DVec3};
use serde_json::Value;
use serde_json::value::RawValue;
use std::collections::BTreeMap;
use std::path::Path;

struct TopologyReader {
    /// The positions of each arc. Their z is NaN where the file has none.
    arcs: Vec<Vec<DVec3>>,
    builder: Builder,
    attributes: Attributes,
}

pub fn read(path: &Path, topology: &LazyObject, wanted: Option<&str>) -> Result<Layer> {
    let objects: BTreeMap<String, &RawValue> = topology.get("objects")?.unwrap_or_default();
    // Only points have coordinates of their own, and no arcs.
    let layers = objects
        .iter()
        .map(|(name, object)| (name, !object.get().to_lowercase().contains("\"arcs\"")));
    let chosen = *objects
        .values()
        .nth(choose_layer(layers, wanted)?)
        .expect("it is one of them");
    let mut reader = TopologyReader {
        arcs: arcs(topology)?,
        builder: Builder::default(),
        attributes: Attributes::default(),
    };
    let object = LazyObject::parse(chosen.get())?;
    let geometries = object.get("geometries")?.unwrap_or(vec![chosen]);
    for (geometry, number) in geometries.iter().zip(1..) {
        reader
            .feature(geometry.get())
            .map_err(|error| error.within(format!("feature {number}")))?;
    }
    let member: Option<Value> = topology.get("crs")?.or(object.get("crs")?);
    let crs = stated_crs(member.as_ref(), &reader.builder.vertices)?;
    reader
        .builder
        .finish(path.to_owned(), crs, reader.attributes.finish())
}

/// Decodes all arcs. With a transform, the positions of an arc are whole steps from the one before.
fn arcs(topology: &LazyObject) -> Result<Vec<Vec<DVec3>>> {
    let pair = |transform: &LazyObject, name| {
        transform
            .pair(name)?
            .ok_or_else(|| damaged(format!("its `transform` has no `{name}` of two numbers")))
    };
    let transform = match topology.object("transform")? {
        Some(transform) => Some((pair(&transform, "scale")?, pair(&transform, "translate")?)),
        None => None,
    };
    let mut arcs = Vec::new();
    for (index, arc) in topology.list("arcs")?.iter().enumerate() {
        let positions: Vec<Vec<Option<f64>>> = parse(arc.get(), &format!("arc {index}"))?;
        let mut arc = Vec::with_capacity(positions.len());
        let mut sum = DVec2::ZERO;
        for numbers in positions {
            let [Some(x), Some(y), ..] = numbers[..] else {
                return Err(damaged(format!("a position of arc {index} lacks a number")));
            };
            let mut point = DVec2::new(x, y);
            if let Some((scale, translate)) = transform {
                sum += point;
                point = sum * scale + translate;
            }
            arc.push(point.extend(numbers.get(2).copied().flatten().unwrap_or(f64::NAN)));
        }
        arcs.push(arc);
    }
    Ok(arcs)
}

impl TopologyReader {
    fn feature(&mut self, text: &str) -> Result<()> {
        let object = LazyObject::parse(text)?;
        self.geometry(&object, 0)?;
        Properties::of(object.get("properties")?)?
            .set_with_id(object.get("id")?, &mut self.attributes)?;
        self.builder.end_feature()?;
        self.attributes.end_feature()
    }

    fn geometry(&mut self, object: &LazyObject, depth: usize) -> Result<()> {
        fn arcs<T: serde::de::DeserializeOwned>(object: &LazyObject) -> Result<T> {
            object
                .get("arcs")?
                .ok_or_else(|| damaged("it has no `arcs`"))
        }
        if depth > MAX_NESTING {
            return Err(too_deep(&self.builder));
        }
        match &*object.lower_type()? {
            "" if !object.has("arcs") => {}
            "point" => self.builder.skipped_points += 1,
            "multipoint" => self.builder.skipped_points += object.list("coordinates")?.len(),
            "linestring" => self.part(arcs(object)?, LINE)?,
            "multilinestring" => {
                for line in arcs::<Vec<_>>(object)? {
                    self.part(line, LINE)?;
                }
            }
            "polygon" => self.polygon(arcs(object)?)?,
            "multipolygon" => {
                for rings in arcs::<Vec<_>>(object)? {
                    self.polygon(rings)?;
                }
            }
            "geometrycollection" => {
                for member in object.list("geometries")? {
                    self.geometry(&LazyObject::parse(member.get())?, depth + 1)?;
                }
            }
            other => return Err(damaged(format!("the type {other:?} is unknown"))),
        }
        Ok(())
    }

    fn polygon(&mut self, rings: Vec<Vec<i64>>) -> Result<()> {
        for (index, ring) in rings.into_iter().enumerate() {
            self.part(ring, ring_kind(index))?;
        }
        Ok(())
    }

    /// Adds a line or a ring from the arcs with these `indices`. A negative index is the complement
    /// of an arc's, and runs it backwards. Each arc starts where the last one ended.
    fn part(&mut self, indices: Vec<i64>, kind: u8) -> Result<()> {
        for index in indices {
            let arc = self
                .arcs
                .get(index.max(!index) as usize)
                .ok_or_else(|| damaged(format!("there is no arc {index}")))?;
            // A small file can use a long arc again and again.
            check_count(self.builder.vertices.len() + arc.len(), "points")?;
            for step in 0..arc.len() {
                let position = arc[if index < 0 {
                    arc.len() - 1 - step
                } else {
                    step
                }];
                if step > 0 || self.builder.open_part().last() != Some(&position.truncate()) {
                    self.builder
                        .push(position.truncate(), Some(position.z), None);
                }
            }
        }
        self.builder.end_part(kind)
    }
}
