//! Reads the tiles of one set, and decides for each whether it is real, or its parent has to stand
//! in for it.

use super::placeholders::{Quarter, blank_colour, is_blocky, is_like, is_uniform};
use super::unpacking::TilePicture;
use super::{Fetched, TileId, TileStore};
use crate::base::{Error, Memo, Result, Turns, lock};
use crate::io::raster::Role;
use crate::io::web::status_name;
use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// The most pixels of unpacked tiles that stay in memory. A tile is judged before it is decoded,
/// and is then not unpacked twice.
const KEPT_PIXELS: usize = 1 << 22;
const KEPT_VERDICTS: usize = 1 << 16;

/// Whether a tile is used. Only a `Real` one is.
#[derive(Clone, Copy, PartialEq)]
pub enum TileVerdict {
    Real,
    Missing,
    /// A placeholder of this colour.
    Blank([u8; 4]),
    /// Heights that repeat those of the parent, and would draw a slope as a staircase.
    Enlarged,
}

/// The tiles for which a service has said "no such tile" in other ways than by 404.
#[derive(Default)]
struct OddAnswers {
    /// The refused tiles, by the status of the answer.
    refused: BTreeMap<u16, HashSet<TileId>>,
    blank: HashSet<TileId>,
}

pub struct TileReader {
    /// The set's name in messages.
    pub name: PathBuf,
    pub role: Role,
    pub store: Box<dyn TileStore>,
    /// The zooms that may be asked for.
    pub zooms: RangeInclusive<u8>,
    /// The zoom of the first tile that was found. Until there is one, a refusal may mean a wrong
    /// key.
    pub proven_zoom: Option<u8>,
    /// Whether the user has stated the deepest zoom, so that no gap in the zooms ends the search
    /// for a tile.
    pub asks_at_every_zoom: bool,
    pictures: Memo<TileId, Arc<TilePicture>>,
    verdicts: Memo<TileId, TileVerdict>,
    /// Lets only one thread at a time judge a tile, so that it is fetched once.
    turns: Turns<TileId>,
    odd_answers: Mutex<OddAnswers>,
}

impl TileReader {
    pub fn new(
        name: &Path,
        role: Role,
        store: impl TileStore + 'static,
        zooms: RangeInclusive<u8>,
    ) -> Self {
        Self {
            name: name.to_owned(),
            role,
            store: Box::new(store),
            zooms,
            proven_zoom: None,
            asks_at_every_zoom: false,
            pictures: Memo::new(KEPT_PIXELS),
            verdicts: Memo::new(KEPT_VERDICTS),
            turns: Turns::default(),
            odd_answers: Mutex::default(),
        }
    }

    /// Whether the set has a real tile here.
    pub fn has(&self, tile: TileId) -> Result<bool> {
        Ok(self.verdict(tile)? == TileVerdict::Real)
    }

    pub fn verdict(&self, tile: TileId) -> Result<TileVerdict> {
        // A thread that has a tile's turn waits only for coarser tiles, so none waits in a circle.
        let _turn = self.turns.wait_for(tile);
        if let Some(verdict) = self.verdicts.get(&tile) {
            return Ok(verdict);
        }
        let verdict = self.judge(tile)?;
        self.verdicts.insert(tile, verdict, 1);
        Ok(verdict)
    }

    fn judge(&self, tile: TileId) -> Result<TileVerdict> {
        if !self.zooms.contains(&tile.zoom) || self.is_beyond_last_zoom(tile)? {
            return Ok(TileVerdict::Missing);
        }
        let Some(picture) = self.picture(tile)? else {
            return Ok(TileVerdict::Missing);
        };
        if picture.is_clear() {
            lock(&self.odd_answers).blank.insert(tile);
            return Ok(TileVerdict::Missing);
        }
        if self.store.is_service()
            && let Some(colour) = blank_colour(&picture, self.role)
            && self.is_placeholder(tile, picture.side, colour)?
        {
            lock(&self.odd_answers).blank.insert(tile);
            return Ok(TileVerdict::Blank(colour));
        }
        if self.role == Role::Heights
            && is_blocky(&picture)
            && !is_uniform(&picture)
            && let Some(parent) = self.parent_picture(tile)?
            && Quarter::under(tile, &parent).is_repeated_by(&picture)
        {
            return Ok(TileVerdict::Enlarged);
        }
        Ok(TileVerdict::Real)
    }

