#version 460
// A test shader, which is part of no frame. The renderer's arrays hold bit-packed *records* of four
// words, whose layout the SPIR-V does not describe. This checks that the host and the shaders agree
// on each layout, and that each `pack_` function is undone by its `unpack_` function.
//
// One invocation reads `inputs` as a stream of words, unpacks one record after another, and writes
// every field to the stream `outputs`. The host's test, `src/render/tests/records.rs`, fills the
// first and checks the second in the same order. Each record is described in the included file that
// defines it. What its fields mean plays no part here.

#include "baselines/paper_records.glsl"
#include "binned/depth_range.glsl"
#include "binned/list_records.glsl"
#include "binned/overfull_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/strip_records.glsl"
#include "binned/tree_records.glsl"
#include "binned/visible_segment.glsl"
#include "common/dashes.glsl"
#include "common/ground_segment.glsl"
#include "common/pen.glsl"
#include "common/point.glsl"
#include "common/stripes.glsl"
#include "common/surface.glsl"
#include "fills/edge.glsl"
#include "fills/fill_records.glsl"
#include "terrain/patch.glsl"
#include "terrain/tile_records.glsl"
#include "tone/sheet.glsl"

READ_WORDS(2, 0, inputs);
UPDATE_WORDS(2, 1, outputs);

layout(local_size_x = 1) in;

uint inputs_taken = 0u;
uint outputs_given = 0u;

// These take the next values from `inputs`. A *real* is a float. GLSL evaluates arguments from left
// to right, so several of them can stand in one call.
uint word() { return WORD(inputs, inputs_taken++); }
float real() { return uintBitsToFloat(word()); }
uvec2 words() { return uvec2(word(), word()); }
vec2 reals() { return vec2(real(), real()); }
uvec4 record() { return uvec4(words(), words()); }

// `put` appends a value's bits to `outputs`.
void put(uint value) { STORE_WORD(outputs, outputs_given++, value); }
void put(int value) { put(uint(value)); }
void put(bool value) { put(uint(value)); }
void put(float value) { put(floatBitsToUint(value)); }
void put(uvec2 value) { put(value.x); put(value.y); }
void put(ivec2 value) { put(uvec2(value)); }
void put(vec2 value) { put(floatBitsToUint(value)); }
void put(vec4 value) { put(value.xy); put(value.zw); }

void put(StoredSegment segment) {
    put(segment.a); put(segment.b); put(segment.generator);
    put(segment.has_splitter ? segment.splitter : ~0u);
    put(segment.end_level); put(segment.rough_from); put(segment.tint);
}

// Each input here is a packed record. A field that is stored with loss is scaled and rounded to a
// whole number, so that the host can compare bits.
void unpack_what_the_host_packs() {
    Point point = unpack_point(record());
    Detail detail = unpack_detail(point.detail);
    put(point.position); put(point.along);
    put(detail.has_proxy); put(detail.error_code); put(detail.radius);
    Detail proxied = unpack_detail(word());
    put(proxied.has_proxy); put(proxied.proxy);

    // A record holds two segments, whose points are counted from the address `first`.
    uint first = word();
    uvec4 two_segments = record();
    put(unpack_segment(two_segments, 0u, first));
    put(unpack_segment(two_segments, 1u, first));

    FarSegment far = unpack_far_segment(record(), false);
    // The functions that decode a far segment's weight and spread take a `VisibleSegment`, so the
    // two codes go into one. Its `end_level` is one more than its level, and the rest is filler.
    VisibleSegment visible = VisibleSegment(
        NOTHING_NEAR.segment, far.level
            + 1u, true, far.weight_code, far.spread_code,
            0u, false, 0.0, 0u);
    put(far.start); put(far.step); put(far.level); put(far.along.x); put(weight_of(visible));
    // These two are rounded, since the device need not work them out to the last bit.
    put(round(2.0 * half_spread_of(visible) / float(1u << far.level)));
    put(round(float(far.along.y - far.along.x) / length(vec2(far.step))));
    put(unpack_far_segment(record(), true).tint);

    TreeNode node = unpack_tree_node(record(), record());
    put(node.low); put(node.high); put(node.first); put(node.count); put(node.group);
    put(node.is_far); put(node.is_rough); put(node.level);
    put(node.max_generator_error_code); put(node.min_splitter_error_code);
    put(uint(round(8.0 * log2(node.overhang)))); put(node.rough_from);

    Pen pen = unpack_pen(record());
    put(pen.class_index); put(pen.in_pixels); put(pen.dashed); put(pen.has_many_stripes);
    put(pen.is_traced); put(pen.tone_octave);
    put(pen.radius); put(pen.least_pixels); put(pen.most_radius); put(pen.fade_rate);
    put(round(4.0 * pen.inner_stripe));

    PenExtras extras = unpack_pen_extras(record());
    put(extras.screen_radius); put(extras.merge_group); put(extras.is_tinted);

    Colors colors = unpack_colors(record());
    put(colors.inner); put(colors.outer);

    Dashes dashes = unpack_dashes(record(), record(), record());
    put(dashes.starts); put(dashes.lengths); put(dashes.octave); put(dashes.duty);

    Patch terrain_patch = unpack_patch(record());
    put(terrain_patch.corner); put(terrain_patch.level);

    // The entry is followed by a record with the two numbers that its tag was made from.
    TileEntry tile_entry = unpack_tile_entry(word());
    put(tile_entry.tag == tag_of(record().xy)); put(tile_entry.slot); put(tile_entry.level);

    Sheet sheet = unpack_sheet(record());
    put(sheet.first_tile); put(sheet.tiles); put(sheet.level); put(sheet.stand_in);

    PaperSegment segment = unpack_paper_segment(record());
    put(segment.a); put(segment.b); put(segment.class_index);
    put(segment.generator); put(segment.splitter);

    QuadtreeNode quadtree_node = unpack_quadtree_node(word());
    put(quadtree_node.has_children); put(quadtree_node.first);

    LeafEntry entry = unpack_leaf_entry(word());
    put(entry.segment); put(entry.class_goes_on); put(entry.leaf_goes_on);
}

