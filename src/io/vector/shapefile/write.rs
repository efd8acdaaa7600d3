//! Writes a shapefile, or one for the lines and one for the polygons. All files are finished before
//! the first is renamed into place.

use super::index::HEADER_BYTES;
use super::{PARTS, dbf_writer, side_files};
use crate::base::{Error, Result};
use crate::features::layer::Layer;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::files::output::Staged;
use crate::geometry::Bounds;
use crate::io::vector::kept::{KeptFeatures, KeptLayer, Shape, is_degenerate};
use crate::io::vector::rings;
use glam::{DVec4, Vec4Swizzles};
use shapefile::record::WritableShape;
use shapefile::{NO_DATA, Point, PointM, PointZ, Polyline, PolylineM, PolylineZ, ShapeType};
use std::io::{self, Read};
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

/// The shapefile beside `path` that takes the polygons where there are lines too.
fn companion_of(path: &Path) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push("_polygons.");
    name.push(path.extension().unwrap_or_default());
    path.with_file_name(name)
}

/// If only the `.shp` is a symbolic link, the side files that belong to it lie beside its target.
fn resolved(path: &Path) -> PathBuf {
    if path.is_symlink() && !side(path, "dbf").is_symlink() {
        return std::fs::canonicalize(path).unwrap_or(path.to_owned());
    }
    path.to_owned()
}

fn has_parts_of_kind<'a>(layers: impl IntoIterator<Item = &'a Layer>, kind: u8) -> bool {
    let has_one = |layer: &Layer| {
        (0..layer.part_kinds.len())
            .any(|part| layer.part_kinds[part] == kind && !is_degenerate(layer, part))
    };
    layers.into_iter().any(has_one)
}

pub fn outputs_of(path: &Path, layers: &[Layer]) -> Vec<PathBuf> {
    let mut shapefiles = vec![resolved(path)];
    if has_parts_of_kind(layers, LINE) && has_parts_of_kind(layers, OUTER_RING) {
        shapefiles.push(resolved(&companion_of(path)));
    }
    let mut files = Vec::new();
    for shapefile in shapefiles {
        files.extend(PARTS.map(|extension| side(&shapefile, extension)));
        files.extend(old_files(&shapefile));
    }
    files
}

pub fn write(path: &Path, kept_features: &KeptFeatures) -> Result<()> {
    let sources: Vec<&Layer> = kept_features
        .layers
        .iter()
        .map(|layer| layer.source)
        .collect();
    let has_z = sources.iter().any(|layer| !layer.z.is_empty());
    let has_m = sources.iter().any(|layer| !layer.m.is_empty());
    let has_lines = has_parts_of_kind(sources.iter().copied(), LINE);
    let has_polygons = has_parts_of_kind(sources.iter().copied(), OUTER_RING);
    if !(has_lines && has_polygons) {
        let format = Format {
            is_polygon: has_polygons,
            has_z,
            has_m,
            rows: kept_features.rows().collect(),
        };
        return Staged::commit_together(
            stage(&resolved(path), &format, kept_features)?,
            &old_files(&resolved(path)),
        );
    }
    let companion = companion_of(path);
    check_is_ours(&companion)?;
    let mut lines = Format {
        is_polygon: false,
        has_z,
        has_m,
        rows: Vec::new(),
    };
    let mut polygons = Format {
        is_polygon: true,
        has_z,
        has_m,
        rows: Vec::new(),
    };
    let mut shape = Shape::default();
    for (layer, feature) in kept_features.rows() {
        kept_features.layers[layer].gather(feature, &mut shape);
        if shape.parts.is_empty() || shape.parts.iter().any(|part| part.0 == LINE) {
            lines.rows.push((layer, feature));
        }
        if shape.parts.iter().any(|part| part.0 == OUTER_RING) {
            polygons.rows.push((layer, feature));
        }
    }
    let [lines_path, polygons_path] = [path, &companion].map(resolved);
    let lines = stage(&lines_path, &lines, kept_features)?;
    let polygons = stage(&polygons_path, &polygons, kept_features)?;
    Staged::commit_together(polygons, &old_files(&polygons_path))?;
    Staged::commit_together(lines, &old_files(&lines_path))?;
    log::warn!(
        "{}: a shapefile holds one kind of shape, so the polygons are in {}",
        path.display(),
        companion.display()
    );
    Ok(())
}

/// The user did not name the companion, so it replaces only what we wrote ourselves.
fn check_is_ours(companion: &Path) -> Result<()> {
    let mut start = [0; 4];
    let read =
        std::fs::File::open(side(companion, "dbf")).and_then(|mut dbf| dbf.read_exact(&mut start));
    if old_files(companion).is_empty() || (read.is_ok() && start == dbf_writer::SIGNATURE) {
        return Ok(());
    }
    let cause = format!(
        "its polygons would replace {}, which another program wrote",
        companion.display()
    );
    Err(Error::invalid_argument(
        cause,
        "Move that away, choose another name, or write a .gpkg file",
    ))
}

