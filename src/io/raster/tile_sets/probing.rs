//! A template does not say which zooms there are, nor where. A few requests near the lines find that out.

use super::decoding::Decoding;
use super::template::Template;
use super::{Contents, Store, TileId, WORLD};
use crate::array::distinct;
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::io::raster::Role;
use crate::io::web::Query;
use glam::DVec2;

/// The zooms at which the first tile is looked for, the likeliest first.
const FIRST_ZOOMS: [u8; 19] = [12, 0, 14, 10, 8, 16, 6, 13, 11, 9, 15, 7, 5, 4, 3, 2, 1, 17, 18];
/// Some services enlarge their tiles for ever. A pixel of this zoom is at most 15 cm wide.
const DEEPEST_PROBED_ZOOM: u8 = 20;
/// A set that starts at this zoom has so few tiles there that all within reach may be asked for.
const WORLDWIDE_ZOOM: u8 = 4;
/// Of any other set, this many tiles of its first zoom are used beyond the lines.
const MOST_TILES_BEYOND: f64 = 12.0;

/// `focus` is the extent of the lines.
pub fn probe(template: &Template, focus: Bounds) -> Result<Contents> {
    let (tile, packed) = first_tile(template, focus)?;
    // A server that answers all requests with the same rubbish is asked no more.
    Decoding::like(&packed, Role::Image, None).map_err(|error| {
        template.distrust(tile);
        error.within(tile)
    })?;
    let prober = Prober { template, focus };
    let mut deepest = (tile, packed);
    while deepest.0.zoom < DEEPEST_PROBED_ZOOM
        && let Some(deeper) = prober.any_at(deepest.0.zoom + 1)?
    {
        deepest = deeper;
    }
    let anchor = deepest.0.bounds().centre();
    let mut first_zoom = if prober.has(TileId::at(anchor, 0))? { 0 } else { tile.zoom };
    while first_zoom > 1 && prober.has(TileId::at(anchor, first_zoom - 1))? {
        first_zoom -= 1;
    }
    let bounds =
        if first_zoom <= WORLDWIDE_ZOOM { WORLD } else { prober.extent_around(TileId::at(anchor, first_zoom))? };
    Ok(Contents { zooms: first_zoom..=deepest.0.zoom, bounds, sample: deepest, encoding: None })
}

/// The tile in the middle of the lines, and four around it. One tile may well be missing, as over a lake.
fn places(focus: Bounds, zoom: u8) -> Vec<TileId> {
    let step = (focus.size() / 4.0).max(DVec2::splat(0.5f64.powi(zoom.into())));
    let steps = [[0.0, 0.0], [-1.0, -1.0], [1.0, 1.0], [1.0, -1.0], [-1.0, 1.0]];
    distinct(steps.map(|way| TileId::at(focus.centre() + DVec2::from(way) * step, zoom)))
}

fn first_tile(template: &Template, focus: Bounds) -> Result<(TileId, Vec<u8>)> {
    let in_the_middle = FIRST_ZOOMS.map(|zoom| TileId::at(focus.centre(), zoom));
    let around = [12, 14].into_iter().flat_map(|zoom| places(focus, zoom).split_off(1));
    for tile in in_the_middle.into_iter().chain(around) {
        if let Some(packed) = template.fetch(tile)? {
            return Ok((tile, packed));
        }
    }
    let cause = "it has no tile where the lines are, at any zoom";
    Err(Error::not_found(
        cause,
        "Check that it is spelled right and covers them. If its rows count from the south, write {-y}",
    ))
}

struct Prober<'a> {
    template: &'a Template,
    focus: Bounds,
}

impl Prober<'_> {
    /// The service has given a tile already, so a refusal now is about this one.
    fn fetch(&self, tile: TileId) -> Result<Option<Vec<u8>>> {
        let mut query = Query::default();
        query.refusal_means_missing = true;
        self.template.fetch_with(tile, &query)
    }

    fn has(&self, tile: TileId) -> Result<bool> {
        self.fetch(tile).map(|found| found.is_some())
    }

    fn any_at(&self, zoom: u8) -> Result<Option<(TileId, Vec<u8>)>> {
        let found = places(self.focus, zoom).into_iter().map(|tile| Ok(self.fetch(tile)?.map(|packed| (tile, packed))));
        found.filter_map(Result::transpose).next().transpose()
    }

    /// Walks from a tile in each direction, until two in a row are missing.
    fn extent_around(&self, start: TileId) -> Result<Bounds> {
        let mut extent = start.bounds();
        let side = extent.size().x;
        let limit = self.focus.grown(MOST_TILES_BEYOND * side).intersection(WORLD);
        for way in [DVec2::X, DVec2::NEG_X, DVec2::Y, DVec2::NEG_Y] {
            let places = (1..).map(|steps| start.bounds().centre() + way * side * f64::from(steps));
            let mut missing = 0;
            for tile in
                places.take_while(|place| limit.distance_to(*place) == 0.0).map(|place| TileId::at(place, start.zoom))
            {
                missing += 1;
                if self.has(tile)? {
                    extent = extent.union(tile.bounds());
                    missing = 0;
                } else if missing == 2 {
                    break;
                }
            }
        }
        Ok(extent)
    }
}
