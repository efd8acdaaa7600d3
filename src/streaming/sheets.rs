//! How the tiles of the *tones* are numbered. A tone is a prefiltered image that stands in for
//! distant fills, or for lines that are far thinner than a pixel. All tones of a map share one pool
//! on the device.
//!
//! A tone is a pyramid of *sheets*, each half as fine as the one before, and a sheet is cut into
//! square *tiles*. The tiles of all sheets are numbered in one sequence.

use crate::index::fills::ToneTile;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sheet {
    pub first_tile: u32,
    /// Columns and rows of tiles. A sheet that shows nothing has none.
    pub tiles: [u32; 2],
    /// A texel's side is 2 to this power, in a unit that the sheet's tone chooses.
    pub level: u32,
    /// The sheet that is read in place of a missing tile. This is the sheet itself if it is a
    /// *root*: it then has one tile, at which all searches for a stand-in end.
    pub stand_in: usize,
}

impl Sheet {
    fn tile_count(&self) -> u32 {
        self.tiles[0] * self.tiles[1]
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sheets(Vec<Sheet>);

impl Sheets {
    pub fn all(&self) -> &[Sheet] {
        &self.0
    }

    pub fn tile_count(&self) -> u32 {
        self.0
            .last()
            .map_or(0, |last| last.first_tile + last.tile_count())
    }

    /// Adds a sheet for each of `tiles`, from level 0 up. The first that has a single tile is
    /// the root, unless `stand_in` names a sheet to take its place. Returns the root.
    pub fn add_pyramid(&mut self, tiles: &[[u32; 2]], stand_in: Option<usize>) -> Option<usize> {
        let start = self.0.len();
        let first_whole = tiles.iter().position(|&size| size == [1, 1]);
        let root = stand_in.or(first_whole.map(|level| start + level));
        for (level, &tiles) in tiles.iter().enumerate() {
            let mut sheet = Sheet {
                first_tile: self.tile_count(),
                tiles,
                level: level as u32,
                stand_in: start + level + 1,
            };
            if sheet.tile_count() <= 1 {
                sheet.stand_in = root.unwrap_or(0);
            }
            self.0.push(sheet);
        }
        root
    }

    /// The sheet that a tile is of, and the tile's place in it.
    pub fn locate(&self, number: u32) -> (usize, ToneTile) {
        let index = self
            .0
            .partition_point(|sheet| sheet.first_tile + sheet.tile_count() <= number);
        let sheet = &self.0[index];
        let within = number - sheet.first_tile;
        let tile = ToneTile {
            level: sheet.level,
            column: within % sheet.tiles[0],
            row: within / sheet.tiles[0],
        };
        (index, tile)
    }

    /// The tile that is read while this one is missing, or `None` for the tile of a root.
    pub fn stand_in_for(&self, number: u32) -> Option<u32> {
        let (index, tile) = self.locate(number);
        let stand_in = self.0[index].stand_in;
        let sheet = &self.0[stand_in];
        (stand_in != index)
            .then(|| sheet.first_tile + tile.row / 2 * sheet.tiles[0] + tile.column / 2)
    }

    pub fn root_tiles(&self) -> Vec<u32> {
        let mut tiles = Vec::new();
        for (index, sheet) in self.0.iter().enumerate() {
            if sheet.stand_in == index && sheet.tile_count() == 1 {
                tiles.push(sheet.first_tile);
            }
        }
        tiles
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_tile_has_a_way_of_stand_ins_to_a_root_that_holds_its_ground() {
        let mut sheets = Sheets::default();
        let root = sheets.add_pyramid(&[[0, 0], [3, 2], [2, 1], [1, 1], [1, 1]], None);
        assert_eq!(sheets.add_pyramid(&[[0, 0]; 2], root), root);
        sheets.add_pyramid(&[[5, 3], [3, 2], [2, 1], [1, 1]], root);
        sheets.add_pyramid(&[[1, 2], [1, 1]], None);
        assert_eq!(sheets.root_tiles(), [8, 36]);

        for number in 0..sheets.tile_count() {
            let mut last = number;
            while let Some(next) = sheets.stand_in_for(last) {
                let [(_, tile), (sheet, stand_in)] = [last, next].map(|one| sheets.locate(one));
                let is_parent = stand_in.level == tile.level + 1
                    && [stand_in.column, stand_in.row] == [tile.column / 2, tile.row / 2];
                assert!(is_parent || sheets.all()[sheet].tiles == [1, 1], "{last}");
                last = next;
            }
            assert_eq!(last, if number < 34 { 8 } else { 36 });
        }
    }
}
