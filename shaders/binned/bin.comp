#version 460
// Takes the pairs of segments and bins one level down the pyramid. The host dispatches it once for each level, from the
// top down to the blocks.
//
// An invocation takes one pair, and tests the segment against the 16 children of the bin. That is the same work however
// long the segment is, so one that crosses the frame is shared out among many invocations.
//
// Reads:  the pairs of one level, the visible segments, and the depth pyramid.
// Writes: above the blocks, a new pair for each child that the segment may colour. For a block, whose children are
//         tiles, it writes no pairs. It notes the mask of those tiles, and adds one to the block's counter for the
//         segment's class. From the counters `blocks.comp` lays out the lists, and `entries.comp` then fills them.
//         The tiles of a traced line are queued for `trace.comp`.
//
// `binning.glsl` explains the bins, and `overlap.glsl` the test.

#include "binned/queues.glsl"
#include "binned/list_words.glsl"
#include "binned/pair_records.glsl"

READ_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, visible_segments);
// These two are one array, of which one half is read and the other written. On the level of the blocks, what is
// written there is not pairs but their hits and ranks.
READ_WORDS(2, 2, pairs_in);
UPDATE_WORDS(2, 3, pairs_out);
UPDATE_WORDS(2, 4, list_words);

#include "binned/overlap.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;
layout(constant_id = 9) const bool IS_BLOCK_LEVEL = false;

layout(push_constant) uniform PyramidStep {
    uint level; // The level of the pyramid that the pairs are read from. It counts up from the tiles.
};

// A line of up to this radius in pixels needs no tracing in a block whose ground is no deeper than this many of its
// pixels are wide. That saves most of the tracing in a view from above.
const float WIDEST_DIRECT = 1.0;
const float GENTLE_DEPTH = 40.0;

bool is_gentle(ivec2 block) {
    uvec2 inside = uvec2(clamp(block, ivec2(0), ivec2(binning.blocks.size) - 1));
    BinDepths depths = bin_depths_at(pyramid_record(binning.blocks, inside));
    DepthRange whole = joined(joinable(depths.back), joinable(depths.front));
    return intBitsToFloat(whole.near) <= intBitsToFloat(whole.far) * (1.0 + GENTLE_DEPTH * frame.inverse_focal);
}

// The pixels of a rough block draw only pieces, so those must be made for the lines just outside it too.
uint tiles_beside_rough_blocks(ivec2 block) {
    return (is_gentle(block - ivec2(1, 0)) ? 0u : 0x1111u) | (is_gentle(block + ivec2(1, 0)) ? 0u : 0x8888u)
        | (is_gentle(block - ivec2(0, 1)) ? 0u : 0x000fu) | (is_gentle(block + ivec2(0, 1)) ? 0u : 0xf000u);
}

// Whether level ground in a block would show a line in metres thinner than its pieces. That is likeliest at the block's
// top, and at the greatest scale at which the line is still growing.
bool is_foreshortened(Pen pen, PenBounds bounds, uvec2 block) {
    vec3 ray = ray_through(on_image_plane((vec2(block) + vec2(0.5, 0.0)) * bin_pixels(BLOCK_LEVEL)));
    vec2 inverse_depths = max(intBitsToFloat(ivec2(bounds.depths.near, bounds.depths.far)), 1e-20);
    vec2 scales = length(ray) * frame.inverse_focal / inverse_depths;
    float scale = clamp(pen.most_radius / pen.least_pixels, scales.x, max(scales.x, scales.y));
    float on_level_ground = grown_radius(pen, scale) * faded(pen, scale) / scale * -ray.z / length(ray);
    return on_level_ground <= traced_radius(pen, extras_of(pen), scale);
}

void queue_for_tracing(Pair pair, uint tile_mask) {
    uint place = reserve(QUEUE_TRACED, bitCount(tile_mask), WORKGROUP_SIZE);
    if (tile_mask != 0u && place < binning.traced_capacity) do {
        uvec2 words = pack_pair(Pair(pair.segment, child_of(pair.bin, findLSB(tile_mask)), pair.class_index));
        STORE_WORD(list_words, traced_pair_word(place), words.x);
        STORE_WORD(list_words, traced_pair_word(place) + 1u, words.y);
        tile_mask &= tile_mask - 1u;
    } while (++place < binning.traced_capacity && tile_mask != 0u);
}

void pair_with_children(Pair pair, uint child_mask) {
    uint index = reserve(QUEUE_PAIRS + level - 1u, bitCount(child_mask), WORKGROUP_SIZE);
    if (child_mask != 0u && index < binning.pair_capacity) do {
        uvec2 child = child_of(pair.bin, findLSB(child_mask));
        STORE_PAIR(pairs_out, level - 1u, index, Pair(pair.segment, child, pair.class_index))
        child_mask &= child_mask - 1u; // This clears the lowest bit.
    } while (++index < binning.pair_capacity && child_mask != 0u);
}

void bin_pair(uint pair_index) {
    Pair pair = LOAD_PAIR(pairs_in, level, pair_index);
    Pen pen = pen_of(pair.class_index);
    Shape shape = segment_shape(unpack_visible_segment(RECORD(visible_segments, pair.segment)), pen);

    float side = bin_pixels(level);
    PenBounds bounds = pen_bounds_within(pen, vec2(pair.bin) * side, vec2(side));
    // A needless tile costs each of its pixels a test, so the last step is worth tighter bounds.
    if (IS_BLOCK_LEVEL) bounds = tightened_to_block(bounds, shape, pen, pair.bin);
    uint hits = overlapped_parts(shape, bounds, pair.bin, pyramid_levels[level - 1u], side / CHILDREN_A_SIDE);

    if (IS_BLOCK_LEVEL) {
        if (HAS_TRACES) {
            bool is_direct = pen.in_pixels && grown_radius(pen, 1.0) <= WIDEST_DIRECT && is_gentle(ivec2(pair.bin));
            uint traced_tiles = is_direct ? tiles_beside_rough_blocks(ivec2(pair.bin)) : ~0u;
            bool is_traced = pen.is_traced && (pen.in_pixels || is_foreshortened(pen, bounds, pair.bin));
            queue_for_tracing(pair, is_traced ? children_of(hits) & traced_tiles : 0u);
            // Its pieces are then all that is drawn of a line in pixels.
            if (pen.is_traced && pen.in_pixels && !is_direct) hits = 0u;
        }
        COUNT_IN_BLOCK(pairs_out, pair_index, pair, hits)
    } else {
        pair_with_children(pair, children_of(hits));
    }
}

void main() {
    FOR_EACH(bin_pair, min(queues[QUEUE_PAIRS + level].count, binning.pair_capacity))
}
