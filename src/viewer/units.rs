//! Formats lengths and areas in a unit that suits their size.

/// Formats a value with four significant digits, but with at most three decimals and all the digits
/// before the point.
fn amount(value: f64, unit: &str) -> String {
    let decimals = (3.0 - value.abs().max(0.1).log10().floor()).clamp(0.0, 3.0) as usize;
    format!("{value:.decimals$} {unit}")
}

pub fn length(metres: f64) -> String {
    if metres < 1e4 {
        amount(metres, "m")
    } else {
        amount(metres / 1e3, "km")
    }
}

pub fn area(square_metres: f64) -> String {
    if square_metres < 1e5 {
        amount(square_metres, "m²")
    } else {
        amount(square_metres / 1e6, "km²")
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn amounts_keep_four_digits_in_a_fitting_unit() {
        assert_eq!(
            [0.5, 12.3456, 9876.4, 123_456.0].map(super::length),
            ["0.500 m", "12.35 m", "9876 m", "123.5 km"]
        );
        assert_eq!([250.0, 3.21e6].map(super::area), ["250.0 m²", "3.210 km²"]);
    }
}
