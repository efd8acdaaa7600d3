//! Random lines with random attributes, in random coordinate systems, go through every vector
//! format that localis writes, and must come back the same.

use crate::crs::{Crs, Transform, vertical};
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::{Layer, part_kind};
use crate::features::table::Kind;
use crate::io::vector::{self, ReadOptions};
use crate::{LoadOptions, PrepareOptions, Scene, store};
use fastrand::Rng;
use glam::DVec2;

const KINDS: [Kind; 12] = [
    Kind::Key,
    Kind::Text,
    Kind::Integer,
    Kind::Integer16,
    Kind::Integer32,
    Kind::Real,
    Kind::Real32,
    Kind::Boolean,
    Kind::Date,
    Kind::DateTime,
    Kind::Binary,
    Kind::Json,
];
/// A longitude and latitude that every system of `random_system` can represent.
const PLACE: DVec2 = DVec2::new(8.5, 47.5);

/// The definition of a coordinate system: an authority's code, or a PROJ string.
fn random_system(random: &mut Rng) -> String {
    let [latitude, longitude, easting] = [
        random.i32(40..55),
        random.i32(4..13),
        random.i32(0..900_000),
    ];
    let projections = [
        format!("tmerc +lat_0={latitude} +lon_0={longitude} +k=0.9996"),
        format!("lcc +lat_0={latitude} +lon_0={longitude} +lat_1=44 +lat_2=51"),
        format!("aea +lat_0={latitude} +lon_0={longitude} +lat_1=44 +lat_2=51"),
        format!("laea +lat_0={latitude} +lon_0={longitude}"),
        format!("sterea +lat_0={latitude} +lon_0={longitude} +k=0.9999"),
        format!("somerc +lat_0={latitude} +lon_0={longitude}"),
        format!("merc +lat_ts={latitude} +lon_0={longitude}"),
        format!("krovak +lat_0=49.5 +lon_0={longitude}"),
    ];
    let [x, y, z] = [(); 3].map(|()| random.i32(-600..600));
    let datums = [
        "+datum=WGS84".to_owned(),
        format!("+ellps=intl +towgs84={x},{y},{z}"),
        format!("+ellps=bessel +towgs84={x},{y},{z},0.2,-0.05,2.5,6.7"),
    ];
    let datum = random.choice(datums).unwrap();
    let codes = [
        "EPSG:4326",
        "EPSG:2056+5728",
        "EPSG:4326+3855",
        "EPSG:31467",
        "EPSG:8857",
        "EPSG:4937",
        "ESRI:54009",
    ];
    match random.u32(0..4) {
        0 => random.choice(codes).unwrap().to_owned(),
        1 => format!("+proj=longlat {datum}"),
        _ => {
            let unit = random.choice(["m", "ft", "us-ft"]).unwrap();
            format!(
                "+proj={} +x_0={easting} +units={unit} {datum}",
                random.choice(projections).unwrap()
            )
        }
    }
}

