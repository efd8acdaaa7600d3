//! The small tables that travel inside each frame's command buffer: how each class of lines is
//! drawn, and how far from the eye each vertex is kept. Only the rows that the frame can read are
//! sent.
//!
//! A *class* is a kind of line in the style, and its *pen* is the record of its width and flags.
//! The *lens* is a circle on the ground in which lines are simplified to another tolerance.

use super::constants::*;
use super::frame::{Frame, Specialization};
use super::pens::{Colors, Dashes, Pen, PenExtras};
use crate::base::Result;
use crate::gpu::{Commands, Device, DeviceArray, Element};
use crate::lod::{ERROR_CODES, Selection};
use crate::style::MAX_CLASSES;
use bytemuck::Pod;
use std::sync::Arc;

const RECORD_BYTES: usize = Element::Record as usize;
const DASH_RECORDS: usize = size_of::<Dashes>() / RECORD_BYTES;

/// The scale of the *heatmap*, which shows how many segments each pixel fetches, in sRGB. Lightness
/// rises all the way, so it reads in grey and without colour vision too.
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

pub struct FrameTables {
    /// Several tables in one array, each from its `TABLE_` constant on. `pens.rs` has their rows.
    pub classes: DeviceArray,
    /// The `ReachWindow` outside the lens, and then the one inside it.
    pub reaches: DeviceArray,
}

/// Each vertex stores its error as a logarithmic *code*, and is kept within a distance from the
/// eye, its *reach*, that the view's tolerance gives for that code. Small codes all have the least
/// reach and large ones the greatest. This is the part of the table in between, as
/// `shaders/common/reach.glsl` reads it.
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

    /// The window outside the lens, and the one inside it if there is a lens.
    pub fn of(selection: &'a Selection) -> (Self, Option<Self>) {
        (
            Self::new(&selection.reach),
            selection.lens.as_ref().map(|lens| Self::new(&lens.reach)),
        )
    }
}

impl FrameTables {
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

    fn update_rows(&self, commands: &Commands<'_>, first_record: u32, rows: &[impl Pod]) {
        commands.update_at(
            &self.classes.buffer,
            RECORD_BYTES * first_record as usize,
            rows,
        );
    }

    /// Records the transfers for a frame. A barrier must follow.
    pub fn update(&self, commands: &Commands<'_>, frame: &Frame<'_>) {
        let (outside, inside) = ReachWindow::of(&frame.selection);
        let reaches = [outside.reaches, inside.map_or(&[], |lens| lens.reaches)].concat();
        commands.update(&self.reaches.buffer, &reaches);

        let mut pens = Vec::new();
        let mut colors = Vec::new();
        let mut extras = Vec::new();
        let mut dashes = Vec::new();
        for (index, (class, width)) in frame.classes.iter().zip(&frame.widths).enumerate() {
            let tone_octave = match &frame.hairlines {
                Some(tones) => tones.plan.first_octaves[index],
                None => NO_OCTAVE,
            };
            pens.push(Pen::new(
                index,
                width,
                &class.look,
                frame.is_traced[index],
                tone_octave,
            ));
            colors.push(Colors::new(&class.look));
            extras.push(PenExtras::new(
                width,
                class.merge_group,
                class.palette.is_some(),
            ));
            dashes.push(Dashes::new(
                &class.look,
                2.0 * width.radius,
                frame.grid.cell,
            ));
        }
        // Lines are stored in groups, and each group is drawn by one class. A copy of its class's
        // pen saves each group a second fetch.
        let mut group_pens = Vec::new();
        for &class in frame.group_classes {
            group_pens.push(pens[usize::from(class)]);
        }

        self.update_rows(commands, TABLE_PENS, &pens);
        self.update_rows(commands, TABLE_GROUP_PENS, &group_pens);
        self.update_rows(commands, TABLE_COLORS, &colors);
        if frame.specialization.has(Specialization::EXTRAS) {
            self.update_rows(commands, TABLE_PEN_EXTRAS, &extras);
        }
        if frame.options.heatmap {
            // A colour is repeated to fill its record.
            self.update_rows(
                commands,
                TABLE_HEAT_COLORS,
                &HEAT_COLORS.map(|color| [color; 4]),
            );
        }
        if frame.specialization.has(Specialization::DASHES) {
            self.update_rows(commands, TABLE_DASHES, &dashes);
        }
    }
}
