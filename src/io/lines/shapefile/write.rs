//! Writes a shapefile. All its files are finished before the first is renamed into place.

use super::index::HEADER_BYTES;
use super::{PARTS, dbf_writer, side_files};
use crate::error::{Error, Result};
use crate::features::layer::part_kind::{LINE, OUTER_RING};
use crate::files::output::Staged;
use crate::geometry::Bounds;
use crate::io::lines::kept::{KeptFeatures, KeptLayer, Shape};
use crate::io::lines::rings;
use glam::{DVec4, Vec4Swizzles};
use shapefile::record::WritableShape;
use shapefile::{NO_DATA, Point, PointM, PointZ, Polyline, PolylineM, PolylineZ, ShapeType};
use std::io;
use std::path::{Path, PathBuf};

/// Indexes and notes that other programs keep beside a shapefile, and that would no longer fit it.
const CACHES: [&str; 8] = ["qix", "sbn", "sbx", "fbn", "fbx", "qpj", "idm", "ind"];

fn side(path: &Path, extension: &str) -> PathBuf {
    let is_upper_case = path.extension().is_some_and(|own| own == "SHP");
    match extension {
        "shp" => path.to_owned(),
        _ if is_upper_case => path.with_extension(extension.to_uppercase()),
        _ => path.with_extension(extension),
    }
}

/// What an earlier shapefile of this name left, which readers would take for ours.
fn old_files(path: &Path) -> Vec<PathBuf> {
    let mut files = side_files(path, &[&PARTS[..], &CACHES[..]].concat());
    files.retain(|file| file.file_stem() == path.file_stem());
    files
}

pub fn outputs_of(path: &Path) -> Vec<PathBuf> {
    let mut files = PARTS.map(|extension| side(path, extension)).to_vec();
    files
        .extend(old_files(path).into_iter().filter(|old| !PARTS.iter().any(|extension| side(path, extension) == *old)));
    files
}

pub fn write(path: &Path, kept_features: &KeptFeatures) -> Result<()> {
    let format = Format::of(path, kept_features);
    let mut extent = Extent::EMPTY;
    let mut lengths = Vec::with_capacity(kept_features.feature_count());
    let measured = format.for_each_record(kept_features, |record, own| {
        lengths.push(record.len() as u64);
        extent = extent.union(own);
        Ok(())
    });
    measured.map_err(|error| Error::writing(path, error))?;
    let total = HEADER_BYTES + lengths.iter().map(|length| 8 + length).sum::<u64>();
    if total / 2 > i32::MAX as u64 {
        return Err(Error::too_large("the lines need over 4 GiB, which a shapefile cannot hold", "Write a .gpkg file"));
    }
    let words = |bytes: u64| ((bytes / 2) as u32).to_be_bytes();
    let shp = Staged::write(path, |file| {
        file.write_all(&format.header(total, extent))?;
        let mut number = 0u32;
        format.for_each_record(kept_features, |record, _| {
            number += 1;
            file.write_all([number.to_be_bytes(), words(record.len() as u64)].as_flattened())?;
            file.write_all(record)
        })
    })?;
    let shx = Staged::write(&side(path, "shx"), |file| {
        file.write_all(&format.header(HEADER_BYTES + 8 * lengths.len() as u64, extent))?;
        let mut position = HEADER_BYTES;
        lengths.iter().try_for_each(|length| {
            position += 8 + length;
            file.write_all([words(position - 8 - length), words(*length)].as_flattened())
        })
    })?;
    let note = |extension, text: &str| Staged::write(&side(path, extension), |file| file.write_all(text.as_bytes()));
    let prj = kept_features.crs.as_ref().map(|crs| note("prj", &crs.to_prj())).transpose()?;
    let dbf = dbf_writer::stage(&side(path, "dbf"), kept_features)?;
    let cpg = note("cpg", "UTF-8")?;

    Staged::commit_together(prj.into_iter().chain([cpg, dbf, shx, shp]).collect(), &old_files(path))
}

struct Format {
    is_polygon: bool,
    has_z: bool,
    has_m: bool,
}

/// Of x and y, and of z and m.
#[derive(Clone, Copy)]
struct Extent(Bounds, Bounds);

impl Extent {
    const EMPTY: Self = Self(Bounds::EMPTY, Bounds::EMPTY);

    fn union(self, other: Self) -> Self {
        Self(self.0.union(other.0), self.1.union(other.1))
    }
}

impl Format {
    fn of(path: &Path, kept_features: &KeptFeatures) -> Self {
        let sources = || kept_features.layers.iter().map(|layer| layer.source);
        let has_lines = sources().any(|layer| layer.part_kinds.contains(&LINE));
        let has_rings = sources().any(|layer| layer.part_kinds.contains(&OUTER_RING));
        if has_lines && has_rings {
            log::warn!(
                "{}: a shapefile holds one kind of shape, so polygons are written as their outlines",
                path.display()
            );
        }
        let has_z = sources().any(|layer| !layer.z.is_empty());
        let has_m = sources().any(|layer| !layer.m.is_empty());
        Self { is_polygon: has_rings && !has_lines, has_z, has_m }
    }