/// Gives the current feature a random value of `kind` in a field. One value in five stays missing,
/// unless the field is the key.
fn set_random(attributes: &mut Attributes, field: usize, kind: Kind, row: usize, random: &mut Rng) {
    let date = format!(
        "{}-{:02}-{:02}",
        random.u32(1000..3000),
        random.u32(1..13),
        random.u32(1..29)
    );
    match kind {
        Kind::Key => attributes.set(field, kind, 100 * row + random.usize(..100)),
        _ if random.u32(0..5) == 0 => {}
        Kind::Text => {
            let letters = [
                'a', 'Z', '7', ' ', '"', '\'', '\\', ',', '\n', 'ü', '道', '🗺',
            ];
            let middle: String = (0..random.usize(..40))
                .map(|_| random.choice(letters).unwrap())
                .collect();
            attributes.set(field, kind, format_args!("<{middle}>"));
        }
        Kind::Integer => attributes.set(field, kind, random.i64(..)),
        Kind::Integer16 => attributes.set(field, kind, random.i16(..)),
        Kind::Integer32 => attributes.set(field, kind, random.i32(..)),
        Kind::Real => {
            let numbers = [f64::from_bits(random.u64(..)), 1e4 * random.f64(), 3.0];
            let infinities = [f64::INFINITY, f64::NEG_INFINITY];
            let choices = if random.u32(..20) == 0 {
                &infinities[..]
            } else {
                &numbers
            };
            attributes.set_real(field, *random.choice(choices).unwrap());
        }
        Kind::Real32 => attributes.set_real32(field, f32::from_bits(random.u32(..))),
        Kind::Boolean => attributes.set(field, kind, random.bool()),
        Kind::Date => attributes.set(field, kind, date),
        Kind::DateTime => {
            let rest = random
                .choice(["", "Z", ".123456789", ".250+05:30"])
                .unwrap();
            attributes.set(
                field,
                kind,
                format_args!("{date}T{:02}:30:00{rest}", random.u32(..24)),
            );
        }
        Kind::Binary => attributes.set_binary(
            field,
            &Vec::from_iter((0..random.usize(1..50)).map(|_| random.u8(..))),
        ),
        Kind::Json => attributes.set(
            field,
            kind,
            format_args!(r#"{{"a":[{},"b",null]}}"#, random.i64(..)),
        ),
    }
}

fn random_layer(random: &mut Rng) -> Layer {
    let system = random_system(random);
    let to_system = Transform::new(&Crs::wgs84(), &Crs::parse(&system).unwrap()).unwrap();
    let [has_z, has_m] = [random.bool(), random.bool()];
    let mut builder = Builder::default();
    let mut attributes = Attributes::default();
    let mut kinds = KINDS;
    random.shuffle(&mut kinds[1..]);
    // One column has a kind, but no values.
    let empty = random.usize(1..kinds.len());
    for row in 0..random.usize(1..12) {
        for vertex in 0..random.usize(2..6) {
            let place = to_system
                .apply(PLACE + 0.01 * DVec2::new(random.f64(), random.f64()))
                .unwrap();
            let [z, m] = [has_z, has_m]
                .map(|has| (has && (vertex == 0 || random.bool())).then(|| 900.0 * random.f64()));
            builder.push(place, z, m);
        }
        builder.end_part(part_kind::LINE).unwrap();
        builder.end_feature().unwrap();
        for (number, kind) in kinds.into_iter().enumerate() {
            let field = attributes
                .declare(&format!("field_{number}"), kind)
                .unwrap();
            if number != empty {
                set_random(&mut attributes, field, kind, row, random);
            }
        }
        attributes.end_feature().unwrap();
    }
    builder
        .finish("random".into(), Some(system), attributes.finish())
        .unwrap()
}

/// Whether the format with this extension has a type of its own for a kind of column, and so must
/// give that kind back.
fn keeps_kind(extension: &str, kind: Kind, has_values: bool) -> bool {
    match extension {
        "gpkg" => true,
        "fgb" => has_values || kind != Kind::Date,
        "shp" => matches!(
            kind,
            Kind::Text | Kind::Integer | Kind::Real | Kind::Boolean | Kind::Date
        ),
        _ => {
            has_values
                && !matches!(
                    kind,
                    Kind::Key | Kind::Integer16 | Kind::Real32 | Kind::Binary
                )
        }
    }
}

/// Asserts that the layer `ours`, read from a file with this extension, has the geometry, the
/// attributes and the coordinate system of `source`.
fn assert_same(ours: &Layer, source: &Layer, extension: &str, context: &str) {
    assert_eq!(
        (&ours.vertices[..], &ours.part_starts[..]),
        (&source.vertices[..], &source.part_starts[..]),
        "{context}"
    );
    // Missing values are NaN, which only compares equal as text.
    for (ours, theirs) in [(&ours.z, &source.z), (&ours.m, &source.m)] {
        assert_eq!(
            format!("{:?}", &ours[..]),
            format!("{:?}", &theirs[..]),
            "{context}"
        );
    }
    assert_eq!(ours.columns.len(), source.columns.len(), "{context}");
    for (ours, theirs) in ours.columns.iter().zip(&source.columns) {
        assert_eq!(ours.name, theirs.name, "{context}");
        if keeps_kind(extension, theirs.kind, theirs.value_count() > 0) {
            assert_eq!(ours.kind, theirs.kind, "{context}");
        }
        for feature in 0..source.feature_count() {
            let [ours, expected] = [ours, theirs].map(|column| column.get(feature));
            // An `f32` and an `f64` switch to exponent notation at different sizes, so their texts
            // are compared as numbers.
            let number = |text: Option<&str>| text.map(|text| text.parse::<f64>().unwrap());
            let is_same = ours == expected
                || (theirs.kind == Kind::Real32 && number(ours) == number(expected));
            assert!(is_same, "{context}: {ours:?} in the place of {expected:?}");
        }
    }
    let definitions = [ours, source].map(|layer| layer.crs.as_deref().unwrap());
    let [ours, theirs] = definitions.map(|text| {
        Transform::new(&Crs::parse(text).unwrap(), &Crs::wgs84())
            .unwrap()
            .apply(source.vertices[0])
            .unwrap()
    });
    assert!(
        ours.distance(theirs) < 1e-8,
        "{context}: {}",
        definitions[0]
    );
    if definitions[1].starts_with("EPSG") && definitions[1].contains('+') {
        let [ours, theirs] = definitions.map(|text| Crs::parse(text).unwrap().urn());
        assert_eq!(
            (ours, vertical::of_definition(definitions[0])),
            (theirs, Some(1.0)),
            "{context}"
        );
    }
}

#[test]
fn random_tables_and_systems_come_back_from_every_format() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..40 {
        let source = random_layer(&mut Rng::with_seed(seed));
        let has_infinity = source.columns.iter().any(|column| {
            column.kind == Kind::Real && column.text.windows(4).any(|text| text == b"e999")
        });
        for extension in ["gpkg", "fgb", "shp", "geojson"] {
            // GeoJSON refuses infinities, and another test covers that refusal.
            if extension == "geojson" && has_infinity {
                continue;
            }
            let path = folder.path().join("a").with_extension(extension);
            vector::write(
                &path,
                std::slice::from_ref(&source),
                &[&vec![true; source.vertices.len()]],
            )
            .unwrap();
            let read = vector::read(&path, &ReadOptions::default()).unwrap();
            assert_same(
                &read,
                &source,
                extension,
                &format!("seed {seed}, {extension}, {:?}", source.crs),
            );
        }
        let built = folder.path().join("a.localis");
        Scene::build(
            folder.path().join("a.gpkg"),
            &built,
            &LoadOptions::default(),
            &PrepareOptions::default(),
        )
        .unwrap();
        let stored = store::read(&built).unwrap().source.sources[0]
            .whole()
            .unwrap();
        assert_same(
            &stored,
            &source,
            "gpkg",
            &format!("seed {seed}, localis, {:?}", source.crs),
        );
    }
}
