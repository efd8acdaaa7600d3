//! The text in which columns keep numbers, dates and bytes.

use super::table::Kind;
use chrono::{DateTime, NaiveDate, NaiveTime, SecondsFormat};
use std::fmt::Display;

/// Spells a number that is not NaN, with the fewest digits that give it again.
pub fn real(number: f64) -> impl Display {
    std::fmt::from_fn(move |text| match number {
        // JSON has no word for the infinities, but `f64` parses these numbers as them.
        f64::INFINITY => text.write_str("1e999"),
        f64::NEG_INFINITY => text.write_str("-1e999"),
        _ => write!(text, "{number:?}"),
    })
}

/// Spells an `f32` as `real` does. Its shortest digits are what its writer meant, and widening it
/// to an `f64` would add others.
pub fn real32(number: f32) -> impl Display {
    std::fmt::from_fn(move |text| {
        if number.is_finite() {
            write!(text, "{number:?}")
        } else {
            real(number.into()).fmt(text)
        }
    })
}

/// Whether an `f64` keeps every digit of a number's text.
pub fn fits_f64(text: &str) -> bool {
    /// An `f64` keeps any decimal of this many digits.
    const SAFE_DIGITS: usize = 15;
    fn significant_digits(text: &str) -> String {
        let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
        mantissa
            .replace(['-', '.'], "")
            .trim_matches('0')
            .to_owned()
    }
    if text.len() <= SAFE_DIGITS {
        return true;
    }
    text.parse().is_ok_and(|number: f64| {
        significant_digits(&real(number).to_string()) == significant_digits(text)
    })
}

/// Spells bytes as pairs of hexadecimal digits, as GDAL shows binary values.
pub fn hexadecimal(bytes: &[u8]) -> impl Display {
    std::fmt::from_fn(move |text| bytes.iter().try_for_each(|byte| write!(text, "{byte:02X}")))
}

pub fn from_hexadecimal(digits: &str) -> Option<Vec<u8>> {
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok())
        .collect()
}

/// Spells a time, given in nanoseconds since the start of 1970, in ISO 8601. A local time has no
/// zone. Returns `None` for a time that is hundreds of millennia away.
pub fn timestamp(nanoseconds: i128, is_utc: bool) -> Option<String> {
    let seconds = nanoseconds.div_euclid(1_000_000_000).try_into().ok()?;
    let time = DateTime::from_timestamp(seconds, nanoseconds.rem_euclid(1_000_000_000) as u32)?;
    let mut text = time.to_rfc3339_opts(SecondsFormat::AutoSi, true);
    if !is_utc {
        text.pop();
    }
    Some(text)
}

/// `Date` or `DateTime` for text that is spelled as ISO 8601 has them, else `Text`.
pub fn kind_of_text(text: &str) -> Kind {
    let Some((date, rest)) = text.split_at_checked(10) else {
        return Kind::Text;
    };
    if !fits_pattern(date, "0000-00-00") || date.parse::<NaiveDate>().is_err() {
        return Kind::Text;
    }
    if rest.is_empty() {
        return Kind::Date;
    }
    let Some(rest) = rest.strip_prefix(['T', ' ']) else {
        return Kind::Text;
    };
    let (time, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    let is_zone = matches!(zone, "" | "Z")
        || fits_pattern(&zone[1..], "00:00")
        || fits_pattern(&zone[1..], "00");
    let is_time = time
        .get(..5)
        .is_some_and(|start| fits_pattern(start, "00:00"))
        && time.parse::<NaiveTime>().is_ok();
    if is_zone && is_time {
        Kind::DateTime
    } else {
        Kind::Text
    }
}

/// Whether `text` equals `pattern`, in which a `0` stands for any digit.
fn fits_pattern(text: &str, pattern: &str) -> bool {
    text.bytes()
        .map(|byte| if byte.is_ascii_digit() { b'0' } else { byte })
        .eq(pattern.bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_real_dates_and_times_are_taken_for_them() {
        for (text, kind) in [
            ("2024-02-29", Kind::Date),
            ("2023-02-29", Kind::Text),
            ("2024-05-01T12:30:00.123456789Z", Kind::DateTime),
            ("2024-05-01 12:30:00-02:30", Kind::DateTime),
            ("2024-05-01T12:30", Kind::DateTime),
            ("2024-05-01T25:30:00", Kind::Text),
            ("2024-05-01 or later", Kind::Text),
            ("2024-05-01T12:30:00-ü", Kind::Text),
            ("123456789ü", Kind::Text),
        ] {
            assert_eq!(kind_of_text(text), kind, "{text}");
        }
    }

    #[test]
    fn a_number_fits_only_with_all_its_digits() {
        for text in [
            "0.1",
            "0.30000000000000004",
            "-1.7976931348623157e308",
            "10000000000000000000000",
            "1e999",
        ] {
            assert!(fits_f64(text), "{text}");
        }
        for text in [
            "9007199254740993",
            "10000000000000000000001",
            "1234567890123456.789012",
        ] {
            assert!(!fits_f64(text), "{text}");
        }
    }
}
