//! Tests that the host and the shaders agree on *records*: the bit-packed elements of the
//! renderer's arrays. Those have no offsets in the SPIR-V, so `shaders/tests/records.comp` unpacks
//! them on the device. This file must add its records in the order in which that shader reads them.
//!
//! A record that the host packs must come out with the fields that went in. A record that shaders
//! pack must survive packing and unpacking with any values that the host allows.
//!
//! Each record goes by the name of its struct in GLSL, where its fields are described. A list of
//! fields is in the order in which the shader writes them out, and a bare number among the limits
//! is the most that its field must hold. A *real* is a float, compared by its bits.

use crate::gpu::tests::{described_device, read_back};
use crate::gpu::{
    Binding, Bindings, Buffer, DeviceArray, Element, Pipeline, Program, Submission, Use,
};
use crate::ground::Patch;
use crate::index::far::{FarSegment, LEVELS, NO_LEVEL, error_of};
use crate::index::fills::MOST_SMALL_POINTS;
use crate::index::packing::{CLASS_GOES_ON, INNER, LEAF_GOES_ON, PageSegment};
use crate::index::{Node, SegmentRecord};
use crate::lod::{ALWAYS, MAX_RADIUS, PROXY, Point, Segment, pack_detail};
use crate::render::constants::{
    CLUSTER_SEGMENTS, MAX_FRAME_SIDE, MAX_PENS, NO_OCTAVE, SLICE_ENTRIES, TILE,
};
use crate::render::frame_set::FrameUniforms;
use crate::render::pens::{Colors, Dashes, Pen, PenExtras};
use crate::render::pools::sheet_record;
use crate::render::shaders::RECORDS_COMP;
use crate::render::targets::SurfaceTexel;
use crate::render::terrain::tile_entry;
use crate::streaming::Sheet;
use crate::style::{Look, TINTS, WidthRule};
use ash::vk::BufferUsageFlags as Usage;
use bytemuck::{Pod, Zeroable};
use fastrand::Rng;
use glam::IVec2;
use std::mem::offset_of;

/// The focal length in pixels that the shader is given.
const FOCAL: f32 = 512.0;
/// The limit of a field that takes a whole word.
const ANY: u32 = u32::MAX;

/// One random set of records: the words that the shader is given, and those that it must answer.
/// Each expected word comes with the name of its record.
struct RecordSample {
    random: Rng,
    inputs: Vec<u32>,
    expected: Vec<(&'static str, u32)>,
}

impl RecordSample {
    /// A random number up to `most`. One time in three it is `most` itself, which is the value that
    /// a field with too few bits loses.
    fn up_to(&mut self, most: u32) -> u32 {
        if self.random.u8(..3) == 0 {
            most
        } else {
            self.random.u32(..=most)
        }
    }

    fn each_up_to<const N: usize>(&mut self, limits: [u32; N]) -> [u32; N] {
        limits.map(|most| self.up_to(most))
    }

    fn position(&mut self) -> IVec2 {
        IVec2::new(self.random.i32(..), self.random.i32(..))
    }

    /// A positive number that a half float holds exactly.
    fn real(&mut self) -> f32 {
        f32::from(self.random.u8(1..)) / 16.0
    }

    fn bits_of_reals<const N: usize>(&mut self) -> [u32; N] {
        [(); N].map(|()| self.real().to_bits())
    }

    /// Adds a record that the host has packed, which the shader must unpack into `fields`.
    fn unpacks_to(&mut self, name: &'static str, record: impl Pod, fields: &[u32]) {
        self.inputs
            .extend(bytemuck::pod_collect_to_vec::<u8, u32>(bytemuck::bytes_of(
                &record,
            )));
        self.expected
            .extend(fields.iter().map(|&field| (name, field)));
    }

    /// Adds the fields of a record that the shader packs and unpacks, and must give back unchanged.
    fn survives(&mut self, name: &'static str, fields: &[u32]) {
        self.inputs.extend(fields);
        self.expected
            .extend(fields.iter().map(|&field| (name, field)));
    }

    /// Calls `survives` with random fields. `limits` has the largest value of each field.
    fn survives_up_to(&mut self, name: &'static str, limits: &[u32]) {
        let fields: Vec<u32> = limits.iter().map(|&most| self.up_to(most)).collect();
        self.survives(name, &fields);
    }

