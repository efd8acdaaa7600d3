//! What frames have missed, and loading it.

use crate::base::Result;
use crate::index::Page;
use crate::render::pages::{PageOrder, TileOrder, Trees};

#[derive(Clone)]
pub enum Order {
    Page(PageOrder),
    Tile(TileOrder),
}

/// Two orders for the same thing have the same.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    Page((u32, u64)),
    Tile(u32),
}

pub enum Loaded {
    Page(PageOrder, Page),
    Tile(TileOrder, Vec<[u8; 4]>),
}

impl Order {
    pub fn key(&self) -> Key {
        match self {
            Self::Page(order) => Key::Page(order.key),
            Self::Tile(order) => Key::Tile(order.number),
        }
    }

    pub fn load(self, trees: &Trees) -> Result<Loaded> {
        match self {
            Self::Page(order) => Ok(Loaded::Page(order, trees.load(&order)?)),
            Self::Tile(order) => order.paint().map(|texels| Loaded::Tile(order, texels)),
        }
    }
}
