//! The tiles of the tone that are on the device, in the colours of one style.
//! `shaders/fills/tone.glsl` reads them.

use super::residents::{Rank, Resident, Residents};
use crate::base::Result;
use crate::gpu::{
    Binding, Commands, Device, DeviceArray, Element, Image, ImageShape, LayerContents,
    LayerUploader, Layering, Sampler, Scatterer, Submission, Use,
};
use crate::index::fills::{Stack, TONE_TILE, ToneLayout};
use crate::map::FillSet;
use crate::picture::srgb::from_linear;
use crate::render::constants::{MAX_TONE_TILES, TILE_BORDER, TILE_SIDE, TONE_LAYERS};
use crate::render::pens::premultiplied;
use crate::style::StyleSheet;
use ash::vk::Format;
use glam::Vec4;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

const _: () = assert!(TONE_TILE == TILE_SIDE);

const LAYER_SIDE: usize = (TILE_SIDE + 2 * TILE_BORDER) as usize;
/// With its one mip level.
const LAYER_BYTES: usize = 5 * LAYER_SIDE * LAYER_SIDE;
const LAYERS_AN_UPLOAD: usize = 8;
/// With this many steps of linear light, no step of sRGB is passed over.
const LINEAR_STEPS: usize = 1 << 13;

static SRGB_BYTES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    (0..=LINEAR_STEPS)
        .map(|step| (255.0 * from_linear(step as f32 / LINEAR_STEPS as f32)).round() as u8)
        .collect()
});

/// The tone with a colour for each of its stacks.
pub struct Paints {
    fills: Arc<FillSet>,
    /// One for each class.
    colors: Vec<Vec4>,
    palette: Vec<Vec4>,
}

impl Paints {
    fn colors_of(styles: &StyleSheet) -> Vec<Vec4> {
        styles
            .looks()
            .map(|look| premultiplied(look.shown_fill().unwrap_or_default()))
            .collect()
    }

    pub fn new(fills: &Arc<FillSet>, styles: &StyleSheet) -> Result<Arc<Self>> {
        let colors = Self::colors_of(styles);
        let index = &fills.grouped.index;
        let palette = index.tone.palette(&index.edges.table_file, |stack| {
            color_of(stack, &fills.group_classes, &colors)
        })?;
        Ok(Arc::new(Self {
            fills: fills.clone(),
            colors,
            palette,
        }))
    }

    /// While no fill shows the tone is not read, and the colours that it has may well come back.
    pub fn serve(&self, styles: &StyleSheet) -> bool {
        Self::colors_of(styles) == self.colors
            || styles.looks().all(|look| look.shown_fill().is_none())
    }

    pub fn layout(&self) -> &ToneLayout {
        &self.fills.grouped.index.tone.layout
    }
}

/// Lays the classes of a stack's groups over each other, each once.
fn color_of(stack: Stack, group_classes: &[u8], class_colors: &[Vec4]) -> Vec4 {
    let has = |set: Stack, member: usize| set >> member & 1 == 1;
    let groups = group_classes
        .iter()
        .enumerate()
        .filter(|(group, _)| has(stack, *group));
    let classes = groups.fold(0, |set: Stack, (_, class)| set | 1 << class);
    let layers = class_colors
        .iter()
        .enumerate()
        .filter(|(class, _)| has(classes, *class));
    layers.fold(Vec4::ZERO, |above, (_, color)| {
        above + color * (1.0 - above.w)
    })
}

#[derive(Clone)]
pub struct TileOrder {
    pub number: u32,
    paints: Arc<Paints>,
}

impl TileOrder {
    /// The texels of its layer, and then those of the mip level.
    pub fn paint(&self) -> Result<Vec<[u8; 4]>> {
        let index = &self.paints.fills.grouped.index;
        let tile = index.tone.layout.tile(self.number);
        let colors = index.tone.paint(
            &index.edges.table_file,
            tile,
            TILE_BORDER as usize,
            &self.paints.palette,
        )?;
        let halved = colors.chunks(2 * LAYER_SIDE).flat_map(|rows| {
            let [south, north] = [0, LAYER_SIDE].map(|start| rows[start..][..LAYER_SIDE].chunks(2));
            south
                .zip(north)
                .map(|(south, north)| (south[0] + south[1] + north[0] + north[1]) / 4.0)
        });
        let bytes = &SRGB_BYTES[..];
        let encode = |color: Vec4| {
            let steps = color.min(Vec4::ONE) * Vec4::splat(LINEAR_STEPS as f32).with_w(255.0) + 0.5;
            [
                bytes[steps.x as usize],
                bytes[steps.y as usize],
                bytes[steps.z as usize],
                steps.w as u8,
            ]
        };
        Ok(colors.iter().copied().chain(halved).map(encode).collect())
    }
}

