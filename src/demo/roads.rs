//! Collects the districts' features into a layer.

use super::district::District;
use super::{CENTRE, HIGHWAYS, Road, names};
use crate::base::array::span;
use crate::features::batches::is_full;
use crate::features::layer::{Layer, part_kind};
use crate::features::table::{Column, Kind};
use crate::geometry::Bounds;
use glam::DVec2;

pub struct Roads {
    vertices: Vec<DVec2>,
    starts: Vec<u32>,
    roads: Vec<Road>,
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
            roads: Vec::new(),
            names: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.roads.is_empty()
    }

    /// Whether these roads make a whole batch of about `batch_points`.
    pub fn fill_a_batch(&self, batch_points: usize) -> bool {
        is_full(self.vertices.len(), self.roads.len(), batch_points)
    }

    /// Adds these features of a district.
    pub fn add(&mut self, district: &District, features: &[usize]) {
        for &feature in features {
            let vertices = district.vertices_of(feature).iter();
            self.vertices
                .extend(vertices.map(|vertex| vertex.as_dvec2() + CENTRE));
            self.starts.push(self.vertices.len() as u32);
            self.roads.push(district.features[feature].road);
            self.names.push(district.features[feature].name);
        }
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.vertices.iter().copied())
    }

    pub fn lines(&self) -> Vec<(Road, &[DVec2])> {
        self.roads
            .iter()
            .enumerate()
            .map(|(feature, &road)| (road, &self.vertices[span(&self.starts, feature)]))
            .collect()
    }

    pub fn into_layer(self, has_areas: bool) -> Layer {
        let count = self.roads.len();
        let codes = self.roads.iter().map(|&road| road as u32).collect();
        let mut columns = vec![
            names::coded_column("highway", &HIGHWAYS, codes),
            names::column(self.names),
        ];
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
