//! Features that a program makes in memory.

use super::attributes::Attributes;
use super::builder::Builder;
use super::layer::{Layer, part_kind};
use super::table::Kind;
use super::value::Value;
use crate::base::{Error, FEATURES_IN_MEMORY, Result};
use std::path::Path;

/// Lines or polygons with attributes, for [`Scene::from_features`](crate::Scene::from_features).
///
/// A point is `[easting, northing]` or `[longitude, latitude]`, in the coordinate system that
/// [`LoadOptions::input_crs`](crate::LoadOptions::input_crs) names. Without one, it is in metres on
/// a plane. Features that share a point meet in a junction there.
///
/// ```
/// use localis::Feature;
///
/// let road = Feature::line([[0.0, 0.0], [80.0, 30.0], [200.0, 0.0]])
///     .with("name", "Ridge Road")
///     .with("lanes", 2);
/// let field = Feature::polygon([[[0.0, 50.0], [90.0, 50.0], [40.0, 120.0]]]);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Feature {
    /// The `part_kind` and the points of each part.
    parts: Vec<(u8, Vec<[f64; 2]>)>,
    attributes: Vec<(String, Value)>,
}

impl Feature {
    /// One line through `points`.
    pub fn line(points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self::multi_line([points])
    }

    /// Several lines that share their attributes.
    pub fn multi_line(lines: impl IntoIterator<Item = impl IntoIterator<Item = [f64; 2]>>) -> Self {
        let parts = lines
            .into_iter()
            .map(|points| (part_kind::LINE, Vec::from_iter(points)));
        Self {
            parts: parts.collect(),
            attributes: Vec::new(),
        }
    }

    /// One polygon: its outer ring, then its holes. A ring may turn either way, and is closed if it
    /// is open.
    pub fn polygon(rings: impl IntoIterator<Item = impl IntoIterator<Item = [f64; 2]>>) -> Self {
        Self::multi_polygon([rings])
    }

    /// Several polygons that share their attributes. Each is given as for [`Feature::polygon`].
    #[rustfmt::skip]
    pub fn multi_polygon(
        polygons: impl IntoIterator<
            Item = impl IntoIterator<Item = impl IntoIterator<Item = [f64; 2]>>,
        >,
    ) -> Self {
        let mut parts = Vec::new();
        for rings in polygons {
            let mut kind = part_kind::OUTER_RING;
            for ring in rings {
                parts.push((kind, Vec::from_iter(ring)));
                kind = part_kind::HOLE;
            }
        }
        Self {
            parts,
            attributes: Vec::new(),
        }
    }

    /// Sets an attribute, in place of any earlier one of this name. Styles sort features by their
    /// attributes.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        let name = name.into();
        self.attributes.retain(|(earlier, _)| *earlier != name);
        self.attributes.push((name, value.into()));
        self
    }

    fn add_to(&self, geometry: &mut Builder, attributes: &mut Attributes) -> Result<()> {
        for (kind, points) in &self.parts {
            for &point in points {
                geometry.push(point.into(), None, None);
            }
            geometry.end_part(*kind)?;
        }
        for (name, value) in &self.attributes {
            let field = attributes.field(name)?;
            match value {
                Value::Text(text) => attributes.set(field, Kind::Text, text),
                Value::Integer(number) => attributes.set(field, Kind::Integer, number),
                Value::Real(number) if number.is_finite() => attributes.set_real(field, *number),
                Value::Real(_) => {}
                Value::Boolean(flag) => attributes.set(field, Kind::Boolean, flag),
            }
        }
        geometry.end_feature()?;
        attributes.end_feature()
    }
}

/// Makes a layer of features in memory, and checks them as those of a file are checked. `crs` is
/// the definition of their coordinate system.
pub fn layer_of(features: impl IntoIterator<Item = Feature>, crs: Option<String>) -> Result<Layer> {
    let mut geometry = Builder::default();
    let mut attributes = Attributes::default();
    let name = Path::new(FEATURES_IN_MEMORY);
    let named = |error: Error| error.in_file(name);
    for feature in features {
        feature
            .add_to(&mut geometry, &mut attributes)
            .map_err(named)?;
    }
    geometry
        .finish(name.to_owned(), crs, attributes.finish())
        .map_err(named)
}
