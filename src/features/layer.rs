//! The features of one line file, exactly as the file gave them. This is what a `.localis` file
//! keeps as its source.

use super::table::Column;
use crate::base::array::{Array, span};
use glam::DVec2;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// What a part is. The numbers are part of the `.localis` format.
pub mod part_kind {
    pub const LINE: u8 = 0;
    /// Starts a polygon. Its last vertex repeats its first.
    pub const OUTER_RING: u8 = 1;
    /// A hole in the nearest outer ring before it.
    pub const HOLE: u8 = 2;
}

/// A feature layer. A feature has attributes and any number of parts, and a part is a line or a
/// ring.
#[derive(Clone)]
pub struct Layer {
    /// The file that messages name.
    pub path: PathBuf,
    /// An EPSG code, PROJ string or WKT, as the file gave it.
    pub crs: Option<String>,
    /// Easting and northing, or longitude and latitude, in the units of `crs`. All finite.
    pub vertices: Array<DVec2>,
    /// The height of each vertex, NaN where it has none. The array is empty if no vertex has one.
    pub z: Array<f64>,
    /// The measure (M value) of each vertex, kept in the same way as `z`.
    pub m: Array<f64>,
    /// The first vertex of each part, then the number of vertices. A part may have any number of
    /// vertices.
    pub part_starts: Array<u32>,
    /// A `part_kind` for each part.
    pub part_kinds: Array<u8>,
    /// The first part of each feature, then the number of parts. A feature with no geometry has no
    /// parts.
    pub feature_starts: Array<u32>,
    pub columns: Vec<Column>,
    /// Whether the layer has only some of a file's features, so that their numbers mean nothing to
    /// the user.
    pub is_sample: bool,
}

impl Layer {
    pub fn empty(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            crs: None,
            vertices: Array::default(),
            z: Array::default(),
            m: Array::default(),
            part_starts: vec![0].into(),
            part_kinds: Array::default(),
            feature_starts: vec![0].into(),
            columns: Vec::new(),
            is_sample: false,
        }
    }

    /// The same features and parts with no vertices, for code that reads only their attributes and
    /// kinds.
    pub fn without_vertices(self) -> Self {
        Self {
            part_starts: vec![0; self.part_kinds.len() + 1].into(),
            vertices: Array::default(),
            z: Array::default(),
            m: Array::default(),
            ..self
        }
    }

    pub fn feature_count(&self) -> usize {
        self.feature_starts.len() - 1
    }

    pub fn file_name(&self) -> String {
        self.path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    pub fn parts_of(&self, feature: usize) -> Range<usize> {
        span(&self.feature_starts, feature)
    }

    pub fn vertices_of(&self, part: usize) -> Range<usize> {
        span(&self.part_starts, part)
    }

    /// Says which feature holds a vertex, and where that lies, to begin a message.
    pub fn describe_vertex(&self, vertex: usize) -> String {
        let DVec2 { x, y } = self.vertices[vertex];
        if self.is_sample {
            return format!("a feature has a vertex at {x:?}, {y:?}");
        }
        format!(
            "feature {} of {} has a vertex at {x:?}, {y:?}",
            self.feature_number_of(vertex),
            self.feature_count()
        )
    }

    /// Does what `describe_vertex` does, for a batch that follows `features_before` features of its
    /// file, whose total is not yet known.
    pub fn describe_vertex_of_batch(&self, vertex: usize, features_before: usize) -> String {
        let DVec2 { x, y } = self.vertices[vertex];
        format!(
            "feature {} has a vertex at {x:?}, {y:?}",
            features_before + self.feature_number_of(vertex)
        )
    }

    /// The number, counted from 1, of the feature that holds a vertex.
    fn feature_number_of(&self, vertex: usize) -> usize {
        let part = self
            .part_starts
            .partition_point(|&start| start as usize <= vertex)
            - 1;
        self.feature_starts
            .partition_point(|&start| start as usize <= part)
    }
}

#[cfg(test)]
impl Layer {
    /// Compares value for value, whatever codes the values have.
    pub fn assert_same_as(&self, other: &Self) {
        let name = self.path.display();
        assert_eq!((&self.path, &self.crs), (&other.path, &other.crs));
        assert_eq!(self.feature_starts[..], other.feature_starts[..], "{name}");
        assert_eq!(self.part_starts[..], other.part_starts[..], "{name}");
        assert_eq!(self.part_kinds[..], other.part_kinds[..], "{name}");
        assert_eq!(self.vertices[..], other.vertices[..], "{name}");
        assert_eq!(
            (self.z.bytes(), self.m.bytes()),
            (other.z.bytes(), other.m.bytes()),
            "{name}"
        );
        assert_eq!(self.columns.len(), other.columns.len(), "{name}");
        for (ours, theirs) in self.columns.iter().zip(&other.columns) {
            assert_eq!(
                (&ours.name, ours.kind, ours.codes.len()),
                (&theirs.name, theirs.kind, theirs.codes.len())
            );
            for feature in 0..self.feature_count() {
                assert_eq!(
                    ours.get(feature),
                    theirs.get(feature),
                    "{name}: {} of feature {feature}",
                    ours.name
                );
            }
        }
    }
}
