//! Collects the geometry of a layer, whatever the format, and checks it.

use super::layer::{Layer, part_kind};
use super::table::Column;
use crate::base::array::span;
use crate::base::limits::{MAX_COORDINATE, MAX_POINTS};
use crate::base::settings::BUILD;
use crate::base::{Error, Result, parallel};
use glam::{DVec2, DVec4, Vec4Swizzles};
use std::path::{Path, PathBuf};

/// Collects geometry. `push` adds a vertex, `end_part` makes a line or a ring of the vertices since
/// the last part, and `end_feature` makes a feature of the parts since the last feature.
pub struct Builder {
    pub vertices: Vec<DVec2>,
    /// The vertices' heights. This list and that of their measures, `m`, may be shorter than
    /// `vertices`; what is missing is NaN.
    pub z: Vec<f64>,
    pub m: Vec<f64>,
    part_starts: Vec<u32>,
    part_kinds: Vec<u8>,
    feature_starts: Vec<u32>,
    /// How many point geometries were met. They are not kept.
    pub skipped_points: usize,
    /// How many features of the same file were in earlier batches, for messages.
    pub features_before: usize,
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            vertices: Vec::new(),
            z: Vec::new(),
            m: Vec::new(),
            part_starts: vec![0],
            part_kinds: Vec::new(),
            feature_starts: vec![0],
            skipped_points: 0,
            features_before: 0,
        }
    }
}

impl Builder {
    pub fn feature_count(&self) -> usize {
        self.feature_starts.len() - 1
    }

    /// The number in its file, from 1, of the feature that is being added.
    pub fn feature_number(&self) -> usize {
        self.features_before + self.feature_count() + 1
    }

    #[inline]
    pub fn push(&mut self, vertex: DVec2, z: Option<f64>, m: Option<f64>) {
        for (values, value) in [(&mut self.z, z), (&mut self.m, m)] {
            if let Some(value) = value.filter(|value| value.is_finite()) {
                values.resize(self.vertices.len(), f64::NAN);
                values.push(value);
            }
        }
        self.vertices.push(vertex);
    }

    /// Adds a whole part. Positions are x, y, z and m, with NaN for a z or m that is missing.
    /// `kind` is a `part_kind`.
    pub fn add_part(&mut self, positions: impl IntoIterator<Item = DVec4>, kind: u8) -> Result<()> {
        for at in positions {
            self.push(at.xy(), Some(at.z), Some(at.w));
        }
        self.end_part(kind)
    }

    /// The positions of a part, in the form that `add_part` takes.
    fn positions_of(&self, part: usize) -> impl Iterator<Item = DVec4> {
        span(&self.part_starts, part).map(|vertex| {
            let [z, m] =
                [&self.z, &self.m].map(|values| values.get(vertex).copied().unwrap_or(f64::NAN));
            self.vertices[vertex].extend(z).extend(m)
        })
    }

    /// Adds the features of `other`. Neither builder may have a feature that is not ended.
    pub fn append(&mut self, other: Self) -> Result<()> {
        let vertex_count = self.vertices.len();
        let part_count = self.part_kinds.len() as u32;
        check_count(vertex_count + other.vertices.len(), "points")?;
        for (values, more) in [(&mut self.z, other.z), (&mut self.m, other.m)] {
            if !more.is_empty() {
                values.resize(vertex_count, f64::NAN);
                values.extend(more);
            }
        }
        self.vertices.extend(other.vertices);
        self.part_starts.extend(
            other.part_starts[1..]
                .iter()
                .map(|start| start + vertex_count as u32),
        );
        self.part_kinds.extend(other.part_kinds);
        self.feature_starts.extend(
            other.feature_starts[1..]
                .iter()
                .map(|start| start + part_count),
        );
        self.skipped_points += other.skipped_points;
        Ok(())
    }

    /// Removes the parts of the feature that is being added, and returns the kind and the positions
    /// of each, as `add_part` takes them.
    pub fn take_open_feature(&mut self) -> Vec<(u8, Vec<DVec4>)> {
        let first_part = self.feature_starts[self.feature_count()] as usize;
        let mut parts = Vec::new();
        for part in first_part..self.part_kinds.len() {
            parts.push((self.part_kinds[part], self.positions_of(part).collect()));
        }
        let first_vertex = self.part_starts[first_part] as usize;
        self.vertices.truncate(first_vertex);
        self.z.truncate(first_vertex);
        self.m.truncate(first_vertex);
        self.part_kinds.truncate(first_part);
        self.part_starts.truncate(first_part + 1);
        parts
    }

    /// The vertices since the last part.
    pub fn open_part(&self) -> &[DVec2] {
        &self.vertices[self.part_starts[self.part_kinds.len()] as usize..]
    }

    /// Makes a part of the vertices since the last one, if there are any. A ring that is open is
    /// closed, and a hole with no outer ring before it becomes an outer ring.
    pub fn end_part(&mut self, mut kind: u8) -> Result<()> {
        let start = self.part_starts[self.part_kinds.len()] as usize;
        let Some(&first) = self.vertices.get(start) else {
            return Ok(());
        };
        if kind != part_kind::LINE && self.vertices.last() != Some(&first) {
            self.push(
                first,
                self.z.get(start).copied(),
                self.m.get(start).copied(),
            );
        }
        check_count(self.vertices.len(), "points")?;
        let is_in_polygon = self.part_kinds[self.feature_starts[self.feature_count()] as usize..]
            .last()
            .is_some_and(|&before| before != part_kind::LINE);
        if kind == part_kind::HOLE && !is_in_polygon {
            kind = part_kind::OUTER_RING;
        }
        self.part_kinds.push(kind);
        self.part_starts.push(self.vertices.len() as u32);
        Ok(())
    }

