//! Collects the districts' features into a layer.

use super::district::District;
use super::{CENTRE, HIGHWAYS, ROADS, Road, names};
use crate::base::array::span;
use crate::features::layer::{Layer, part_kind};
use crate::features::table::{Column, ColumnBuilder, Kind};
use crate::geometry::Bounds;
use glam::DVec2;

pub struct Roads {
    vertices: Vec<DVec2>,
    starts: Vec<u32>,
    highways: Vec<u32>,
    names: Vec<u32>,
}

impl Default for Roads {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl Roads {
    pub fn with_capacity(points: usize) -> Self {
        Self {
            vertices: Vec::with_capacity(points),
            starts: vec![0],
            highways: Vec::new(),
            names: Vec::new(),
        }
    }

    pub fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    pub fn feature_count(&self) -> usize {
        self.highways.len()
    }

    /// Adds these features of a district.
    pub fn add(&mut self, district: &District, features: &[usize]) {
        for &feature in features {
            let vertices = district.vertices_of(feature).iter();
            self.vertices
                .extend(vertices.map(|vertex| vertex.as_dvec2() + CENTRE));
            self.starts.push(self.vertices.len() as u32);
            self.highways.push(district.features[feature].road as u32);
            self.names.push(district.features[feature].name);
        }
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.vertices.iter().copied())
    }

    pub fn lines(&self) -> Vec<(Road, &[DVec2])> {
        let line = |(feature, &road): (usize, &u32)| {
            (
                ROADS[road as usize],
                &self.vertices[span(&self.starts, feature)],
            )
        };
        self.highways.iter().enumerate().map(line).collect()
    }

    pub fn into_layer(self, has_areas: bool) -> Layer {
        let count = self.feature_count();
        let mut highways = ColumnBuilder::default();
        for highway in HIGHWAYS {
            highways.push(Some(highway));
        }
        let highways = Column {
            codes: self.highways.into(),
            ..highways.finish("highway", Kind::Text)
        };
        let mut columns = vec![highways, names::column(self.names)];
        // One style can serve both layers only if both have its fields.
        if has_areas {
            columns.push(Column::without_values("cover", Kind::Text, count));
        }
        Layer {
            path: "the demo".into(),
            crs: None,
            vertices: self.vertices.into(),
            z: Default::default(),
            m: Default::default(),
            part_starts: self.starts.into(),
            part_kinds: vec![part_kind::LINE; count].into(),
            feature_starts: Vec::from_iter(0..=count as u32).into(),
            columns,
            is_sample: false,
        }
    }
}