// Each input here is one field. A record is built from them, packed, unpacked, and written out.
void pack_and_unpack_what_shaders_write() {
    Survivor survivor = Survivor(word(), word(), word(), words(), words());
    survivor = unpack_survivor(pack_survivor(survivor));
    put(survivor.first); put(survivor.count); put(survivor.group);
    put(survivor.bin_corner); put(survivor.bin_mask);

    GroundSegment ground = GroundSegment(reals(), reals());
    VisibleSegment segment = VisibleSegment(
        ground, word(), word() != 0u, word(), word(), word(), word() != 0u, real(), word());
    segment = unpack_visible_segment(pack_visible_segment(segment));
    // The coordinates are multiples of a sixteenth, so rounding removes the fields that are packed
    // into their lowest bits.
    put(round(16.0 * segment.ground.start) / 16.0); put(round(16.0 * segment.ground.step) / 16.0);
    put(segment.end_level); put(segment.is_far); put(segment.weight_code); put(segment.spread_code);
    put(segment.tint); put(segment.is_piece); put(segment.is_piece ? segment.piece_scale : 0.0);
    put(segment.is_piece ? segment.widening_code : 0u);

    SegmentEnds ends = unpack_segment_ends(pack_segment_ends(SegmentEnds(words(), words())));
    put(ends.along); put(ends.points);

    Pair pair = unpack_pair(pack_pair(Pair(word(), words(), word())));
    put(pair.segment); put(pair.bin); put(pair.class_index);

    Run run = unpack_run(pack_run(Run(word(), word(), word(), word())));
    put(run.first_entry); put(run.count); put(run.class_index); put(run.extra);

    Slice slice = Slice(words(), word(), word(), word(), word(), word() != 0u, word() != 0u);
    slice = unpack_slice(pack_slice(slice));
    put(slice.block); put(slice.first_run); put(slice.run_count); put(slice.first_row);
    put(slice.row_count); put(slice.is_first); put(slice.is_last);

    // A batch is packed relative to its own place, which comes first.
    uint place = word();
    Batch batch = Batch(word(), word(), word(), word(), word(), word(), word() != 0u, word());
    batch = unpack_batch(pack_batch(batch, place), place);
    put(place); put(batch.first_entry); put(batch.class_index); put(batch.in_back);
    put(batch.in_front); put(batch.extra); put(batch.flags); put(batch.class_goes_on);
    put(batch.rows_to_next);

    Strip strip = Strip(
        reals(), real(), reals(), reals(), real(), real(), real(), real(), real(), word(),
        word() != 0u);
    PackedStrip packed = pack_strip(strip);
    strip = unpack_strip(packed.first, packed.second);
    put(strip.across); put(strip.offset); put(strip.along); put(strip.ends); put(strip.radius);
    put(strip.end_radius); put(strip.end_weight); put(strip.widening); put(strip.density);
    put(strip.tint); put(strip.is_true);

    Surface plane = unpack_plane(pack_plane(Surface(real(), reals())));
    put(plane.inverse_depth); put(plane.depth_slope);

    put(pack_ink(unpack_ink(word())));

    Sprite sprite = unpack_sprite(pack_sprite(Sprite(words(), word(), word(), words())));
    put(sprite.tile); put(sprite.side); put(sprite.first_row); put(sprite.extra);

    BinDepths depths = BinDepths(depth_range(real(), real()), depth_range(real(), real()));
    depths = unpack_bin_depths(pack_bin_depths(depths));
    put(depths.back.far); put(depths.back.near); put(depths.front.far); put(depths.front.near);

    // The host reads the surface image too, so it gets the packed inverse depth as well.
    uvec2 texel = pack_surface(real(), reals());
    Surface surface = unpack_surface(texel);
    put(texel.x); put(surface.inverse_depth);
    put(round(16.0 * frame.focal * surface.depth_slope) / 16.0);
}

// The same for the records of the filled polygons.
void pack_and_unpack_the_records_of_fills() {
    uvec4 edge_record = pack_edge(Edge(reals(), reals(), int(word()), word() != 0u));
    Edge edge = unpack_edge(edge_record);
    put(edge.start); put(edge.end); put(edge.gain); put(edge.is_of_small_ring);
    put(edges_in_ring_box(edge_record));

    // A box grows when it is packed, so its diagonal need only hold it.
    RingBox box = RingBox(reals(), reals(), word());
    Edge diagonal = unpack_edge(pack_ring_box(box));
    put(edges_in_ring_box(pack_ring_box(box)));
    bool holds_low = all(lessThanEqual(diagonal.start, box.low));
    put(holds_low && all(greaterThanEqual(diagonal.end, box.high)));

    EdgePair pair =
        unpack_edge_pair(pack_edge_pair(EdgePair(word(), words(), word(), word(), word())));
    put(pair.edge); put(pair.bin); put(pair.slot); put(pair.ring_edges); put(pair.rank);

    put(unpack_windings(pack_windings(ivec2(words()))));
    put(unpack_color(pack_color(vec4(reals(), reals()))));
}

void main() {
    unpack_what_the_host_packs();
    pack_and_unpack_what_shaders_write();
    pack_and_unpack_the_records_of_fills();
    // The count lets the host check that all of its input was used.
    put(inputs_taken);
}