    /// A random segment of a *cluster* (a leaf of the tree of segments) whose points are counted
    /// from record `first`, and the fields that the shader must unpack from it. Its ends have 16
    /// bits each, and its *splitter*, the point that replaces it by two, has 12. Its *generator*,
    /// the end that creates it, is 0 for none, 1 for `a` or 2 for `b`.
    fn segment(&mut self, first: u32) -> (PageSegment, [u32; 7]) {
        let a = self.up_to(0xfffe);
        let b = a + self.up_to(0xffff - a).max(1);
        let generator = self.up_to(2);
        let splitter = self.random.bool().then(|| self.up_to(0xfff).max(1));
        let segment = Segment {
            a,
            b,
            generator: [None, Some(a), Some(b)][generator as usize],
            splitter,
        };
        let [end_level, rough_from, tint] =
            [NO_LEVEL, NO_LEVEL, TINTS - 1].map(|most| self.up_to(most.into()));
        let own = PageSegment {
            segment,
            end_level: end_level as u8,
            rough_from: rough_from as u8,
            tint: tint as u8,
        };
        (
            own,
            [
                first + a,
                first + b,
                generator,
                splitter.map_or(u32::MAX, |own| first + own),
                end_level,
                rough_from,
                tint,
            ],
        )
    }

    /// The stored map: a point, the detail of a point that is tested by another (its *proxy*), two
    /// segments, a far segment, and a node of the tree.
    fn add_lines(&mut self) {
        let position = self.position();
        let code = self.up_to(u32::from(ALWAYS) - 1);
        let radius = self.up_to(MAX_RADIUS) >> self.random.u32(..32);
        let point = Point {
            position,
            detail: pack_detail(code as u16, radius.into()),
            along: self.up_to(ANY),
        };
        self.unpacks_to(
            "Point",
            point,
            &[
                position.x as u32,
                position.y as u32,
                point.along,
                0,
                code,
                point.radius(),
            ],
        );
        let proxy = self.up_to(PROXY - 1);
        self.unpacks_to("Detail", PROXY | proxy, &[1, proxy]);

        let first = self.up_to(1 << 30);
        self.inputs.push(first);
        for _ in 0..2 {
            let (segment, fields) = self.segment(first);
            self.unpacks_to("StoredSegment", segment.pack(), &fields);
        }
        self.add_far_segment();

        let [west, south, east, north, first] = self.each_up_to([ANY; 5]);
        let [count, group, kind] = self.each_up_to([CLUSTER_SEGMENTS, MAX_PENS - 1, 3]);
        let [level, rough] = self.each_up_to([NO_LEVEL.into(); 2]);
        let [generator, splitter] = self.each_up_to([ALWAYS.into(); 2]);
        let overhang = self.up_to(255);
        let node = Node {
            min: IVec2::new(west as i32, south as i32),
            max: IVec2::new(east as i32, north as i32),
            first,
            count: count as u8,
            group: group as u8,
            kind: kind as u8,
            level: level as u8,
            generator_code: generator as u16,
            splitter_code: splitter as u16,
            overhang_code: overhang as u8,
            rough_from: rough as u8,
            region: self.random.u16(..),
        };
        // The code of the overhang has 8 steps an octave, and the shader gives back that code.
        assert_eq!((8.0 * node.overhang().log2()).round(), f64::from(overhang));
        let is_far = node.is_far().into();
        let is_rough = (node.kind == Node::ROUGH_FAR).into();
        self.unpacks_to(
            "TreeNode",
            node,
            &[
                west, south, east, north, first, count, group, is_far, is_rough, level, generator,
                splitter, overhang, rough,
            ],
        );
    }

    /// A *far segment* stands for a bundle of distant lines. Its step has 12 signed bits a
    /// coordinate, in units of 2^level grid cells.
    fn add_far_segment(&mut self) {
        let level = self.up_to(u32::from(LEVELS) - 1);
        let reach = ((1 << 29) >> level).min(2047);
        let [start, step] = [(); 2]
            .map(|()| IVec2::new(self.random.i32(-reach..0), self.random.i32(1..=reach)) << level);
        let [start, end] = [start, start + step].map(|end| end.as_dvec2());
        // The values are chosen so that the record's lossy codes hold them exactly. `along`, the
        // place on the source line, has 15 bits in steps of 8 units. `weight`, the bundle's length
        // over the segment's, is whole. `detour`, the source line's length over the segment's, and
        // `spread`, the bundle's width, are each at one end of their range.
        let along = self.up_to((1 << 15) - 1) << 3 << level;
        let weight = self.real().max(1.0).round().min(63.0);
        let detour = if level < 10 { 1 + 3 * self.up_to(1) } else { 1 };
        let spread = f64::from(self.up_to(1)) * 2.0 * error_of(level as u8);
        let length = start.distance(end);
        let ends_along = [along, along.wrapping_add(detour * length as u32 + 4)];
        let segment = FarSegment::new(
            level as u8,
            [start, end],
            ends_along,
            f64::from(weight) * length,
            spread,
        );
        let integers = [
            start.x as i32,
            start.y as i32,
            step.x,
            step.y,
            level as i32,
            along as i32,
        ]
        .map(|value| value as u32);
        let reals =
            [weight, spread as f32 / (level as f32).exp2(), detour as f32].map(f32::to_bits);
        self.unpacks_to("FarSegment", segment, &[&integers[..], &reals].concat());
        let tint = self.up_to(u32::from(TINTS) - 1);
        self.unpacks_to(
            "FarSegment with a tint",
            segment.tinted(tint as u8),
            &[tint],
        );
    }

