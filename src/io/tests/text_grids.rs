//! Esri's ASCII grids, and lists of x, y and height.

use super::*;

/// Checks that a text gives one grid in either case, with any line ending and in each form of
/// Unicode. The grid has three columns and two rows of 10 m, from 100, 220 in the north-west.
fn assert_read_however_saved(name: &str, text: &str) {
    let expected = [Some(1.5), Some(2.0), None, Some(4.0), Some(5.0), Some(-6.0)];
    let folder = TestFolder::new();
    for saved in [
        text,
        &text.to_uppercase(),
        &text.replace('\n', "\r\n"),
        &text.replace('\n', "\r"),
    ] {
        let marked = format!("\u{feff}{saved}");
        let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [saved.as_bytes(), marked.as_bytes(), &utf16] {
            let raster = open(&folder.put(name, bytes));
            assert_eq!(
                raster.to_world.to_cols_array(),
                [10.0, 0.0, 0.0, -10.0, 100.0, 220.0]
            );
            assert_eq!(heights(&raster, 0..3, 0..2), expected, "{saved}");
        }
    }
}

const GRID: &str = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n\
                    1.5 2 -1\n4 5 -6\n";
const POINTS: &str = "105 215 1.5\n115 215 2\n105 205 4\n115 205 5\n125 205 -6\n";

#[test]
fn an_ascii_grid_is_read_as_programs_write_it() {
    let by_centres =
        "nrows\t2\nncols\t3\nxllcenter 105\nyllcenter 205\ndx 10\ndy 10\n1,5 2\nnan 4 5\n-6e0";
    for text in [GRID, by_centres, &GRID.replace(' ', ";")] {
        assert_read_however_saved("a.txt", text);
    }
}

#[test]
fn points_are_read_in_any_order_and_with_any_separator() {
    let commas = POINTS.replace(' ', ",");
    let decimal_commas = POINTS.replace(' ', ";").replace('.', ",");
    let by_columns =
        "Heights\nY X Z\n205 105 4\n215 105 1.5\n205 115 5\n215 115 2\n205 125 -6\n215 125 -9999\n";
    for text in [
        POINTS,
        &format!("X,Y,Z\n{commas}"),
        &commas.replace(',', ", "),
        &decimal_commas,
        by_columns,
    ] {
        assert_read_however_saved("a.xyz", text);
    }
}

#[test]
fn a_text_that_is_no_grid_says_why() {
    let folder = TestFolder::new();
    for (from, to, expected) in [
        (" -6", "", "it holds 5 numbers, and its header says 3x2"),
        ("5 -6", "five -6", "line 8: \"five\" is not a number"),
        ("cellsize 10\n", "", "lacks `cellsize`"),
        ("ncols 3", "ncols 300000", "too small to hold 300000x2"),
        ("ncols 3", "ncols 3000000", "the limit is"),
    ] {
        assert_refused(&folder.put("a.asc", GRID.replace(from, to)), expected);
    }
    for (from, to, expected) in [
        ("115 205 5", "115 205", "line 4: \"115 205\" is not"),
        ("125", "128.7", "regular grid"),
        ("125", "1e9", "regular grid"),
        ("125", "115", "two heights at 115, 205"),
    ] {
        assert_refused(&folder.put("a.xyz", POINTS.replace(from, to)), expected);
    }
}
