//! Writes a shapefile, or one for the lines and one for the polygons. All files are finished before
//! the first is renamed into place.

use super::index::{HEADER_BYTES, PARTS_OFFSET};
use super::{PARTS, dbf_writer, side_files};
use crate::base::{Error, Result};
use crate::features::layer::Layer;
use crate::features::layer::part_kind::{LINE, OUTER_RING};
use crate::files::output::Staged;
use crate::io::vector::kept::{KeptFeatures, KeptPart, is_degenerate, positions_of};
use crate::io::vector::{WRITE_GPKG, rings};
use glam::DVec4;
use shapefile::record::WritableShape;
use shapefile::{NO_DATA, Point, PointM, PointZ, Polyline, PolylineM, PolylineZ, ShapeType};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// Indexes and notes that other programs keep beside a shapefile, and that would no longer fit it.
const CACHES: [&str; 8] = ["qix", "sbn", "sbx", "fbn", "fbx", "qpj", "idm", "ind"];

/// The file with this `extension` of the shapefile at `path`, in upper case if the `.shp` is.
fn side(path: &Path, extension: &str) -> PathBuf {
    let is_upper_case = path.extension().is_some_and(|own| own == "SHP");
    match extension {
        "shp" => path.to_owned(),
        _ if is_upper_case => path.with_extension(extension.to_uppercase()),
        _ => path.with_extension(extension),
    }
}

/// The files that an earlier shapefile of this name left, which readers would take for ours.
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

/// The path to write to. If only the `.shp` is a symbolic link, the side files that belong to it
/// lie beside its target.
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

/// Every file that `write` replaces or removes for these layers.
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
    let has_lines = has_parts_of_kind(kept_features.sources(), LINE);
    let has_polygons = has_parts_of_kind(kept_features.sources(), OUTER_RING);
    let plan = |is_polygon, rows| ShpPlan {
        is_polygon,
        has_z: kept_features.has_z(),
        has_m: kept_features.has_m(),
        rows,
    };
    let main_path = resolved(path);
    if !(has_lines && has_polygons) {
        let all = plan(has_polygons, kept_features.rows().collect());
        return Staged::commit_together(
            stage(&main_path, &all, kept_features)?,
            &old_files(&main_path),
        );
    }
    let companion = companion_of(path);
    check_is_ours(&companion)?;
    let mut line_rows = Vec::new();
    let mut polygon_rows = Vec::new();
    let mut slots = Vec::new();
    for (layer, feature) in kept_features.rows() {
        let parts = kept_features.parts(layer, feature, &mut slots);
        if parts.is_empty() || parts.iter().any(|part| part.kind == LINE) {
            line_rows.push((layer, feature));
        }
        if parts.iter().any(|part| part.kind == OUTER_RING) {
            polygon_rows.push((layer, feature));
        }
    }
    let polygons_path = resolved(&companion);
    let lines = stage(&main_path, &plan(false, line_rows), kept_features)?;
    let polygons = stage(&polygons_path, &plan(true, polygon_rows), kept_features)?;
    Staged::commit_together(polygons, &old_files(&polygons_path))?;
    Staged::commit_together(lines, &old_files(&main_path))?;
    log::warn!(
        "{}: a shapefile holds one kind of shape, so the polygons are in {}",
        path.display(),
        companion.display()
    );
    Ok(())
}

/// Fails if the `companion` exists and another program wrote it. The user did not name it, so it
/// must not replace their data.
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

