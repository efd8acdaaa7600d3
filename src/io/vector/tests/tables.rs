//! CSV with a column of WKT.

use super::*;

const LINE_WKT: &str = "LINESTRING (1 2, 3.5 4)";

fn assert_is_the_road(text: impl AsRef<[u8]>, name: &str) {
    let shown = String::from_utf8_lossy(text.as_ref()).into_owned();
    let layer = try_parse(text).unwrap_or_else(|error| panic!("{shown}: {error}"));
    assert_eq!(points(&layer), [[1.0, 2.0], [3.5, 4.0]], "{shown}");
    assert_eq!(values(&layer, "name").last(), Some(&name), "{shown}");
}

#[test]
fn any_separator_is_found_wherever_the_geometry_stands() {
    for separator in [",", ";", "\t", "|", " ", ":", "~"] {
        for cells in [
            ["geom", "name", "id"],
            ["id", "geom", "name"],
            ["name", "id", "geom"],
        ] {
            let row = |cell: &str| {
                if cell == "geom" {
                    format!("\"{LINE_WKT}\"")
                } else {
                    "\"a,b;c\"".into()
                }
            };
            assert_is_the_road(
                format!(
                    "{}\n{}\n",
                    cells.join(separator),
                    cells.map(row).join(separator)
                ),
                "a,b;c",
            );
        }
    }
    assert_is_the_road(format!("name;shape\nA;{}", LINE_WKT.to_lowercase()), "A");
    assert_eq!(
        parse(format!("{LINE_WKT}\nPOLYGON((0 0,1 0,1 1))\n")).part_kinds[..],
        [LINE, OUTER_RING]
    );
}

#[test]
fn titles_blank_rows_and_further_geometries_do_not_mislead() {
    for text in [
        format!("sep=;\nRoads (2026)\n\nname;WKT\n;\nA;{LINE_WKT}\n;\n"),
        format!("Roads;\nWKT;name\n;none\nNULL;none\n{LINE_WKT};A\n"),
        format!("name;centre;line\nA;POINT (9 9);{LINE_WKT}\nname;centre;line\n"),
        format!("name;note;WKT\nA;at Point (B);{LINE_WKT};\n"),
    ] {
        assert_is_the_road(text, "A");
    }
    assert_eq!(
        parse(format!("name;WKT\nA;\nB;{LINE_WKT}")).feature_starts[..],
        [0, 0, 1]
    );
    assert_eq!(values(&parse(format!("7;{LINE_WKT}")), "field_1"), ["7"]);
}

#[test]
fn the_encoding_is_told_from_the_letters_unless_a_file_names_it() {
    for (encoding, name) in [
        (encoding_rs::WINDOWS_1251, "Невский проспект"),
        (encoding_rs::SHIFT_JIS, "東海道の道路"),
        (encoding_rs::WINDOWS_1252, "Städtle"),
    ] {
        assert_is_the_road(
            encoding.encode(&format!("name;WKT\n{name};{LINE_WKT}")).0,
            name,
        );
    }
    let folder = Folder::new();
    folder.put("a.csv", [b"name;WKT\n\x84;", LINE_WKT.as_bytes()].concat());
    folder.put("a.cpg", "850");
    assert_eq!(values(&load(&folder.at("a.csv")), "name"), ["ä"]);
}

#[test]
fn the_dialects_of_postgis_are_read() {
    let hexadecimal = "01020000A00808000002000000000000000000F03F0000000000000040\
            0000000000000840000000000000104000000000000014400000000000001840";
    for geometry in [
        "SRID=2056;LINESTRING(1 2 3,4 5 6)",
        "SRID=2056;GEOMETRYCOLLECTION(LINESTRING(1 2 3,4 5 6))",
        hexadecimal,
    ] {
        let layer = parse(format!("id,geom\n1,\"{geometry}\""));
        assert_eq!(
            (points(&layer), &layer.z[..]),
            (vec![[1.0, 2.0], [4.0, 5.0]], &[3.0, 6.0][..]),
            "{geometry}"
        );
        assert_eq!(layer.crs.as_deref(), Some("EPSG:2056"));
    }
    assert_eq!(parse("LINESTRING M (1 2 3,4 5 6)").m[..], [3.0, 6.0]);
}

#[test]
fn a_row_that_cannot_be_read_is_named_by_its_line() {
    for (row, expected) in [
        ("B;LINESTRING (1 2, 3", "a bracket is not closed"),
        ("B;LINESTRING (1,5 2,5, 3 4)", "decimal point"),
        ("B;LINESTRING (1 2, 3 4) 5", "something follows"),
        ("B;road", "is not valid WKT"),
        (
            "B;CIRCULARSTRING (0 0, 1 1, 2 0)",
            "a CIRCULARSTRING is not supported",
        ),
        ("B;LINESTRING (1 2, 3 4);C", "it has 3 cells"),
        ("LINESTRING (1 2, 3 4)", "it has 1 cells"),
        (
            &format!("B;{}", "GEOMETRYCOLLECTION(".repeat(100_000)),
            "nests more than",
        ),
    ] {
        let message = message_of(try_parse(format!("name;WKT\r\nA;{LINE_WKT}\r\n\r\n{row}")));
        assert!(
            message.starts_with("line 4: ") && message.contains(expected),
            "{message}"
        );
    }
    let misspelled = format!("name;line\nA;LINESTRNG (1 2, 3 4)\nB;{LINE_WKT}");
    assert!(message_of(try_parse(misspelled)).starts_with("line 2"));
    assert_refused(
        try_parse(format!("name,WKT\nA,{LINE_WKT}")),
        "double quotes",
    );
}
