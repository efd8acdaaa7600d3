//! The most that we take from a file. Each limit is far above real use, and is checked before the
//! memory is spent.

/// The most vertices that are preprocessed, or read from a file, in one piece. It also limits the
/// features and the parts.
pub const MAX_POINTS: usize = 60_000_000;
/// The most vertices, features or parts in a `.localis` file, which numbers them in 32 bits.
pub const MAX_BUILT_POINTS: usize = 4_000_000_000;
/// The largest coordinate, in any unit. The Earth is 4e7 m round.
pub const MAX_COORDINATE: f64 = 1e10;
/// How deeply geometries and WKT may nest.
pub const MAX_NESTING: usize = 32;
/// The largest unpacked size of one file in a zip archive, under gzip or from a pipe.
pub const MAX_UNZIPPED_BYTES: u64 = 4 << 30;
/// The most attribute fields in one file: all that a `.dbf` header has room for.
pub const MAX_FIELDS: usize = 2046;
/// The limit on features times fields, in formats where a feature need not spell out every field.
pub const MAX_CELLS: usize = 250_000_000;
