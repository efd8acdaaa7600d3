//! Draws the legend into a finished picture.

use super::rows::{self, Row};
use crate::camera::View;
use crate::map::Map;
use crate::picture::{INK, Lettering, PAPER, Picture};

/// A legend takes at most this share of the picture's width, and of its height.
const MOST_WIDTH: f64 = 0.45;
const MOST_HEIGHT: f64 = 0.8;

/// The lengths of a legend, all in pixels.
struct LegendLayout {
    lettering: Lettering,
    /// The height of a line of text, which all other lengths follow.
    line: i32,
}

impl LegendLayout {
    fn gap(&self) -> i32 {
        self.line / 2
    }

    fn swatch_width(&self) -> i32 {
        2 * self.line
    }

    fn size_of(&self, row: &Row) -> [i32; 2] {
        let height = self.line + self.line / 5;
        match row {
            Row::Heading(text) | Row::Note(text) => [self.lettering.width(text), height],
            Row::Swatch(_, text) => [
                self.swatch_width() + self.gap() + self.lettering.width(text),
                height,
            ],
            Row::Ramp(_, ticks) => {
                let widest = ticks
                    .iter()
                    .map(|(_, label)| self.lettering.width(label))
                    .max()
                    .unwrap_or(0);
                [
                    (ticks.len() as i32 * (widest + self.line)).max(9 * self.line),
                    2 * height,
                ]
            }
        }
    }

    /// Breaks the rows into as many columns as fit the `room`. If rows are left over, the last row
    /// says how many.
    fn columns(&self, rows: Vec<Row>, room: [i32; 2]) -> Vec<Vec<Row>> {
        let mut columns: Vec<Vec<Row>> = Vec::new();
        let mut height = i32::MAX;
        for row in rows {
            let own = self.size_of(&row)[1];
            // A heading keeps its first row with it.
            let needed = if matches!(row, Row::Heading(_)) {
                3 * own
            } else {
                own
            };
            if height > room[1] - needed {
                columns.push(Vec::new());
                height = 0;
            }
            height += own;
            columns.last_mut().expect("one was pushed").push(row);
        }
        // The first column is shown even if it does not fit.
        let (mut fitting, mut right) = (0, 0);
        for column in &columns {
            right += self.size_of_column(column)[0] + self.line;
            if fitting > 0 && right > room[0] {
                break;
            }
            fitting += 1;
        }
        let left_out: usize = columns.drain(fitting..).map(|column| column.len()).sum();
        if left_out > 0
            && let Some([.., last]) = columns.last_mut().map(Vec::as_mut_slice)
        {
            *last = Row::Note(format!("and {} more", left_out + 1));
        }
        columns
    }

    fn size_of_column(&self, rows: &[Row]) -> [i32; 2] {
        let (mut width, mut height) = (0, 0);
        for row in rows {
            let size = self.size_of(row);
            width = width.max(size[0]);
            height += size[1];
        }
        [width, height]
    }

    fn draw(&self, picture: &mut Picture, row: &Row, [left, top]: [i32; 2]) {
        let lettering = &self.lettering;
        match row {
            Row::Heading(text) => {
                // The typeface has no bold, so a heading is written twice.
                lettering.write(picture, text, [left, top]);
                lettering.write(picture, text, [left, top]);
            }
            Row::Note(text) => lettering.write(picture, text, [left, top]),
            Row::Swatch(swatch, text) => {
                for (sides, color) in
                    swatch.rectangles([self.swatch_width() as f32, (self.line - 2) as f32])
                {
                    picture.paint_smoothly([left, top + 1], sides, color);
                }
                let text_left = left + self.swatch_width() + self.gap();
                lettering.write(picture, text, [text_left, top]);
            }
            Row::Ramp(colors, ticks) => {
                let width = self.size_of(row)[0];
                for column in 0..width {
                    let color = colors[column as usize * colors.len() / width as usize];
                    picture.paint([left + column, top], [1, self.line - 2], color);
                }
                for (share, label) in ticks {
                    let place = (share * f64::from(width - 1)).round() as i32;
                    picture.paint([left + place, top + self.line - 2], [1, self.line / 4], INK);
                    let own = lettering.width(label);
                    let start = (place - own / 2).clamp(0, width - own);
                    lettering.write(
                        picture,
                        label,
                        [left + start, top + self.line + self.line / 8],
                    );
                }
            }
        }
    }
}

impl Picture {
    /// Draws the legend in the top left corner. `map` and `view` are those of the picture. Classes
    /// that are hidden or have no features are left out.
    pub fn show_legend(&mut self, map: &Map, view: &View) {
        let lettering = Lettering::for_picture(self);
        let layout = LegendLayout {
            line: lettering.height(),
            lettering,
        };
        let [width, height] = self.size.map(f64::from);
        let room = [(MOST_WIDTH * width) as i32, (MOST_HEIGHT * height) as i32];
        let columns = layout.columns(rows::of_map(map, map.metres_a_pixel(view)), room);
        let sizes: Vec<_> = columns
            .iter()
            .map(|column| layout.size_of_column(column))
            .collect();
        let Some(height) = sizes.iter().map(|size| size[1]).max() else {
            return;
        };
        let gap = layout.gap();
        let width = sizes.iter().map(|size| size[0] + 2 * gap).sum();
        self.paint([gap; 2], [width, height + 2 * gap], PAPER);
        let mut left = 2 * gap;
        for (column, size) in columns.iter().zip(sizes) {
            let mut top = 2 * gap;
            for row in column {
                layout.draw(self, row, [left, top]);
                top += layout.size_of(row)[1];
            }
            left += size[0] + 2 * gap;
        }
    }
}