pub struct TonePool {
    /// These two wait for their copies when they are dropped, so they are declared before their
    /// targets.
    uploader: LayerUploader,
    scatterer: Scatterer,
    image: Image,
    sampler: Sampler,
    /// As each frame finds `words`.
    first_words: DeviceArray,
    pub words: DeviceArray,
    pub paints: Arc<Paints>,
    /// Each is the number of a tile, and its start is its layer.
    residents: Residents<u32>,
    layers: foldhash::HashMap<u32, u32>,
    /// What is still to be copied to the device: texels by layer, and words by tile.
    new_texels: BTreeMap<u32, Vec<[u8; 4]>>,
    new_words: BTreeMap<u32, u32>,
}

impl TonePool {
    /// The words at the start of `words`, which tell the host what a frame has asked for.
    pub const REPORT_BYTES: usize = size_of::<u32>() * TONE_LAYERS as usize;

    pub fn most_layers(device: &Device) -> u32 {
        device
            .adapter
            .limits
            .max_image_array_layers
            .min(MAX_TONE_TILES)
    }

    pub fn bytes_for(layout: &ToneLayout, layers: u32) -> u64 {
        u64::from(layers) * LAYER_BYTES as u64
            + 2 * Element::Word as u64 * u64::from(TONE_LAYERS + layout.tile_count())
    }

    /// The tiles that are alone on their level are pinned, so that every other has a stand-in. It
    /// has room for those, and takes as many of `kept` as fit.
    pub fn new(
        device: &Arc<Device>,
        paints: Arc<Paints>,
        layers: u32,
        kept: &[(u32, Rank)],
    ) -> Result<Self> {
        let shape = ImageShape {
            mip_levels: 2,
            ..ImageShape::plain(Format::R8G8B8A8_SRGB, [LAYER_SIDE as u32; 2])
        };
        let words = |name| {
            DeviceArray::new(
                device,
                name,
                Element::Word,
                (TONE_LAYERS + paints.layout().tile_count()) as usize,
            )
        };
        let mut pool = Self {
            uploader: LayerUploader::new(
                device,
                LAYERS_AN_UPLOAD.min(layers as usize) * LAYER_BYTES,
                LAYERS_AN_UPLOAD,
            ),
            scatterer: Scatterer::new(device),
            image: Image::array(
                device,
                "tone",
                ImageShape {
                    layering: Layering::Array(layers),
                    ..shape
                },
            )?,
            sampler: Sampler::trilinear(device)?,
            first_words: words("layers of the tone")?,
            words: words("tone words")?,
            residents: Residents::new(layers),
            layers: Default::default(),
            new_texels: BTreeMap::new(),
            new_words: BTreeMap::new(),
            paints,
        };
        Submission::run(device, "new tone", |commands| {
            commands.zero(&pool.first_words.buffer, pool.first_words.buffer.bytes);
            commands.barrier(Use::TRANSFER, Use::ANY);
        })?;
        let pinned = pool
            .paints
            .layout()
            .lone_tiles()
            .rev()
            .map(|number| (number, Rank::PINNED));
        let others = kept
            .iter()
            .copied()
            .filter(|(_, rank)| *rank < Rank::PINNED);
        let tiles: Vec<_> = pinned.chain(others).take(layers as usize).collect();
        for tiles in tiles.chunks(8 * LAYERS_AN_UPLOAD) {
            let orders: Vec<_> = tiles
                .iter()
                .map(|&(number, _)| pool.order(number))
                .collect();
            let painted = orders
                .par_iter()
                .map(TileOrder::paint)
                .collect::<Result<Vec<_>>>()?;
            for ((order, texels), &(_, rank)) in orders.iter().zip(painted).zip(tiles) {
                pool.place(order, texels, rank);
            }
            pool.flush()?;
        }
        Ok(pool)
    }