    /// What the host packs for each frame: how a class of lines is drawn (its *pen*, colours and
    /// dashes), a patch of the terrain's mesh, an entry of the table of the ground's tiles, and a
    /// sheet of a tone.
    fn add_frame_tables(&mut self) {
        let fields @ [
            class,
            in_pixels,
            dashed,
            has_many_stripes,
            is_traced,
            tone_octave,
        ] = self.each_up_to([MAX_PENS - 1, 1, 1, 1, 1, NO_OCTAVE]);
        // A stripe is a share of the line's radius and a colour, from the centre out.
        let stripes = [
            (0.25, [255, 0, 0, 255]),
            (0.5, [0, 255, 0, 0]),
            (0.25, [0, 255, 255, 255]),
        ];
        let stripes = if has_many_stripes == 1 {
            stripes.to_vec()
        } else {
            vec![stripes[0], (0.75, stripes[2].1)]
        };
        let look = Look {
            stripes,
            dash: vec![1.0; 2 * dashed as usize],
            ..Look::default()
        };
        let [radius, least_pixels, max_growth, fade_out] = [(); 4].map(|()| self.real());
        let width = WidthRule {
            in_pixels: in_pixels == 1,
            radius: radius.into(),
            least_pixels,
            max_growth,
            fade_out,
            screen_radius: self.real(),
        };
        // The last is the inner stripe's share of 0.25, which the shader multiplies by 4.
        let reals = [
            radius,
            least_pixels,
            radius * max_growth,
            fade_out.recip(),
            1.0,
        ]
        .map(f32::to_bits);
        let pen = Pen::new(class as usize, &width, &look, is_traced == 1, tone_octave);
        self.unpacks_to("Pen", pen, &[&fields[..], &reals].concat());
        let [merge_group, is_tinted] = self.each_up_to([ANY, 1]);
        let extras = PenExtras::new(&width, merge_group, is_tinted == 1);
        self.unpacks_to(
            "PenExtras",
            extras,
            &[width.screen_radius.to_bits(), merge_group, is_tinted],
        );
        self.unpacks_to(
            "Colors",
            Colors::new(&look),
            &[1.0, 0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 1.0].map(f32::to_bits),
        );

        // The dash pattern repeats after 32 widths of 1.5 m, which is 64 grid cells of 0.75 m. The
        // shader gives the dashes' starts, their lengths, the binary logarithm of those 64 cells,
        // and the share that is ink.
        let look = Look {
            dash: vec![1.0, 3.0, 2.0, 6.0, 4.0, 5.0, 8.0, 3.0],
            ..Look::default()
        };
        let in_32nds = |shares: [f32; 4]| shares.map(|share| share / 32.0);
        let reals = [
            &in_32nds([0.0, 4.0, 12.0, 21.0])[..],
            &in_32nds([1.0, 2.0, 4.0, 8.0]),
            &[6.0, 15.0 / 32.0],
        ]
        .concat();
        self.unpacks_to(
            "Dashes",
            Dashes::new(&look, 1.5, 0.75),
            bytemuck::cast_slice(&reals),
        );

        let corner = self.position();
        let level = self.up_to(30);
        self.unpacks_to(
            "Patch",
            Patch::new(corner, level),
            &[corner.x as u32, corner.y as u32, level],
        );

        // The shader makes a tag from `x` and `y` too, and answers 1 if the entry has the same.
        let [x, y, slot, level] = self.each_up_to([1 << 20, 1 << 20, 0xfff, 31]);
        self.unpacks_to(
            "TileEntry",
            [tile_entry([x, y].into(), slot, level), x, y, 0, 0],
            &[1, slot, level],
        );

        let fields @ [first_tile, columns, rows, level, stand_in] =
            self.each_up_to([ANY, 512, 512, NO_OCTAVE, ANY]);
        let sheet = Sheet {
            first_tile,
            tiles: [columns, rows],
            level,
            stand_in: stand_in as usize,
        };
        self.unpacks_to("Sheet", sheet_record(&sheet), &fields);
    }

