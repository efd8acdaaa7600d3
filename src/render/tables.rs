//! The tables that travel with each frame. Only the rows that the frame can read are sent.

use super::constants::{
    HEAT_STOPS, MAX_PENS, TABLE_COLORS, TABLE_DASHES, TABLE_GROUP_PENS, TABLE_HEAT_COLORS,
    TABLE_PEN_EXTRAS, TABLE_PENS,
};
use super::frame::{Frame, Specialization};
use super::pens::{Colors, Dashes, Pen, PenExtras};
use crate::base::Result;
use crate::gpu::{Commands, Device, DeviceArray, Element};
use crate::index::far::NO_LEVEL;
use crate::lod::{ERROR_CODES, Selection};
use crate::style::MAX_CLASSES;
use bytemuck::Pod;
use std::sync::Arc;

const RECORD_BYTES: usize = Element::Record as usize;
const DASH_RECORDS: usize = size_of::<Dashes>() / RECORD_BYTES;

/// The heatmap's scale, in sRGB. Lightness rises all the way, so it reads in grey and without
/// colour vision too.
pub const HEAT_COLORS: [[u8; 4]; HEAT_STOPS as usize] = [
    [12, 12, 28, 255],
    [36, 36, 108, 255],
    [84, 44, 148, 255],
    [140, 52, 152, 255],
    [196, 68, 124, 255],
    [236, 104, 84, 255],
    [252, 156, 56, 255],
    [252, 212, 84, 255],
    [255, 255, 212, 255],
];

const _: () = {
    assert!(MAX_CLASSES == MAX_PENS as usize && DASH_RECORDS == 3);
    assert!(size_of::<Pen>() == RECORD_BYTES && size_of::<Colors>() == RECORD_BYTES);
};

pub struct Tables {
    /// Pens, colours and dashes.
    pub classes: DeviceArray,
    pub reaches: DeviceArray,
}

/// The part of a table of reaches over which the reach changes, as `common/reach.glsl` reads it.
pub struct ReachWindow<'a> {
    pub first_and_last_code: [u32; 2],
    reaches: &'a [u32],
}

impl<'a> ReachWindow<'a> {
    fn new(all: &'a [u32; ERROR_CODES]) -> Self {
        let last = all.partition_point(|&reach| reach < all[ERROR_CODES - 1]);
        let first = (all.partition_point(|&reach| reach == all[0]) - 1).min(last);
        Self {
            first_and_last_code: [first as u32, last as u32],
            reaches: &all[first..=last],
        }
    }

    /// Outside the lens, and inside it if there is one.
    pub fn of(selection: &'a Selection) -> (Self, Option<Self>) {
        (
            Self::new(&selection.reach),
            selection.lens.as_ref().map(|lens| Self::new(&lens.reach)),
        )
    }
}

impl Tables {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let records = TABLE_DASHES as usize + DASH_RECORDS * MAX_CLASSES;
        Ok(Self {
            classes: DeviceArray::new(device, "pens, colors and dashes", Element::Record, records)?,
            reaches: DeviceArray::new(device, "reaches", Element::Word, 2 * ERROR_CODES)?,
        })
    }

    pub fn bytes(&self) -> u64 {
        self.classes.buffer.bytes + self.reaches.buffer.bytes
    }

    fn update_rows<T: Pod>(
        &self,
        commands: &Commands<'_>,
        first_record: u32,
        rows: impl Iterator<Item = T>,
    ) {
        commands.update_at(
            &self.classes.buffer,
            RECORD_BYTES * first_record as usize,
            &rows.collect::<Vec<_>>(),
        );
    }

    pub fn update(&self, commands: &Commands<'_>, frame: &Frame<'_>) {
        let (outside, inside) = ReachWindow::of(&frame.selection);
        commands.update(
            &self.reaches.buffer,
            &[outside.reaches, inside.map_or(&[], |lens| lens.reaches)].concat(),
        );

        let classes = || frame.classes.iter().zip(&frame.widths);
        let pen = |class: usize| {
            Pen::new(
                class,
                &frame.widths[class],
                &frame.classes[class].look,
                frame.is_traced[class],
            )
        };
        let pens: Vec<_> = (0..frame.classes.len()).map(pen).collect();
        let rough_from = frame
            .far_choice
            .as_ref()
            .map_or(NO_LEVEL, |choice| choice.rough_from);
        let group_pen = |&class: &u8| pens[usize::from(class)].for_group(rough_from);
        self.update_rows(commands, TABLE_PENS, pens.iter().copied());
        self.update_rows(
            commands,
            TABLE_GROUP_PENS,
            frame.group_classes.iter().map(group_pen),
        );
        self.update_rows(
            commands,
            TABLE_COLORS,
            classes().map(|(class, _)| Colors::new(&class.look)),
        );
        if frame.specialization.has(Specialization::EXTRAS) {
            let extras = classes().map(|(class, width)| {
                PenExtras::new(width, class.merge_group, class.palette.is_some())
            });
            self.update_rows(commands, TABLE_PEN_EXTRAS, extras);
        }
        if frame.options.heatmap {
            self.update_rows(
                commands,
                TABLE_HEAT_COLORS,
                HEAT_COLORS.into_iter().map(|color| [color; 4]),
            );
        }
        if frame.specialization.has(Specialization::DASHES) {
            let dashes = classes().map(|(class, width)| {
                Dashes::new(&class.look, 2.0 * width.radius, frame.grid.cell)
            });
            self.update_rows(commands, TABLE_DASHES, dashes);
        }
    }
}
