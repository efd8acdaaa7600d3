//! Makes files that are large enough for many batches, blocks and temporary files.

use super::*;
use crate::features::{Feature, layer_of};
use fastrand::Rng;
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::file::writer::SerializedFileWriter;

/// A layer of `count` lines, of which some have no points. The field `size` has its first fraction
/// near the end, and only the second half has the field `name`.
pub fn lines(count: usize) -> Layer {
    let mut random = Rng::with_seed(1);
    let feature = |number: usize| {
        let length = if number % 50 == 7 {
            0
        } else {
            random.usize(2..30)
        };
        let line = Feature::line((0..length).map(|_| [random.f64(), random.f64()]))
            .with("id", number as i64);
        let size = if number + 2 == count {
            crate::Value::Real(0.5)
        } else {
            crate::Value::Integer(5)
        };
        let line = line.with("size", size);
        if number < count / 2 {
            line
        } else {
            line.with("name", "Äule")
        }
    };
    layer_of((0..count).map(feature), Some("EPSG:4326".into())).unwrap()
}

/// Writes the layer of `lines` as WKB in several row groups, with its field `name`.
pub fn write_parquet(path: &Path, layer: &Layer) {
    let schema = "message lines { required binary geometry; optional binary name (UTF8); }";
    let schema = parquet::schema::parser::parse_message_type(schema).unwrap();
    let mut file = SerializedFileWriter::new(
        File::create(path).unwrap(),
        schema.into(),
        Default::default(),
    )
    .unwrap();
    for group in layer.batches(9000) {
        let wkb = |feature: usize| {
            let vertices = &group.vertices[group.vertices_of_feature(feature)];
            ByteArray::from(wkb_of(2, bytemuck::cast_slice(vertices)))
        };
        let features = 0..group.feature_count();
        let names: Vec<Option<&str>> = features
            .clone()
            .map(|feature| group.columns[2].get(feature))
            .collect();
        let levels: Vec<i16> = names.iter().map(|name| name.is_some().into()).collect();
        let columns: [(Vec<ByteArray>, _); 2] = [
            (features.map(wkb).collect(), None),
            (
                names.into_iter().flatten().map(ByteArray::from).collect(),
                Some(&levels[..]),
            ),
        ];
        let mut writer = file.next_row_group().unwrap();
        for (values, levels) in columns {
            let mut column = writer.next_column().unwrap().unwrap();
            column
                .typed::<ByteArrayType>()
                .write_batch(&values, levels, None)
                .unwrap();
            column.close().unwrap();
        }
        writer.close().unwrap();
    }
    file.close().unwrap();
}

/// The WKB of a point (`kind` 1) or a line (2), with x and y in turn as `numbers`.
pub fn wkb_of(kind: u8, numbers: &[f64]) -> Vec<u8> {
    let mut bytes = vec![1, kind, 0, 0, 0];
    if kind != 1 {
        bytes.extend((numbers.len() as u32 / 2).to_le_bytes());
    }
    bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    bytes
}

/// A number as Protocol Buffers encode it. The next functions encode their kinds of field.
fn varint(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    [bytes, vec![number as u8]].concat()
}

fn number_field(field: u64, number: u64) -> Vec<u8> {
    [varint(field << 3), varint(number)].concat()
}

fn bytes_field(field: u64, bytes: &[u8]) -> Vec<u8> {
    [&varint(field << 3 | 2), &varint(bytes.len() as u64), bytes].concat()
}

fn differences_field(field: u64, numbers: &[i64]) -> Vec<u8> {
    let steps = numbers
        .iter()
        .zip([0].iter().chain(numbers))
        .map(|(number, before)| number - before);
    bytes_field(
        field,
        &steps
            .flat_map(|step| varint((step << 1 ^ step >> 63) as u64))
            .collect::<Vec<_>>(),
    )
}

fn blob(kind: &str, content: &[u8]) -> Vec<u8> {
    let blob = bytes_field(1, content);
    let header = [
        bytes_field(1, kind.as_bytes()),
        number_field(3, blob.len() as u64),
    ]
    .concat();
    [(header.len() as u32).to_be_bytes().to_vec(), header, blob].concat()
}

/// The table of strings that every block has.
const STRINGS: [&str; 13] = [
    "",
    "highway",
    "path",
    "building",
    "yes",
    "type",
    "multipolygon",
    "natural",
    "water",
    "boundary",
    "administrative",
    "admin_level",
    "4",
];