    /// The arrays of the baseline method `paper`, which keeps its segments in a quadtree.
    fn add_the_papers_arrays(&mut self) {
        let last_index = CLASS_GOES_ON - 1;
        let fields @ [a, b, class, generator, splitter] =
            self.each_up_to([last_index, last_index, MAX_PENS - 1, ANY, ANY]);
        self.unpacks_to(
            "PaperSegment",
            SegmentRecord::new([a, b], class as u8, generator, splitter),
            &fields,
        );

        let fields @ [has_children, first] = self.each_up_to([1, INNER - 1]);
        self.unpacks_to("QuadtreeNode", has_children * INNER + first, &fields);

        let fields @ [segment, class_goes_on, leaf_goes_on] = self.each_up_to([last_index, 1, 1]);
        self.unpacks_to(
            "LeafEntry",
            segment + class_goes_on * CLASS_GOES_ON + leaf_goes_on * LEAF_GOES_ON,
            &fields,
        );
    }

    /// What the passes of the lines leave for each other, and a texel of the terrain's G-buffer.
    fn add_what_shaders_write(&mut self) {
        let last_class = MAX_PENS - 1;
        let last_tile = MAX_FRAME_SIDE / TILE - 1;
        let last_record = i32::MAX as u32;
        self.survives_up_to(
            "Survivor",
            &[ANY, CLUSTER_SEGMENTS, last_class, 255, 255, ANY, ANY],
        );
        // A visible segment hides its other fields in the lowest bits of its four floats. It is a
        // far segment, a *piece* (a stretch traced on the screen) or neither, and the fields of the
        // other kinds must be zero.
        let reals = self.bits_of_reals::<4>();
        let is_far = self.up_to(1);
        let hidden = [
            self.up_to(NO_LEVEL.into()),
            is_far,
            self.up_to(511 * is_far),
            self.up_to(15 * is_far),
        ];
        let is_piece = self.up_to(1 - is_far);
        let scale = if is_piece == 1 {
            self.real().to_bits()
        } else {
            0
        };
        let more = [
            self.up_to(u32::from(TINTS) - 1),
            is_piece,
            scale,
            self.up_to(63 * is_piece),
        ];
        self.survives("VisibleSegment", &[&reals[..], &hidden, &more].concat());
        self.survives_up_to("SegmentEnds", &[ANY; 4]);
        self.survives_up_to("Pair", &[ANY, last_tile, last_tile, last_class]);
        self.survives_up_to("Run", &[last_record, SLICE_ENTRIES, last_class, ANY]);
        self.survives_up_to(
            "Slice",
            &[
                last_tile,
                last_tile,
                last_record,
                SLICE_ENTRIES,
                last_record,
                15,
                1,
                1,
            ],
        );
        // A block's list has up to 30,000 entries of three records, and a row for each 32 of them
        // or for each class. A batch may lie that far behind its first entry.
        let behind = self.up_to(3 * 30_000 + 16 * (30_000 / 32 + MAX_PENS));
        let first_entry = self.up_to(last_record - behind);
        let rest = self.each_up_to([last_class, ANY, ANY, ANY, 2, 1, 15]);
        self.survives(
            "Batch",
            &[&[first_entry + behind, first_entry], &rest[..]].concat(),
        );
        let reals = self.bits_of_reals::<12>();
        let rest = self.each_up_to([u32::from(TINTS) - 1, 1]);
        self.survives("Strip", &[&reals[..], &rest].concat());
        let reals = self.bits_of_reals::<3>();
        self.survives("a block's plane", &reals);
        self.survives_up_to("Ink", &[ANY]);
        self.survives_up_to(
            "Sprite",
            &[last_tile, last_tile, TILE, last_record, ANY, ANY],
        );
        let mut inverse_depths = self.bits_of_reals::<4>();
        inverse_depths.sort_unstable();
        self.survives("BinDepths", &inverse_depths);

        // The shader packs an inverse depth and its absolute slope, and unpacks the relative slope.
        // The surface image holds that slope times the focal length, in fixed point, and
        // `records.comp` rounds the product to sixteenths again.
        assert_eq!(offset_of!(SurfaceTexel, inverse_depth), 0);
        let inverse_depth = 0.25;
        let stretch = [self.real(), -self.real()];
        let given = [
            inverse_depth,
            stretch[0] * inverse_depth / FOCAL,
            stretch[1] * inverse_depth / FOCAL,
        ];
        self.unpacks_to(
            "Surface",
            given,
            &[inverse_depth, inverse_depth, stretch[0], stretch[1]].map(f32::to_bits),
        );
    }

