//! TopoJSON: geometries that are lists of shared arcs. Each of its objects is a layer.
//!
//! It is read through `serde_json`, an arc and a geometry at a time. The `topojson` crate builds a
//! tree of all the file.

use super::properties::Properties;
use super::{Members, parse, stated_crs};
use crate::base::Result;
use crate::base::limits::MAX_NESTING;
use crate::features::attributes::Attributes;
use crate::features::builder::{Builder, check_count};
use crate::features::layer::Layer;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::io::vector::{choose_layer, damaged, too_deep};
use glam::{DVec2, DVec3};
use serde_json::Value;
use serde_json::value::RawValue;
use std::collections::BTreeMap;
use std::path::Path;

struct Reader {
    /// z is NaN where there is none.
    arcs: Vec<Vec<DVec3>>,
    builder: Builder,
    attributes: Attributes,
}

pub fn read(path: &Path, topology: &Members, wanted: Option<&str>) -> Result<Layer> {
    let objects: BTreeMap<String, &RawValue> = topology.get("objects")?.unwrap_or_default();
    // Only points have coordinates of their own, and no arcs.
    let layers = objects.iter().map(|(name, object)| {
        (
            name.as_str(),
            !object.get().to_lowercase().contains("\"arcs\""),
        )
    });
    let chosen = objects
        .values()
        .nth(choose_layer(layers, wanted)?)
        .map_or("", |object| object.get());
    let mut reader = Reader {
        arcs: arcs(topology)?,
        builder: Builder::default(),
        attributes: Attributes::default(),
    };
    let object = Members::parse(chosen)?;
    let geometries: Option<Vec<&RawValue>> = object.get("geometries")?;
    for text in geometries.map_or(vec![chosen], |geometries| {
        geometries.into_iter().map(RawValue::get).collect()
    }) {
        let number = reader.builder.feature_count() + 1;
        reader
            .feature(text)
            .map_err(|error| error.within(format_args!("feature {number}")))?;
    }
    let member: Option<Value> = topology.get("crs")?.or(object.get("crs")?);
    let crs = stated_crs(member.as_ref(), &reader.builder.vertices)?;
    reader
        .builder
        .finish(path.to_owned(), crs, reader.attributes.finish())
}

/// With a transform, the positions of an arc are whole steps from the one before.
fn arcs(topology: &Members) -> Result<Vec<Vec<DVec3>>> {
    let pair = |transform: &Members, name: &str| match transform.get::<Vec<f64>>(name)?.as_deref() {
        Some(&[x, y, ..]) => Ok(DVec2::new(x, y)),
        _ => Err(damaged(format!(
            "its `transform` has no `{name}` of two numbers"
        ))),
    };
    let transform = match topology.object("transform")? {
        Some(transform) => Some((pair(&transform, "scale")?, pair(&transform, "translate")?)),
        None => None,
    };
    let decode = |(index, arc): (usize, &RawValue)| {
        let mut sum = DVec2::ZERO;
        let position = |numbers: Vec<Option<f64>>| {
            let [Some(x), Some(y), ..] = numbers[..] else {
                return Err(damaged(format!("a position of arc {index} lacks a number")));
            };
            sum += DVec2::new(x, y);
            let point = transform.map_or(DVec2::new(x, y), |(scale, translate)| {
                sum * scale + translate
            });
            Ok(point.extend(numbers.get(2).copied().flatten().unwrap_or(f64::NAN)))
        };
        parse::<Vec<_>>(arc.get(), &format!("arc {index}"))?
            .into_iter()
            .map(position)
            .collect()
    };
    topology
        .get::<Vec<&RawValue>>("arcs")?
        .unwrap_or_default()
        .into_iter()
        .enumerate()
        .map(decode)
        .collect()
}

impl Reader {
    fn feature(&mut self, text: &str) -> Result<()> {
        let object = Members::parse(text)?;
        self.geometry(&object, 0)?;
        Properties::of(object.get("properties")?)?
            .set_with_id(object.get("id")?, &mut self.attributes)?;
        self.builder.end_feature()?;
        self.attributes.end_feature()
    }

    fn geometry(&mut self, object: &Members, depth: usize) -> Result<()> {
        fn arcs<T: serde::de::DeserializeOwned>(object: &Members) -> Result<T> {
            object
                .get("arcs")?
                .ok_or_else(|| damaged("it has no `arcs`"))
        }
        if depth > MAX_NESTING {
            return Err(too_deep(&self.builder));
        }
        match object
            .get::<String>("type")?
            .unwrap_or_default()
            .to_lowercase()
            .as_str()
        {
            "" if !object.has("arcs") => {}
            "point" => self.builder.skipped_points += 1,
            "multipoint" => {
                self.builder.skipped_points += object
                    .get::<Vec<&RawValue>>("coordinates")?
                    .unwrap_or_default()
                    .len()
            }
            "linestring" => self.part(&arcs::<Vec<i64>>(object)?, LINE)?,
            "multilinestring" => arcs::<Vec<Vec<i64>>>(object)?
                .iter()
                .try_for_each(|line| self.part(line, LINE))?,
            "polygon" => self.polygon(&arcs::<Vec<Vec<i64>>>(object)?)?,
            "multipolygon" => arcs::<Vec<Vec<Vec<i64>>>>(object)?
                .iter()
                .try_for_each(|rings| self.polygon(rings))?,
            "geometrycollection" => {
                for member in object
                    .get::<Vec<&RawValue>>("geometries")?
                    .unwrap_or_default()
                {
                    self.geometry(&Members::parse(member.get())?, depth + 1)?;
                }
            }
            other => return Err(damaged(format!("the type {other:?} is unknown"))),
        }
        Ok(())
    }

    fn polygon(&mut self, rings: &[Vec<i64>]) -> Result<()> {
        rings.iter().enumerate().try_for_each(|(index, ring)| {
            self.part(ring, if index == 0 { OUTER_RING } else { HOLE })
        })
    }

    /// A negative index is the complement of an arc's, and runs it backwards. Each arc starts where
    /// the last one ended.
    fn part(&mut self, indices: &[i64], kind: u8) -> Result<()> {
        for &index in indices {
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