    pub fn end_feature(&mut self) -> Result<()> {
        self.feature_starts.push(self.part_kinds.len() as u32);
        check_count(self.feature_count(), "features")
    }

    /// Removes the features for which `is_dropped` is true. Those beyond its end stay.
    pub fn without(self, is_dropped: &[bool]) -> Result<Self> {
        let mut kept = Self {
            skipped_points: self.skipped_points,
            ..Self::default()
        };
        for feature in 0..self.feature_count() {
            if is_dropped.get(feature) == Some(&true) {
                continue;
            }
            for part in span(&self.feature_starts, feature) {
                kept.add_part(self.positions_of(part), self.part_kinds[part])?;
            }
            kept.end_feature()?;
        }
        Ok(kept)
    }

    /// Makes the layer of a whole file, which messages name by `path`. Fails if there is nothing to
    /// draw.
    pub fn finish(self, path: PathBuf, crs: Option<String>, columns: Vec<Column>) -> Result<Layer> {
        let mut totals = FileTotals::default();
        totals.add(&self);
        totals.conclude(&path)?;
        self.into_layer(path, crs, columns, true)
    }

    /// Makes a layer or a batch, which may hold nothing to draw. Fails if a coordinate is beyond
    /// `MAX_COORDINATE`. Only with `is_whole_file` can that message say how many features the file
    /// has.
    pub fn into_layer(
        mut self,
        path: PathBuf,
        crs: Option<String>,
        columns: Vec<Column>,
        is_whole_file: bool,
    ) -> Result<Layer> {
        if columns
            .iter()
            .any(|column| column.text.len() > u32::MAX as usize)
        {
            return Err(Error::too_large(
                "one field holds over 4 GiB of text",
                "Leave that field out",
            ));
        }
        for values in [&mut self.z, &mut self.m] {
            if !values.is_empty() {
                values.resize(self.vertices.len(), f64::NAN);
                values.shrink_to_fit();
            }
        }
        self.vertices.shrink_to_fit();
        let layer = Layer {
            path,
            crs: crs.filter(|definition| !crate::crs::is_undefined(definition)),
            vertices: self.vertices.into(),
            z: self.z.into(),
            m: self.m.into(),
            part_starts: self.part_starts.into(),
            part_kinds: self.part_kinds.into(),
            feature_starts: self.feature_starts.into(),
            columns,
            is_sample: false,
        };
        let is_absurd = |vertex: &DVec2| !vertex.abs().cmple(DVec2::splat(MAX_COORDINATE)).all();
        let vertices: &[DVec2] = &layer.vertices;
        let absurd = parallel::first_index(vertices.len(), |vertex| is_absurd(&vertices[vertex]));
        let Some(vertex) = absurd else {
            return Ok(layer);
        };
        let place = if is_whole_file {
            layer.describe_vertex(vertex)
        } else {
            layer.describe_vertex_of_batch(vertex, self.features_before)
        };
        Err(Error::invalid_data(
            format!("{place}, which is not a usable coordinate"),
            "Mend or remove that feature",
        ))
    }
}

/// What the batches of a file hold together.
#[derive(Default)]
pub struct FileTotals {
    pub features: usize,
    skipped_points: usize,
    has_segment: bool,
}

impl FileTotals {
    pub fn add(&mut self, batch: &Builder) {
        self.features += batch.feature_count();
        self.skipped_points += batch.skipped_points;
        self.has_segment |= batch
            .part_starts
            .windows(2)
            .any(|pair| pair[1] - pair[0] >= 2);
    }

    /// Fails if there is nothing to draw, and warns of the points that were skipped.
    pub fn conclude(&self, path: &Path) -> Result<()> {
        if !self.has_segment {
            let holds = match (self.skipped_points, self.features) {
                (0, 0) => "it holds no features".to_owned(),
                (0, features) => {
                    format!("none of its {features} features has a line of two or more points")
                }
                (points, _) => format!("it holds only points ({points})"),
            };
            return Err(Error::invalid_data(
                format!("{holds}, so there is nothing to draw"),
                "Give lines or polygons",
            ));
        }
        if self.skipped_points > 0 {
            let plural = if self.skipped_points == 1 { "" } else { "s" };
            log::warn!(
                "{}: skipped {} point{plural}; only lines and polygons are drawn",
                path.display(),
                self.skipped_points
            );
        }
        Ok(())
    }
}

/// Fails if there are too many of `what`, such as "points", to be held in one piece.
pub fn check_count(count: usize, what: &str) -> Result<()> {
    if count > MAX_POINTS {
        let cause =
            format!("it holds more than {MAX_POINTS} {what}, which is the limit in one piece");
        let remedy = format!(
            "Make a .localis file first with {BUILD}, from a shapefile or another binary format"
        );
        return Err(Error::too_large(cause, remedy));
    }
    Ok(())
}