    /// Whether the service's zooms have ended at this place, so that asking is pointless. A single
    /// missing ancestor may be a gap, so it takes two in a row.
    fn is_beyond_last_zoom(&self, tile: TileId) -> Result<bool> {
        if !self.store.is_service()
            || self.asks_at_every_zoom
            || self.proven_zoom.is_none_or(|proven| tile.zoom < proven + 2)
        {
            return Ok(false);
        }
        Ok(!self.has(tile.ancestor(2))? && !self.has(tile.ancestor(1))?)
    }

    /// Whether a tile that has `side` pixels a side, and only this colour, is a placeholder.
    fn is_placeholder(&self, tile: TileId, side: usize, colour: [u8; 4]) -> Result<bool> {
        if tile.zoom > 0
            && let TileVerdict::Blank(of_parent) = self.verdict(tile.ancestor(1))?
        {
            return Ok(is_like(colour, of_parent));
        }
        let Some(parent) = self.parent_picture(tile)? else {
            return Ok(false);
        };
        // A service may have one placeholder for images of all sizes. Heights of another size are a
        // fault.
        let may_be_blank = self.role == Role::Image || side == parent.side;
        Ok(may_be_blank && Quarter::under(tile, &parent).contradicts(colour, self.role))
    }

    pub fn parent_picture(&self, tile: TileId) -> Result<Option<Arc<TilePicture>>> {
        if tile.zoom == 0 || self.verdict(tile.ancestor(1))? == TileVerdict::Missing {
            return Ok(None);
        }
        self.picture(tile.ancestor(1))
    }

    /// Fetches and unpacks a tile, whether it is real or a placeholder.
    pub fn picture(&self, tile: TileId) -> Result<Option<Arc<TilePicture>>> {
        if let Some(picture) = self.pictures.get(&tile) {
            return Ok(Some(picture));
        }
        let packed = match self.store.fetch(tile)? {
            Fetched::Packed(packed) => packed,
            Fetched::Missing => return Ok(None),
            Fetched::Refused(status) => {
                lock(&self.odd_answers)
                    .refused
                    .entry(status)
                    .or_default()
                    .insert(tile);
                return Ok(None);
            }
        };
        let Some(picture) =
            TilePicture::unpack(&packed).map_err(|error| self.reject(tile, error))?
        else {
            lock(&self.odd_answers).blank.insert(tile);
            return Ok(None);
        };
        let picture = Arc::new(picture);
        self.pictures
            .insert(tile, picture.clone(), picture.pixels.len());
        Ok(Some(picture))
    }

    /// Forgets a tile that made no sense, so that it is fetched afresh, and names it in the error.
    pub fn reject(&self, tile: TileId, error: Error) -> Error {
        self.pictures.remove(&tile);
        self.verdicts.remove(&tile);
        self.store.distrust(tile);
        error.within(tile)
    }

    /// The highest status with which the service has refused a tile, if it has refused any.
    pub fn refusal(&self) -> Option<u16> {
        lock(&self.odd_answers).refused.keys().next_back().copied()
    }
}

impl Drop for TileReader {
    /// Warns of the tiles that were refused or blank. Tiles are read for as long as the map is
    /// open, so only now is their count known.
    fn drop(&mut self) {
        let OddAnswers { refused, blank } = &*lock(&self.odd_answers);
        let mut counts: Vec<String> = refused
            .iter()
            .map(|(status, tiles)| format!("{} with {}", tiles.len(), status_name(*status)))
            .collect();
        if !blank.is_empty() {
            counts.push(format!("{} with a blank picture or none", blank.len()));
        }
        if self.store.is_service() && self.proven_zoom.is_some() && !counts.is_empty() {
            log::warn!(
                "{}: of the requests for tiles, the server answered {}. These count as missing, \
                 and coarser tiles stand in",
                self.name.display(),
                counts.join(" and ")
            );
        }
    }
}