/// Writes the files of one shapefile under temporary names, and gives them with the `.shp` last.
fn stage(path: &Path, plan: &ShpPlan, kept_features: &KeptFeatures) -> Result<Vec<Staged>> {
    let dbf = dbf_writer::stage(&side(path, "dbf"), kept_features, &plan.rows)?;
    let mut extent = Extent::EMPTY;
    let mut lengths = Vec::with_capacity(plan.rows.len());
    let measured = plan.for_each_record(kept_features, |record, own| {
        lengths.push(record.len() as u64);
        extent.include(own.min, own.max);
        Ok(())
    });
    measured.map_err(|error| Error::writing(path, error))?;
    let total = HEADER_BYTES + lengths.iter().map(|length| 8 + length).sum::<u64>();
    if total / 2 > i32::MAX as u64 {
        return Err(Error::too_large(
            "the lines need over 4 GiB, which a shapefile cannot hold",
            WRITE_GPKG,
        ));
    }
    let words = |bytes: u64| ((bytes / 2) as u32).to_be_bytes();
    let shp = Staged::write(path, |file| {
        file.write_all(&plan.header(total, extent))?;
        let mut number = 0u32;
        plan.for_each_record(kept_features, |record, _| {
            number += 1;
            file.write_all([number.to_be_bytes(), words(record.len() as u64)].as_flattened())?;
            file.write_all(record)
        })
    })?;
    let shx = Staged::write(&side(path, "shx"), |file| {
        file.write_all(&plan.header(HEADER_BYTES + 8 * lengths.len() as u64, extent))?;
        let mut position = HEADER_BYTES;
        for length in &lengths {
            file.write_all([words(position), words(*length)].as_flattened())?;
            position += 8 + length;
        }
        Ok(())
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

/// What one shapefile holds.
struct ShpPlan {
    is_polygon: bool,
    has_z: bool,
    has_m: bool,
    /// The layer and the feature of each record.
    rows: Vec<(usize, usize)>,
}

/// The least and the greatest x, y, z and m. An axis with no values has infinite ones.
#[derive(Clone, Copy)]
struct Extent {
    min: DVec4,
    max: DVec4,
}

impl Extent {
    const EMPTY: Self = Self {
        min: DVec4::INFINITY,
        max: DVec4::NEG_INFINITY,
    };

    fn include(&mut self, min: DVec4, max: DVec4) {
        // Unlike those of a vector, the `min` and `max` of a number pass over NaN.
        for axis in 0..4 {
            self.min[axis] = self.min[axis].min(min[axis]);
            self.max[axis] = self.max[axis].max(max[axis]);
        }
    }
}

/// The bytes of a bound. One that is infinite, for lack of values, is written as 0.
fn bound_bytes(bound: f64) -> [u8; 8] {
    if bound.is_finite() { bound } else { 0.0 }.to_le_bytes()
}

impl ShpPlan {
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

    /// The header of a `.shp` or a `.shx` file of `length` bytes.
    fn header(&self, length: u64, Extent { min, max }: Extent) -> Vec<u8> {
        let mut header = 9994u32.to_be_bytes().to_vec();
        header.resize(24, 0);
        header.extend(((length / 2) as u32).to_be_bytes());
        header.extend(1000u32.to_le_bytes());
        header.extend(self.shape_type());
        for bound in [min.x, min.y, max.x, max.y, min.z, max.z, min.w, max.w] {
            header.extend(bound_bytes(bound));
        }
        header
    }

    /// Encodes each record's content, and hands it to `take` with its extent.
    fn for_each_record(
        &self,
        kept_features: &KeptFeatures,
        mut take: impl FnMut(&[u8], Extent) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut record = Vec::new();
        let mut slots = Vec::new();
        let is_wanted = |kind| (kind != LINE) == self.is_polygon;
        for &(layer, feature) in &self.rows {
            let parts = kept_features.parts_where(layer, feature, &mut slots, is_wanted);
            record.clear();
            let extent = self.encode(parts, &mut record).map_err(io::Error::other)?;
            take(&record, extent)?;
        }
        Ok(())
    }

    fn encode(
        &self,
        parts: &mut [KeptPart],
        record: &mut Vec<u8>,
    ) -> Result<Extent, shapefile::Error> {
        let mut extent = Extent::EMPTY;
        if parts.is_empty() {
            record.extend((ShapeType::NullShape as i32).to_le_bytes());
            return Ok(extent);
        }
        // Outer rings must run clockwise, and holes the other way.
        for ring in parts.iter_mut().filter(|part| part.kind != LINE) {
            let area = rings::signed_area(&ring.positions);
            if area != 0.0 && (area < 0.0) != (ring.kind == OUTER_RING) {
                ring.positions.reverse();
            }
        }
        for at in positions_of(parts) {
            extent.include(at, at);
        }
        // A polygon is laid out as a polyline is, and the crate's own polygon would close and turn
        // the rings again.
        record.extend(self.shape_type());
        let measure = |at: DVec4| if at.w.is_nan() { NO_DATA } else { at.w };
        if self.has_z {
            let line = PolylineZ::with_parts(points_of(parts, |at| {
                PointZ::new(at.x, at.y, at.z, measure(at))
            }));
            line.write_to(record)?;
            // A missing height is NaN, as ArcGIS writes it. The crate would let that into the range
            // of heights.
            let range_at = PARTS_OFFSET + 4 * parts.len() + 16 * line.total_point_count();
            let range = [extent.min.z, extent.max.z].map(bound_bytes);
            record[range_at..range_at + 16].copy_from_slice(range.as_flattened());
            if !self.has_m {
                // The crate always writes a range of measures, and one measure for each point.
                record.truncate(record.len() - 8 * (2 + line.total_point_count()));
            }
        } else if self.has_m {
            PolylineM::with_parts(points_of(parts, |at| PointM::new(at.x, at.y, measure(at))))
                .write_to(record)?;
        } else {
            Polyline::with_parts(points_of(parts, |at| Point::new(at.x, at.y))).write_to(record)?;
        }
        Ok(extent)
    }
}

/// The parts as lists of the crate's points.
fn points_of<P>(parts: &[KeptPart], point: impl Fn(DVec4) -> P) -> Vec<Vec<P>> {
    parts
        .iter()
        .map(|part| part.positions.iter().copied().map(&point).collect())
        .collect()
}