    /// What the passes of the filled polygons leave for each other.
    fn add_fills(&mut self) {
        let (last_slot, last_bin) = (MAX_PENS - 1, MAX_FRAME_SIDE / TILE - 1);
        let ends = self.bits_of_reals::<4>();
        let gain = if self.random.bool() { 1 } else { -1i32 as u32 };
        let is_of_small_ring = self.up_to(1);
        self.survives("Edge", &[&ends[..], &[gain, is_of_small_ring]].concat());
        // The shader also says how many edges follow the record, which is 0 unless it is a box.
        self.expected.push(("the edges in an edge", 0));
        let edge_count = self.up_to(MOST_SMALL_POINTS as u32);
        // The 1 says that the unpacked box holds the one that was packed.
        self.unpacks_to(
            "RingBox",
            [ends[0], ends[1], ends[2], ends[3], edge_count],
            &[edge_count, 1],
        );
        self.survives_up_to(
            "EdgePair",
            &[
                ANY,
                last_bin,
                last_bin,
                last_slot,
                MOST_SMALL_POINTS as u32,
                ANY,
            ],
        );
        // The two winding numbers share a word, as signed halves.
        let windings = [(); 2].map(|()| self.random.i32(-30_000..30_000) as u32);
        self.survives("winding numbers", &windings);
        let color = self.bits_of_reals::<4>();
        self.survives("a plain block's colour", &color);
    }

    fn new(seed: u64) -> Self {
        let mut sample = Self {
            random: Rng::with_seed(seed),
            inputs: Vec::new(),
            expected: Vec::new(),
        };
        sample.add_lines();
        sample.add_frame_tables();
        sample.add_the_papers_arrays();
        sample.add_what_shaders_write();
        sample.add_fills();
        sample
            .expected
            .push(("the number of inputs", sample.inputs.len() as u32));
        sample
    }
}

#[test]
fn shaders_read_each_packed_record_as_it_was_written() {
    let device = described_device(|_| {});
    // One buffer, which is large enough for each, serves as every block of uniforms.
    let uniforms = Buffer::on_device(&device, "frame", 1024, Usage::UNIFORM_BUFFER).unwrap();
    let frame = FrameUniforms {
        focal: FOCAL,
        inverse_focal: FOCAL.recip(),
        cell: 1.0,
        ..Zeroable::zeroed()
    };
    uniforms.upload(bytemuck::bytes_of(&frame)).unwrap();
    // 320 words are room enough for a sample's inputs, and for its answer.
    let [inputs, outputs] = ["inputs", "outputs"]
        .map(|name| DeviceArray::new(&device, name, Element::Word, 320).unwrap());

    let frame_set = Bindings::new(&device, "frame", &[Binding::Uniform(&uniforms)]).unwrap();
    let own_set = Bindings::new(
        &device,
        "records",
        &[Binding::Read(&inputs), Binding::Write(&outputs)],
    )
    .unwrap();
    // The shader includes the records of the fills, and with them the uniforms of set 1. So
    // `binning_set` must be bound, though its values play no part.
    let binning_set = Bindings::new(&device, "binning", &[Binding::Uniform(&uniforms); 3]).unwrap();
    let sets = [&frame_set, &binning_set, &own_set];
    let pipeline = Pipeline::compute(
        &device,
        Program {
            name: "records",
            sets: &sets.map(|set| set.layout.clone()),
            // All nine `HAS_` features are on, since some fields are packed only with theirs.
            constants: &[1; 9],
            cache: None,
        },
        &RECORDS_COMP,
    )
    .unwrap();

    for seed in 0..60 {
        let sample = RecordSample::new(seed);
        inputs
            .buffer
            .upload(bytemuck::cast_slice(&sample.inputs))
            .unwrap();
        Submission::run(&device, "unpack", |commands| {
            commands.bind(&pipeline, &sets, &[]);
            commands.dispatch([1, 1]);
            commands.barrier(Use::COMPUTE, Use::TRANSFER);
        })
        .unwrap();
        let answer = read_back(&device, &outputs.buffer, outputs.buffer.bytes as usize);
        let words: Vec<u32> = bytemuck::pod_collect_to_vec(&answer);
        for (index, (name, expected)) in sample.expected.into_iter().enumerate() {
            assert_eq!(
                words[index], expected,
                "{name}: word {index} of seed {seed}"
            );
        }
    }
    // This fails if the validation layers have reported anything.
    device.instance.check().unwrap();
}