fn block(group: &[u8]) -> Vec<u8> {
    let strings: Vec<u8> = STRINGS
        .iter()
        .flat_map(|string| bytes_field(1, string.as_bytes()))
        .collect();
    blob(
        "OSMData",
        &[bytes_field(1, &strings), bytes_field(2, group)].concat(),
    )
}

/// The start of a way or a relation. `tags` are keys and values in turn.
fn element(id: i64, tags: &[&str]) -> Vec<u8> {
    let index = |string: &&str| STRINGS.iter().position(|known| known == string).unwrap() as u8;
    let [keys, values] = [0, 1].map(|first| {
        tags.iter()
            .skip(first)
            .step_by(2)
            .map(index)
            .collect::<Vec<_>>()
    });
    [
        number_field(1, id as u64),
        bytes_field(2, &keys),
        bytes_field(3, &values),
    ]
    .concat()
}

/// The blocks of an `.osm.pbf`, header first, with `squares` squares. Each is a path, a building, a
/// lake of two ways and a boundary. Every tenth lacks a node.
pub fn osm_blocks(squares: i64) -> Vec<Vec<u8>> {
    // The ids of a square's nodes are far apart, as they are after many edits.
    let node = |square: i64, corner: i64| 1 + corner * squares + square;
    let mut blocks = vec![blob("OSMHeader", &bytes_field(4, b"OsmSchema-V0.6"))];
    let all: Vec<i64> = (0..squares).collect();
    for (corner, some) in (0..4).flat_map(|corner| all.chunks(100).map(move |some| (corner, some)))
    {
        let present = some
            .iter()
            .filter(|square| corner != 2 || *square % 10 != 9);
        let ids: Vec<i64> = present
            .clone()
            .map(|&square| node(square, corner))
            .collect();
        let longitudes: Vec<i64> = present
            .map(|square| 100 * square + [0, 50, 50, 0][corner as usize])
            .collect();
        let latitudes = vec![corner / 2 * 50; ids.len()];
        let fields = [
            differences_field(1, &ids),
            differences_field(8, &latitudes),
            differences_field(9, &longitudes),
        ];
        blocks.push(block(&bytes_field(2, &fields.concat())));
    }
    let ways = |&square: &i64| {
        let kinds: [(&[&str], &[i64]); 3] = [
            (&["highway", "path"], &[0, 1, 2]),
            (&[], &[2, 3, 0]),
            (&["building", "yes"], &[0, 1, 2, 3, 0]),
        ];
        (1..).zip(kinds).flat_map(move |(number, (tags, corners))| {
            let nodes: Vec<i64> = corners.iter().map(|&corner| node(square, corner)).collect();
            bytes_field(
                3,
                &[
                    element(3 * square + number, tags),
                    differences_field(8, &nodes),
                ]
                .concat(),
            )
        })
    };
    blocks.extend(
        all.chunks(100)
            .map(|some| block(&some.iter().flat_map(ways).collect::<Vec<_>>())),
    );
    let relation = |&id: &i64| {
        let square = squares - 1 - id;
        let tags = [
            "type",
            "multipolygon",
            "natural",
            "water",
            "boundary",
            "administrative",
            "admin_level",
            "4",
        ];
        let members = differences_field(9, &[3 * square + 1, 3 * square + 2]);
        bytes_field(
            4,
            &[
                element(id, &tags),
                bytes_field(8, &[0, 0]),
                members,
                bytes_field(10, &[1, 1]),
            ]
            .concat(),
        )
    };
    blocks.extend(
        all.chunks(100)
            .map(|some| block(&some.iter().flat_map(relation).collect::<Vec<_>>())),
    );
    blocks
}

/// An `.osm.pbf` of one road that carries its nodes' places. Each has this number as its longitude
/// and its latitude.
pub fn way_with_locations(places: &[i64]) -> Vec<u8> {
    let nodes: Vec<i64> = (1..=places.len() as i64).collect();
    let lists = [
        differences_field(8, &nodes),
        differences_field(9, places),
        differences_field(10, places),
    ];
    let way = bytes_field(
        3,
        &[element(1, &["highway", "path"]), lists.concat()].concat(),
    );
    [
        blob("OSMHeader", &bytes_field(4, b"OsmSchema-V0.6")),
        block(&way),
    ]
    .concat()
}