/// The finished files of one shapefile, with the `.shp` last.
fn stage(path: &Path, format: &Format, kept_features: &KeptFeatures) -> Result<Vec<Staged>> {
    let dbf = dbf_writer::stage(&side(path, "dbf"), kept_features, &format.rows)?;
    let mut extent = Extent::EMPTY;
    let mut lengths = Vec::with_capacity(format.rows.len());
    let measured = format.for_each_record(kept_features, |record, own| {
        lengths.push(record.len() as u64);
        extent = extent.union(own);
        Ok(())
    });
    measured.map_err(|error| Error::writing(path, error))?;
    let total = HEADER_BYTES + lengths.iter().map(|length| 8 + length).sum::<u64>();
    if total / 2 > i32::MAX as u64 {
        return Err(Error::too_large(
            "the lines need over 4 GiB, which a shapefile cannot hold",
            "Write a .gpkg file",
        ));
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
    let note = |extension, text: &str| {
        Staged::write(&side(path, extension), |file| {
            file.write_all(text.as_bytes())
        })
    };
    let prj = kept_features
        .crs
        .as_ref()
        .map(|crs| note("prj", &crs.to_wkt()))
        .transpose()?;
    Ok(prj
        .into_iter()
        .chain([note("cpg", "UTF-8")?, dbf, shx, shp])
        .collect())
}

struct Format {
    is_polygon: bool,
    has_z: bool,
    has_m: bool,
    /// The layer and the feature of each record.
    rows: Vec<(usize, usize)>,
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
        header.extend(
            [
                ((length / 2) as u32).to_be_bytes(),
                1000u32.to_le_bytes(),
                self.shape_type(),
            ]
            .as_flattened(),
        );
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
        put(
            &mut header,
            ranges.map(|value| if value.is_finite() { value } else { 0.0 }),
        );
        header
    }

    fn for_each_record(
        &self,
        kept_features: &KeptFeatures,
        mut take: impl FnMut(&[u8], Extent) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut shape = Shape::default();
        let mut record = Vec::new();
        for &(layer, feature) in &self.rows {
            let layer = &kept_features.layers[layer];
            layer.gather(feature, &mut shape);
            shape
                .parts
                .retain(|part| matches!(part.0, OUTER_RING | HOLE) == self.is_polygon);
            record.clear();
            let extent = self
                .encode(layer, &mut shape, &mut record)
                .map_err(io::Error::other)?;
            take(&record, extent)?;
        }
        Ok(())
    }

    fn encode(
        &self,
        layer: &KeptLayer,
        shape: &mut Shape,
        record: &mut Vec<u8>,
    ) -> Result<Extent, shapefile::Error> {
        if shape.parts.is_empty() {
            record.extend((ShapeType::NullShape as i32).to_le_bytes());
            return Ok(Extent::EMPTY);
        }
        let vertices = &layer.vertices[..];
        for (kind, range) in shape.parts.iter().filter(|part| part.0 != LINE) {
            let ring = &mut shape.vertices[range.clone()];
            let area = rings::signed_area(ring.iter().map(|&vertex| vertices[vertex]));
            if area != 0.0 && (area < 0.0) != (*kind == OUTER_RING) {
                ring.reverse();
            }
        }
        let mut plane = Bounds::EMPTY;
        let mut values = Bounds::EMPTY;
        for &vertex in shape
            .parts
            .iter()
            .flat_map(|part| &shape.vertices[part.1.clone()])
        {
            let at = layer.position(vertex);
            plane = plane.union(Bounds {
                min: at.xy(),
                max: at.xy(),
            });
            // Unlike a vector's, these pass over NaN.
            values.min = [values.min.x.min(at.z), values.min.y.min(at.w)].into();
            values.max = [values.max.x.max(at.z), values.max.y.max(at.w)].into();
        }
        // A polygon is laid out as a polyline is, and the crate's own would close and turn the
        // rings again.
        record.extend(self.shape_type());
        let measure = |at: DVec4| if at.w.is_nan() { NO_DATA } else { at.w };
        if self.has_z {
            let point = |at: DVec4| PointZ::new(at.x, at.y, at.z, measure(at));
            let line = PolylineZ::with_parts(points_of(layer, shape, point));
            line.write_to(record)?;
            // A missing height is NaN, as ArcGIS writes it. The crate would let that into the range
            // of heights.
            let range_at = 44 + 4 * shape.parts.len() + 16 * line.total_point_count();
            let range = [values.min.x, values.max.x]
                .map(|z| if z.is_finite() { z } else { 0.0 }.to_le_bytes());
            record[range_at..range_at + 16].copy_from_slice(range.as_flattened());
            let measure_bytes = size_of::<f64>() * (2 + line.total_point_count());
            record.truncate(record.len() - if self.has_m { 0 } else { measure_bytes });
        } else if self.has_m {
            PolylineM::with_parts(points_of(layer, shape, |at| {
                PointM::new(at.x, at.y, measure(at))
            }))
            .write_to(record)?;
        } else {
            Polyline::with_parts(points_of(layer, shape, |at| Point::new(at.x, at.y)))
                .write_to(record)?;
        }
        Ok(Extent(plane, values))
    }
}

fn points_of<P>(layer: &KeptLayer, shape: &Shape, point: impl Fn(DVec4) -> P) -> Vec<Vec<P>> {
    let part = |vertices: &[usize]| {
        vertices
            .iter()
            .map(|&vertex| point(layer.position(vertex)))
            .collect()
    };
    shape
        .parts
        .iter()
        .map(|(_, range)| part(&shape.vertices[range.clone()]))
        .collect()
}

fn put(bytes: &mut Vec<u8>, values: impl IntoIterator<Item = f64>) {
    values
        .into_iter()
        .for_each(|value| bytes.extend_from_slice(&value.to_le_bytes()));
}
