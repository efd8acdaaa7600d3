//! Amounts of memory and of room on a disk, as people write them.

use super::{Error, Result};

const UNITS: [(char, u32); 4] = [('K', 10), ('M', 20), ('G', 30), ('T', 40)];

/// Reads a size such as `96M`, `1.5G` or `512MiB`. The units are powers of 1,024, and a plain
/// number is bytes.
pub fn parse(text: &str) -> Result<u64> {
    let capitals = text.trim().to_ascii_uppercase();
    let number = capitals
        .strip_suffix("IB")
        .or(capitals.strip_suffix('B'))
        .unwrap_or(&capitals);
    let (digits, bits) = UNITS
        .into_iter()
        .find_map(|(letter, bits)| Some((number.strip_suffix(letter)?, bits)))
        .unwrap_or((number, 0));
    let bytes = digits.trim().parse().unwrap_or(0.0) * f64::from(bits).exp2();
    if !(1.0..u64::MAX as f64).contains(&bytes) {
        return Err(Error::invalid_argument(
            "it takes a size above 0",
            "Write it as in 96M or 2G",
        ));
    }
    Ok(bytes as u64)
}

/// A size that `parse` reads, and that is no smaller than `bytes`.
pub fn rounded_up(bytes: u64) -> String {
    let (letter, bits) = UNITS
        .into_iter()
        .rfind(|(_, bits)| bytes >> bits >= 10)
        .unwrap_or(UNITS[0]);
    format!("{}{letter}", bytes.div_ceil(1 << bits))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_their_usual_spellings_and_written_no_smaller() {
        let sizes = ["96M", "96 MiB", "96mb", "1.5g", "4096"].map(|text| parse(text).unwrap());
        assert_eq!(sizes, [96 << 20, 96 << 20, 96 << 20, 3 << 29, 4096]);
        for text in ["", "0", "-1G", "M", "1e30G", "NaN", "3X"] {
            assert!(parse(text).is_err(), "{text}");
        }
        assert_eq!(
            [1, (96 << 20) + 1, 3 << 30, 40 << 30].map(rounded_up),
            ["1K", "97M", "3072M", "40G"]
        );
    }
}
