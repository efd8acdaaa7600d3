#version 460
// Runs the function that unpacks each record, and where shaders write the record also the one that packs it.
// `render/tests/records.rs` writes `inputs` and checks `outputs`, in the order of `main`.

#include "baselines/paper_records.glsl"
#include "binned/depth_range.glsl"
#include "binned/list_records.glsl"
#include "binned/pair_records.glsl"
#include "binned/tree_records.glsl"
#include "common/dashes.glsl"
#include "common/ground_segment.glsl"
#include "common/pen.glsl"
#include "common/point.glsl"
#include "common/reach.glsl"
#include "common/surface.glsl"
#include "terrain/patch.glsl"

READ_WORDS(1, 0, inputs);
UPDATE_WORDS(1, 1, outputs);

layout(local_size_x = 1) in;

uint inputs_taken = 0u;
uint outputs_given = 0u;

// GLSL evaluates arguments from left to right, so several of these can stand in one call.
uint word() { return WORD(inputs, inputs_taken++); }
float real() { return uintBitsToFloat(word()); }
uvec2 words() { return uvec2(word(), word()); }
uvec4 record() { return uvec4(words(), words()); }

void put(uint value) { STORE_WORD(outputs, outputs_given++, value); }
void put(int value) { put(uint(value)); }
void put(bool value) { put(uint(value)); }
void put(float value) { put(floatBitsToUint(value)); }
void put(uvec2 value) { put(value.x); put(value.y); }
void put(ivec2 value) { put(uvec2(value)); }
void put(vec2 value) { put(floatBitsToUint(value)); }
void put(vec4 value) { put(value.xy); put(value.zw); }

void put(StoredSegment segment) {
    put(segment.a); put(segment.b); put(segment.generator); put(segment.has_splitter ? segment.splitter : ~0u);
}

void unpack_what_the_host_packs() {
    Point point = unpack_point(record());
    Detail detail = unpack_detail(point.detail);
    put(point.position); put(point.along); put(detail.has_proxy); put(detail.error_code); put(detail.radius);
    Detail proxied = unpack_detail(word());
    put(proxied.has_proxy); put(proxied.proxy);

    uvec4 two_narrow = record();
    put(unpack_segment(two_narrow, 0u, false));
    put(unpack_segment(two_narrow, 1u, false));
    put(unpack_segment(record(), 0u, true));

    TreeNode node = unpack_tree_node(record(), record());
    put(node.low); put(node.high); put(node.first); put(node.count); put(node.group); put(node.is_wide);
    put(node.max_generator_error_code); put(node.min_splitter_error_code); put(node.overhang);

    Reach reach = unpack_reach(record());
    put(reach.outside_lens); put(reach.inside_lens);

    Pen pen = unpack_pen(record());
    put(pen.class_index); put(pen.in_pixels); put(pen.dashed);
    put(pen.radius); put(pen.least_pixels); put(pen.most_radius); put(pen.fade_rate);

    Dashes dashes = unpack_dashes(record(), record(), record());
    put(dashes.starts); put(dashes.lengths); put(dashes.octave); put(dashes.duty);

    Patch terrain_patch = unpack_patch(record());
    put(terrain_patch.corner); put(terrain_patch.level);

    PaperSegment segment = unpack_paper_segment(record());
    put(segment.a); put(segment.b); put(segment.class_index); put(segment.generator); put(segment.splitter);

    QuadtreeNode quadtree_node = unpack_quadtree_node(word());
    put(quadtree_node.has_children); put(quadtree_node.first);

    LeafEntry entry = unpack_leaf_entry(word());
    put(entry.segment); put(entry.is_last_of_class); put(entry.is_last_of_leaf);
}

void pack_and_unpack_what_shaders_write() {
    Survivor survivor = Survivor(word(), word(), word() != 0u, word(), words(), words());
    survivor = unpack_survivor(pack_survivor(survivor));
    put(survivor.first); put(survivor.count); put(survivor.is_wide); put(survivor.class_index);
    put(survivor.bin_corner); put(survivor.bin_mask);

    GroundSegment segment = GroundSegment(vec2(real(), real()), vec2(real(), real()));
    segment = unpack_ground_segment(pack_ground_segment(segment));
    put(segment.start); put(segment.step);

    SegmentEnds ends = unpack_segment_ends(pack_segment_ends(SegmentEnds(words(), words())));
    put(ends.along); put(ends.points);

    Pair pair = unpack_pair(pack_pair(Pair(word(), words(), word())));
    put(pair.segment); put(pair.bin); put(pair.class_index);

    TileHits hits = unpack_tile_hits(pack_tile_hits(TileHits(word(), word())));
    put(hits.tile_mask); put(hits.rank);

    ClassList list = unpack_class_list(pack_class_list(ClassList(word() != 0u, word())));
    put(list.is_overfull); put(list.start);

    Batch batch = unpack_batch(pack_batch(Batch(word(), word(), word(), word())));
    put(batch.first_entry); put(batch.count); put(batch.class_index); put(batch.entry_records);

    TileBatch tile_batch = unpack_tile_batch(pack_tile_batch(TileBatch(word(), word(), word())));
    put(tile_batch.first_entry); put(tile_batch.entry_mask); put(tile_batch.class_index);

    OccupiedBin occupied = unpack_occupied_bin(pack_occupied_bin(OccupiedBin(words(), word(), word())));
    put(occupied.bin); put(occupied.first_batch); put(occupied.batch_end);

    BinDepths depths = BinDepths(depth_range(real(), real()), depth_range(real(), real()));
    depths = unpack_bin_depths(pack_bin_depths(depths));
    put(depths.back.far); put(depths.back.near); put(depths.front.far); put(depths.front.near);

    // The host reads the surface image too, so it gets the packed inverse depth as well.
    uvec2 texel = pack_surface(real(), vec2(real(), real()));
    Surface surface = unpack_surface(texel);
    put(texel.x); put(surface.inverse_depth); put(surface.depth_slope);
}

void main() {
    unpack_what_the_host_packs();
    pack_and_unpack_what_shaders_write();
    put(inputs_taken);
}