    fn shape_type(&self) -> [u8; 4] {
        let kind = match (self.is_polygon, self.has_z, self.has_m) {
            (false, true, _) => ShapeType::PolylineZ,
            (false, false, true) => ShapeType::PolylineM,
            (false, false, false) => ShapeType::Polyline,
            (true, true, _) => ShapeType::PolygonZ,
            (true, false, true) => ShapeType::PolygonM,
            (true, false, false) => ShapeType::Polygon,
        };
        (kind as i32).to_le_bytes()
    }

    fn header(&self, length: u64, Extent(plane, values): Extent) -> Vec<u8> {
        let mut header = 9994u32.to_be_bytes().to_vec();
        header.resize(24, 0);
        header.extend([((length / 2) as u32).to_be_bytes(), 1000u32.to_le_bytes(), self.shape_type()].as_flattened());
        let ranges = [
            plane.min.x,
            plane.min.y,
            plane.max.x,
            plane.max.y,
            values.min.x,
            values.max.x,
            values.min.y,
            values.max.y,
        ];
        put(&mut header, ranges.map(|value| if value.is_finite() { value } else { 0.0 }));
        header
    }

    fn for_each_record(
        &self,
        kept_features: &KeptFeatures,
        mut take: impl FnMut(&[u8], Extent) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut shape = Shape::default();
        let mut record = Vec::new();
        for layer in &kept_features.layers {
            for feature in 0..layer.source.feature_count() {
                layer.gather(feature, &mut shape);
                record.clear();
                let extent = self.encode(layer, &mut shape, &mut record).map_err(io::Error::other)?;
                take(&record, extent)?;
            }
        }
        Ok(())
    }

    fn encode(&self, layer: &KeptLayer, shape: &mut Shape, record: &mut Vec<u8>) -> Result<Extent, shapefile::Error> {
        if shape.parts.is_empty() {
            record.extend((ShapeType::NullShape as i32).to_le_bytes());
            return Ok(Extent::EMPTY);
        }
        let vertices = &layer.vertices[..];
        for (kind, range) in shape.parts.iter().filter(|_| self.is_polygon) {
            let ring = &mut shape.vertices[range.clone()];
            let area = rings::signed_area(ring.iter().map(|&vertex| vertices[vertex]));
            if area != 0.0 && (area < 0.0) != (*kind == OUTER_RING) {
                ring.reverse();
            }
        }
        // A polygon is laid out as a polyline is, and the crate's own would close and turn the rings again.
        record.extend(self.shape_type());
        let measure = |at: DVec4| if at.w.is_nan() { NO_DATA } else { at.w };
        if self.has_z {
            let point = |at: DVec4| PointZ::new(at.x, at.y, if at.z.is_nan() { 0.0 } else { at.z }, measure(at));
            let line = PolylineZ::with_parts(points_of(layer, shape, point));
            line.write_to(record)?;
            let measure_bytes = size_of::<f64>() * (2 + line.total_point_count());
            record.truncate(record.len() - if self.has_m { 0 } else { measure_bytes });
        } else if self.has_m {
            PolylineM::with_parts(points_of(layer, shape, |at| PointM::new(at.x, at.y, measure(at))))
                .write_to(record)?;
        } else {
            Polyline::with_parts(points_of(layer, shape, |at| Point::new(at.x, at.y))).write_to(record)?;
        }
        let positions = shape.vertices.iter().map(|&vertex| layer.position(vertex));
        let mut values = Bounds::EMPTY;
        for at in positions.clone() {
            // Unlike a vector's, these pass over NaN.
            values.min = [values.min.x.min(at.z), values.min.y.min(at.w)].into();
            values.max = [values.max.x.max(at.z), values.max.y.max(at.w)].into();
        }
        Ok(Extent(Bounds::around(positions.map(|at| at.xy())), values))
    }
}

/// The format needs two points in a part, so a lone one is doubled.
fn points_of<P>(layer: &KeptLayer, shape: &Shape, point: impl Fn(DVec4) -> P) -> Vec<Vec<P>> {
    let part = |vertices: &[usize]| {
        vertices.iter().cycle().take(vertices.len().max(2)).map(|&vertex| point(layer.position(vertex))).collect()
    };
    shape.parts.iter().map(|(_, range)| part(&shape.vertices[range.clone()])).collect()
}

fn put(bytes: &mut Vec<u8>, values: impl IntoIterator<Item = f64>) {
    values.into_iter().for_each(|value| bytes.extend_from_slice(&value.to_le_bytes()));
}
