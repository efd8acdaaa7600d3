//! The fast path. Each frame bounds the visible ground, selects the segments that the view shows,
//! sorts them into lists for tiles of the screen, and draws each pixel from its tile's list.
//! `passes.rs` records that.

mod capacity;
mod culling;
mod lists;
mod passes;
mod pyramid;
mod queues;

pub(super) use {
    capacity::Capacity,
    culling::Culling,
    lists::{Binning, ListArrays, Lists},
    passes::{Passes, SelectStep, segments_of_clusters},
    pyramid::{BLOCK_LEVEL, Pyramid, TILE_LEVEL},
    queues::{Queues, count, requests},
};
#[cfg(test)]
pub use {culling::CullStep, lists::BinningBlock, pyramid::PyramidLevel, queues::Queue};