    /// Its tiles of at least this rank, each after its parent and the most wanted first.
    pub fn tiles_from(&self, rank: Rank) -> Vec<(u32, Rank)> {
        let mut tiles: Vec<_> = self
            .residents
            .iter()
            .map(|(_, own)| (own.contents, own.rank))
            .collect();
        tiles.retain(|(_, own)| *own >= rank);
        tiles.sort_unstable_by_key(|&(number, rank)| std::cmp::Reverse((rank, number)));
        tiles
    }

    pub fn layers_from(&self, rank: Rank) -> u32 {
        self.residents.size_from(rank)
    }

    pub fn bindings(&self) -> [Binding<'_>; 2] {
        [
            Binding::Texture(&self.image, &self.sampler),
            Binding::Write(&self.words),
        ]
    }

    /// A barrier must follow.
    pub fn reset(&self, commands: &Commands<'_>) {
        commands.copy_buffer(
            &self.first_words.buffer,
            &self.words.buffer,
            0,
            self.words.buffer.bytes as usize,
        );
    }

    fn order(&self, number: u32) -> TileOrder {
        TileOrder {
            number,
            paints: self.paints.clone(),
        }
    }

    /// Notes that a frame has needed these tiles. Returns the orders for those that are missing and
    /// for their missing parents, the coarsest first.
    pub fn request(&mut self, numbers: &[u32], rank: Rank) -> Vec<TileOrder> {
        let layout = *self.paints.layout();
        let mut seen = foldhash::HashSet::default();
        let mut missing = Vec::new();
        for &first in numbers {
            let line = std::iter::successors(Some(first), |&number| layout.parent_of(number));
            for number in line.take_while(|&number| seen.insert(number)) {
                match self.layers.get(&number) {
                    Some(&layer) => self.residents.raise(layer, rank),
                    None => missing.push(number),
                }
            }
        }
        missing.sort_unstable();
        missing
            .into_iter()
            .rev()
            .map(|number| self.order(number))
            .collect()
    }

    /// A tile in other colours, or one for which there is no room, is dropped.
    pub fn place(&mut self, order: &TileOrder, texels: Vec<[u8; 4]>, rank: Rank) {
        if !Arc::ptr_eq(&order.paints, &self.paints) || self.layers.contains_key(&order.number) {
            return;
        }
        let Self {
            paints,
            residents,
            layers,
            new_texels,
            new_words,
            ..
        } = self;
        let depth =
            (paints.layout().level_count() - paints.layout().tile(order.number).level) as usize;
        let admitted = residents.admit(
            Resident {
                contents: order.number,
                size: 1,
                rank,
                depth,
            },
            |_, leaving| {
                layers.remove(&leaving.contents);
                new_words.insert(leaving.contents, 0);
            },
        );
        if let Some(layer) = admitted {
            layers.insert(order.number, layer);
            new_texels.insert(layer, texels);
            new_words.insert(order.number, layer + 1);
        }
    }

    /// The new tiles that the next `flush` can send without waiting for the device.
    pub fn free_upload_tiles(&mut self) -> Result<usize> {
        let can_write_words = self.scatterer.free_bytes(1)? > 0;
        Ok(if can_write_words {
            self.uploader.free_uploads()? * LAYERS_AN_UPLOAD
        } else {
            0
        })
    }

    /// Sends what has changed to the device, ahead of the next frame.
    pub fn flush(&mut self) -> Result<()> {
        let texels = std::mem::take(&mut self.new_texels);
        let image = &self.image;
        let layers: Vec<_> = texels
            .iter()
            .map(|(&layer, texels)| LayerContents {
                image,
                layer,
                texels: texels.as_flattened(),
            })
            .collect();
        layers
            .chunks(LAYERS_AN_UPLOAD)
            .try_for_each(|layers| self.uploader.upload(layers))?;
        let words = std::mem::take(&mut self.new_words);
        let offset_of = |number: &u32| size_of::<u32>() * (TONE_LAYERS + number) as usize;
        let pieces: Vec<_> = words
            .iter()
            .map(|(number, word)| (offset_of(number), bytemuck::bytes_of(word)))
            .collect();
        self.scatterer.write(&self.first_words.buffer, &pieces)
    }
}
