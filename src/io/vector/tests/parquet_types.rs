//! Parquet's types, its several ways to hold geometry, and tables that are folders.

use super::generated::wkb_of;
use super::*;
use crate::features::table::Kind;
use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use glam::DVec2;
use parquet::column::writer::ColumnWriter;
use parquet::data_type::{ByteArray, Int96};
use parquet::file::metadata::KeyValue;
use parquet::file::writer::SerializedFileWriter;

/// Writes a file of one row. Each column comes as its declaration, and its value in the plain
/// encoding. `geo` is the GeoParquet metadata.
fn write_row(path: &Path, columns: &[(&str, &[u8])], geo: Option<&str>) {
    let declarations: String = columns
        .iter()
        .map(|column| format!("required {};", column.0).replace("};", "}"))
        .collect();
    let schema =
        parquet::schema::parser::parse_message_type(&format!("message m {{ {declarations} }}"))
            .unwrap();
    let mut file = SerializedFileWriter::new(
        File::create(path).unwrap(),
        schema.into(),
        Default::default(),
    )
    .unwrap();
    let mut group = file.next_row_group().unwrap();
    for &(_, value) in columns {
        let mut column = group.next_column().unwrap().unwrap();
        let bytes = ByteArray::from(value.to_vec());
        match column.untyped() {
            ColumnWriter::Int64ColumnWriter(it) => {
                it.write_batch(&[bytemuck::pod_read_unaligned(value)], None, None)
            }
            ColumnWriter::Int96ColumnWriter(it) => it.write_batch(
                &[Int96::from(bytemuck::pod_collect_to_vec::<u8, u32>(value))],
                None,
                None,
            ),
            ColumnWriter::ByteArrayColumnWriter(it) => it.write_batch(&[bytes], None, None),
            ColumnWriter::FixedLenByteArrayColumnWriter(it) => {
                it.write_batch(&[bytes.into()], None, None)
            }
            _ => panic!("no such column is used"),
        }
        .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    if let Some(geo) = geo {
        file.append_key_value_metadata(KeyValue::new("geo".into(), geo.to_owned()));
    }
    file.close().unwrap();
}

#[test]
fn times_decimals_and_intervals_keep_their_values() {
    let folder = Folder::new();
    let path = folder.at("a.parquet");
    let noon = 1_714_564_800_i64;
    let number = |value: i64| value.to_le_bytes().to_vec();
    let julian = [
        number(43_200_000_000_001),
        2_460_432_u32.to_le_bytes().to_vec(),
    ]
    .concat();
    let wide = [[0xff; 16], (-10_i128.pow(22) - 1).to_be_bytes()].concat();
    let columns = [
        (
            "int64 a (TIMESTAMP(NANOS,true))",
            number(noon * 1_000_000_000 + 1),
            Kind::DateTime,
            "2024-05-01T12:00:00.000000001Z",
        ),
        (
            "int64 b (TIMESTAMP(MICROS,false))",
            number(noon * 1_000_000),
            Kind::DateTime,
            "2024-05-01T12:00:00",
        ),
        (
            "int96 c",
            julian,
            Kind::DateTime,
            "2024-05-01T12:00:00.000000001",
        ),
        (
            "int64 d (TIME(NANOS,false))",
            number(3_723_000_000_000),
            Kind::Text,
            "01:02:03",
        ),
        (
            "int64 e (DECIMAL(18,2))",
            number(-123_456_789_012_345_678),
            Kind::Real,
            "-1234567890123456.78",
        ),
        ("int64 f (DECIMAL(18,3))", number(50), Kind::Real, "0.05"),
        (
            "fixed_len_byte_array(32) g (DECIMAL(76,0))",
            wide,
            Kind::Integer,
            "-10000000000000000000001",
        ),
        (
            "fixed_len_byte_array(12) h (INTERVAL)",
            [1u32, 2, 3500].map(u32::to_le_bytes).concat(),
            Kind::Text,
            "P1M2DT3.5S",
        ),
        (
            "fixed_len_byte_array(16) i (UUID)",
            vec![0xab; 16],
            Kind::Text,
            "abababab-abab-abab-abab-abababababab",
        ),
        ("binary j", vec![0, 0xff], Kind::Binary, "00FF"),
        (
            "group k { required int64 at (TIMESTAMP(MILLIS,false)); }",
            number(0),
            Kind::DateTime,
            "1970-01-01T00:00:00",
        ),
    ];
    let line = wkb_of(2, &[1.0, 2.0, 3.0, 4.0]);
    for (declaration, value, kind, text) in columns {
        write_row(
            &path,
            &[(declaration, &value), ("binary geometry", &line)],
            None,
        );
        let layer = load(&path);
        assert_eq!(
            (layer.columns[0].kind, layer.columns[0].get(0)),
            (kind, Some(text)),
            "{declaration}"
        );
    }
}

#[test]
fn the_column_of_lines_is_found_whatever_its_name_and_place() {
    let folder = Folder::new();
    let path = folder.at("a.parquet");
    let (point, line) = (wkb_of(1, &[9.0, 9.0]), wkb_of(2, &[1.0, 2.0, 3.0, 4.0]));
    let geo = r#"{"primary_column":"geometry","columns":{"geometry":{},"way":{}}}"#;
    for (declaration, value, geo) in [
        ("binary way", &line[..], None),
        ("binary way", &line[..], Some(geo)),
        ("binary way (STRING)", b"LINESTRING (1 2, 3 4)", None),
    ] {
        write_row(
            &path,
            &[
                ("binary note (STRING)", b"a"),
                ("binary geometry", &point),
                (declaration, value),
            ],
            geo,
        );
        let layer = load(&path);
        assert_eq!(
            (points(&layer), layer.columns.len()),
            (vec![[1.0, 2.0], [3.0, 4.0]], 2),
            "{declaration}"
        );
    }
}

#[test]
fn a_folder_of_parts_is_one_table_with_its_partitions_as_fields() {
    let folder = Folder::new();
    for (part, x) in [
        ("land=Z%C3%BCrich/part-10", 3.0),
        ("land=Z%C3%BCrich/part-9", 2.0),
        ("land=Bern/part-0", 1.0),
        ("_old/a", 0.0),
    ] {
        let path = folder.at(part).with_extension("parquet");
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        write_row(
            &path,
            &[("binary geometry", &wkb_of(2, &[x, 0.0, x, 1.0]))],
            None,
        );
    }
    let layer = load(folder.path());
    assert_eq!(values(&layer, "land"), ["Bern", "Zürich", "Zürich"]);
    assert_eq!(
        [0, 2, 4].map(|vertex| layer.vertices[vertex].x),
        [1.0, 2.0, 3.0]
    );
    assert_eq!(files_of(folder.path()).len(), 4);
}

#[test]
fn spherical_edges_follow_the_great_circle_either_way() {
    let folder = Folder::new();
    let path = folder.at("a.parquet");
    let geo = r#"{"primary_column":"g","columns":{"g":{"edges":"spherical"}}}"#;
    let sphere = Geodesic::new(6_371_008.8, 0.0);
    for [x0, y0, x1, y1] in [
        [-74.0, 40.7, 8.5, 47.4],
        [140.0, 35.0, -122.0, 37.0],
        [-30.0, -30.0, 30.0, 30.0],
        [0.0, 80.0, 180.0, 70.0],
    ] {
        let [forth, mut back] = [[x0, y0, x1, y1], [x1, y1, x0, y0]].map(|numbers| {
            write_row(&path, &[("binary g", &wkb_of(2, &numbers))], Some(geo));
            load(&path).vertices.to_vec()
        });
        back.reverse();
        assert!(forth == back && forth.len() < 3000, "{}", forth.len());
        let (length, azimuth, _, _): (f64, f64, f64, f64) = sphere.inverse(y0, x0, y1, x1);
        for pair in forth.windows(2) {
            let end = pair[1] - DVec2::X * 360.0 * ((pair[1].x - pair[0].x) / 360.0).round();
            let middle = pair[0].midpoint(end);
            let along: f64 = sphere.inverse(y0, x0, middle.y, middle.x);
            let (latitude, longitude) = sphere.direct(y0, x0, azimuth, along);
            let off: f64 = sphere.inverse(latitude, longitude, middle.y, middle.x);
            assert!(off <= 2.02e-6 * length, "{off} m at {middle}");
        }
    }
}
