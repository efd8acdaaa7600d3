//! The method `binned`, which is the fast way to draw lines.
//!
//! Each frame selects the segments that the view shows, sorts them into lists for small squares of
//! the screen, and draws each pixel from its square's list. `bins/` has the parts that it shares
//! with the fills, and `docs/design/rendering.md` has a diagram.

mod hairlines;
mod lists;
mod passes;

#[cfg(test)]
pub use hairlines::HairlineTone;
pub use lists::LineLists;
pub use passes::LinePasses;
