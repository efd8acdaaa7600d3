//! The tone of the polygons: a raster that says, for each texel, what share of it each stack of
//! groups covers. It is kept in tiles, on levels that are each half as fine as the one before.
//!
//! The tone holds no colour, so any style can paint it: with its classes in any order, hidden or
//! translucent.

use super::layout::{TONE_TILE, ToneLayout, ToneTile};
use super::pyramid::coarser_row;
use super::rings::RingSurvey;
use super::scan::{Stack, StackNumbers, Strip};
use super::tile::{SIDE, StackShare, TileTexels};
use crate::base::{Result, Step, parallel};
use crate::index::map_lod::MapLod;
use crate::index::tree::Tree;
use crate::table::{Table, TableFile, TableWriter};
use glam::Vec4;
use serde::{Deserialize, Serialize};

/// The most rows of tiles that are scanned side by side.
const MOST_STRIPS: usize = 8;

/// The names of the fields are part of the `.localis` format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tone {
    pub layout: ToneLayout,
    /// For each tile by its number, its range of `words`.
    tiles: Table<[u64; 2]>,
    /// All tiles, each packed by `TileTexels::to_words`.
    words: Table<u32>,
    /// Each `Stack` by its number, with the low half first.
    stacks: Table<[u64; 2]>,
}

/// Takes the rows of tiles of level 0 from the south, and makes those of the other levels as it
/// goes.
struct PyramidWriter<'a> {
    layout: ToneLayout,
    tiles: Vec<[u64; 2]>,
    words: TableWriter<'a, u32>,
    /// For each level, a row that waits for the one to its north.
    waiting: Vec<Vec<TileTexels>>,
}

impl PyramidWriter<'_> {
    fn add_row(&mut self, level: u32, row: u32, tiles: Vec<TileTexels>) -> Result<()> {
        let Some(first) = self.layout.number_of(ToneTile {
            level,
            column: 0,
            row,
        }) else {
            return Ok(());
        };
        for (extent, tile) in self.tiles[first as usize..].iter_mut().zip(&tiles) {
            let start = self.words.len();
            self.words.extend(&tile.to_words())?;
            *extent = [start as u64, self.words.len() as u64];
        }
        let waiting = &mut self.waiting[level as usize];
        let coarser = match row % 2 {
            1 => coarser_row(&std::mem::take(waiting), &tiles),
            _ if row + 1 == self.layout.tiles_on(level)[1] => coarser_row(&tiles, &[]),
            _ => {
                *waiting = tiles;
                return Ok(());
            }
        };
        self.add_row(level + 1, row / 2, coarser)
    }
}

impl Tone {
    /// Builds the tone in the table file of `edges`.
    pub(super) fn build(map_lod: &MapLod, edges: &Tree, survey: &RingSurvey) -> Result<Self> {
        let (layout, scanlines) = ToneLayout::choose(survey, map_lod.grid.cell);
        let table_file = &edges.table_file;
        let rows: Vec<u32> = (0..layout.tiles_on(0)[1]).collect();
        let step = Step::begin("Making the tone of the fills", rows.len());
        let mut pyramid = PyramidWriter {
            layout,
            tiles: vec![[0; 2]; layout.tile_count() as usize],
            words: table_file.writer(),
            waiting: vec![Vec::new(); layout.level_count() as usize],
        };
        let mut stacks = StackNumbers::default();
        for rows in rows.chunks((2 * rayon::current_num_threads()).min(MOST_STRIPS)) {
            let strips = parallel::try_map(rows, |row| {
                let texel_rows = row * TONE_TILE..layout.size[1].min((row + 1) * TONE_TILE);
                Strip::scan(map_lod, edges, &layout, scanlines, texel_rows)
            })?;
            for (&row, mut strip) in rows.iter().zip(strips) {
                let numbers = Vec::from_iter(
                    strip
                        .stacks
                        .list
                        .iter()
                        .map(|&stack| stacks.number_of(stack)),
                );
                parallel::for_each(&mut strip.tiles, |tile| tile.renumber(&numbers));
                pyramid.add_row(0, row, strip.tiles)?;
                step.advance(1);
            }
        }
        let stacks = Vec::from_iter(
            stacks
                .list
                .iter()
                .map(|&stack| [stack as u64, (stack >> 64) as u64]),
        );
        Ok(Self {
            layout,
            words: pyramid.words.finish()?,
            tiles: table_file.put(pyramid.tiles)?,
            stacks: table_file.put(stacks)?,
        })
    }

    pub(super) fn put(&self, from: &TableFile, to: &TableFile) -> Result<Self> {
        Ok(Self {
            layout: self.layout,
            words: from.copy(&self.words, to)?,
            tiles: from.copy(&self.tiles, to)?,
            stacks: from.copy(&self.stacks, to)?,
        })
    }

    /// The colour of each stack, for `paint`.
    pub fn palette(
        &self,
        table_file: &TableFile,
        color_of: impl Fn(Stack) -> Vec4,
    ) -> Result<Vec<Vec4>> {
        let stacks = table_file.all(&self.stacks)?;
        Ok(stacks
            .iter()
            .map(|&[low, high]| color_of(Stack::from(low) | Stack::from(high) << 64))
            .collect())
    }

    fn read(&self, table_file: &TableFile, tile: ToneTile) -> Result<TileTexels> {
        let Some(number) = self.layout.number_of(tile) else {
            return Ok(TileTexels::default());
        };
        let [start, end] = table_file.reader(&self.tiles).get(number as usize)?;
        let words = table_file
            .reader(&self.words)
            .range(start as usize..end as usize)?;
        Ok(TileTexels::from_words(&words))
    }

    /// Paints a tile and `border` texels around it, row by row from the south. Each texel gets the
    /// colours of its stacks, weighted by their shares.
    pub fn paint(
        &self,
        table_file: &TableFile,
        tile: ToneTile,
        border: usize,
        palette: &[Vec4],
    ) -> Result<Vec<Vec4>> {
        let color_of = |entry: &StackShare| {
            let share = entry.share() as f32 / StackShare::WHOLE as f32;
            palette
                .get(entry.stack() as usize)
                .map_or(Vec4::ZERO, |color| color * share)
        };
        let side = SIDE + 2 * border;
        let mut texels = vec![Vec4::ZERO; side * side];
        // Along one axis, for the neighbour before, the tile itself and the neighbour after: the
        // step to that tile, the texels that are wanted of it, and where they go.
        let windows = [
            (-1, SIDE - border..SIDE, 0),
            (0, 0..SIDE, border),
            (1, 0..border, border + SIDE),
        ];
        for (north, rows, first_row) in windows.clone() {
            for (east, columns, first_column) in windows.clone() {
                let (Some(column), Some(row)) = (
                    tile.column.checked_add_signed(east),
                    tile.row.checked_add_signed(north),
                ) else {
                    continue;
                };
                let source = self.read(
                    table_file,
                    ToneTile {
                        column,
                        row,
                        ..tile
                    },
                )?;
                for (row, texels) in rows.clone().zip(texels.chunks_mut(side).skip(first_row)) {
                    let mut start = 0;
                    for (texel, count) in source.runs(row) {
                        let shown = start.max(columns.start)..(start + count).min(columns.end);
                        if !shown.is_empty() {
                            let color = texel.iter().map(color_of).sum();
                            texels[first_column + shown.start - columns.start..][..shown.len()]
                                .fill(color);
                        }
                        start += count;
                        if start >= columns.end {
                            break;
                        }
                    }
                }
            }
        }
        Ok(texels)
    }
}
