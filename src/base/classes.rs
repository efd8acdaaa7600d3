//! The bytes in which a style tells an index how to draw each line: its class, and its tint, which
//! is its place in the palette of a class that is coloured by a field.

/// The class or group of a line that is not drawn, and so is in no index.
pub const NO_CLASS: u8 = u8::MAX;

/// The tint of a line whose class has one colour for all its lines.
pub const UNTINTED: u8 = u8::MAX;

/// Tints that differ by no more than this look alike, so one far segment may stand for both.
pub const LIKE_TINTS: u8 = 2;
