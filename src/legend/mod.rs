//! What explains a map: its legend and its scale bar. The viewer's panel and finished pictures show
//! the same rows.

mod drawing;
mod rows;
mod scale_bar;

#[cfg(feature = "app")]
pub use {
    rows::{Row, Swatch, key_rows, one_line},
    scale_bar::round_length,
};
