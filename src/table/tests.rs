//! Tests that tables come back from their file as they were, and that damage is found.

use super::*;
use std::io::{Read, Seek, Write};

/// Stores `count` items, checks every way of reading them, and returns the size of the file.
fn comes_back<T: TableItem + PartialEq>(count: u32, item: impl FnMut(u32) -> T) -> u64 {
    let items = Vec::from_iter((0..count).map(item));
    let table_file = TableFile::temporary(&std::env::temp_dir()).unwrap();
    let table = table_file.put(items.clone()).unwrap();
    assert!(*table_file.all(&table).unwrap() == items);
    let mut reader = table_file.reader(&table);
    for index in (0..items.len()).rev().step_by(97) {
        assert!(reader.get(index).unwrap() == items[index]);
    }
    assert!(reader.range(items.len() / 3..items.len()).unwrap() == items[items.len() / 3..]);
    assert!(reader.get(items.len()).is_err());
    table_file.bytes()
}

#[test]
fn items_of_every_shape_come_back_and_regular_ones_take_little_room() {
    let mut random = fastrand::Rng::with_seed(1);
    for count in [0, 1, 511, 512, 513, 20_000] {
        comes_back(count, |_| random.u8(..));
        comes_back(count, |_| {
            [random.i16(..), random.i16(-3..3) << 4, i16::MIN]
        });
        comes_back(count, |_| {
            [random.u32(..), u32::MAX, 0, random.u32(..2) << 31]
        });
        comes_back(count, |_| [random.u64(..), (random.f64() - 0.5).to_bits()]);
    }
    assert!(comes_back(100_000, |step| 2.6e6 + f64::from(step) / 16.0) < 10_000);
}

#[test]
fn any_flipped_bit_fails_just_the_reads_that_need_it() {
    let mut file = tempfile::tempfile().unwrap();
    let open = |file: &std::fs::File, end| {
        TableFile::in_file(file.try_clone().unwrap(), "a.localis".as_ref(), end)
    };
    let table_file = open(&file, 0);
    let table = table_file.put(Vec::from_iter(0..4096u32)).unwrap();
    let mut whole = Vec::new();
    file.rewind().unwrap();
    file.read_to_end(&mut whole).unwrap();
    for bit in 0..8 * whole.len() {
        let mut flipped = whole.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        file.rewind().unwrap();
        file.write_all(&flipped).unwrap();
        let table_file = open(&file, whole.len() as u64);
        let errors: Vec<_> = [0, 2048]
            .into_iter()
            .filter_map(|at| table_file.reader(&table).get(at).err())
            .collect();
        assert!(
            errors.len() == 1
                && errors[0]
                    .to_string()
                    .starts_with("a.localis: the file is damaged"),
            "bit {bit}"
        );
    }
}
