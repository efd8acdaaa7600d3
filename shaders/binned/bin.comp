#version 460
// Sorts the visible segments of the lines into ever smaller squares of the screen. It runs after
// `select.comp`, once for each level of the pyramid of bins, from the top down to the blocks.
//
// A *bin* is a square of the screen with 4x4 children. The smallest are *tiles*, of 4x4 pixels, and
// their parents are *blocks*. The *depth pyramid* has two ranges of depth for the ground in each
// bin: its *back* and its *front*, so that a bin on a ridge need not hold the valley between them.
// A *pair* is a segment and a bin that it may colour. A *class* is a kind of line in the style, and
// its *pen* holds its width, in metres on the ground or in pixels on the screen.
//
// An invocation takes one pair, and tests the segment against the bin's 16 children. That is the
// same work however long the segment is, so one that crosses the frame is shared out among many
// invocations. The test, in `overlap.glsl`, asks whether a child shows ground under the segment.
//
// Reads:  the pairs of one level, the visible segments, and the depth pyramid.
// Writes: above the blocks, a new pair for each child that the segment may colour.
//         For a block, no pairs but the *hits*, a mask of the tiles' backs and fronts that the
//         segment may colour, and one more in the block's count for the class, in `list_words`.
//         `blocks.comp` lays out each block's list of segments from the counts.
//
// A line that must keep a width in pixels on slanting ground is *traced*: `trace.comp` finds where
// it runs through each tile on the screen, and draws it as straight *pieces* there. This pass
// queues those tiles for it.

#include "binned/queues.glsl"
#include "binned/list_words.glsl"
#include "binned/pair_records.glsl"

READ_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, visible_segments);
// These two are one array, of which one half is read and the other written. On the level of the
// blocks, the written half takes each pair's hits, and its *rank*, its place in the block's list.
READ_WORDS(2, 2, pairs_in);
UPDATE_WORDS(2, 3, pairs_out);
UPDATE_WORDS(2, 4, list_words);

#include "binned/overlap.glsl"

// Whether the pairs that are read are those of the blocks, so that this is the last dispatch.
layout(constant_id = 9) const bool IS_BLOCK_LEVEL = false;

layout(push_constant) uniform PyramidStep {
    uint level; // The pyramid level that the pairs are read from. It counts up from the tiles.
};

// Tracing is needless for a line of up to this radius in pixels,
const float WIDEST_UNTRACED = 1.0;
// in a block whose range of depth is at most this many times a pixel's width on the ground. That
// saves most of the tracing in a view from above. Both limits are tuned.
const float MOST_FACING_DEPTH = 40.0;

// Whether a block's ground is that shallow, and so faces the camera. The ranges hold the bits of
// inverse depths.
bool faces_camera(ivec2 block) {
    uvec2 inside = uvec2(clamp(block, ivec2(0), ivec2(binning.blocks.size) - 1));
    BinDepths depths = bin_depths_at(pyramid_record(binning.blocks, inside));
    DepthRange whole = whole_range(depths);
    return intBitsToFloat(whole.near)
        <= intBitsToFloat(whole.far) * (1.0 + MOST_FACING_DEPTH * frame.inverse_focal);
}

// A mask of the block's tiles that border on a block which does not face the camera. The pixels of
// such a block draw only pieces, so those must be made for the lines just outside it too. The four
// constants are the left column, the right column, the top row and the bottom row of 4x4 bits.
uint tiles_beside_traced_blocks(ivec2 block) {
    return (faces_camera(block - ivec2(1, 0)) ? 0u : 0x1111u)
        | (faces_camera(block + ivec2(1, 0)) ? 0u : 0x8888u)
        | (faces_camera(block - ivec2(0, 1)) ? 0u : 0x000fu)
        | (faces_camera(block + ivec2(0, 1)) ? 0u : 0xf000u);
}

// Whether flat ground in a block would show a line in metres thinner than its pieces, so that it
// needs tracing. That is likeliest at the block's top, where the rays are flattest, and at the
// greatest *scale* (metres a pixel) at which the line is still growing to stay visible.
bool is_foreshortened(Pen pen, PenBounds bounds, uvec2 block) {
    vec3 ray = ray_at((vec2(block) + vec2(0.5, 0.0)) * bin_pixels(BLOCK_LEVEL));
    vec2 inverse_depths = max(intBitsToFloat(ivec2(bounds.depths.near, bounds.depths.far)), 1e-20);
    vec2 scales = length(ray) * frame.inverse_focal / inverse_depths;
    float scale = clamp(pen.most_radius / pen.least_pixels, scales.x, max(scales.x, scales.y));
    // The radius in pixels, squeezed by the sine of the angle between the ray and the ground.
    float on_flat_ground = radius_at(pen, scale) / scale * -ray.z / length(ray);
    return on_flat_ground <= traced_radius(pen, extras_of(pen), scale);
}

// Queues the segment with each tile of the mask. `reserve` appends to a queue and returns the first
// index. A queue counts on past its capacity, and the host then grows it and draws again.
void queue_for_tracing(Pair pair, uint tile_mask) {
    uint place = reserve(QUEUE_TRACED, bitCount(tile_mask), WORKGROUP_SIZE);
    if (tile_mask != 0u && place < binning.traced_capacity) do {
        uvec2 words =
            pack_pair(Pair(pair.segment, child_of(pair.bin, findLSB(tile_mask)), pair.class_index));
        STORE_WORD(list_words, traced_pair_word(place), words.x);
        STORE_WORD(list_words, traced_pair_word(place) + 1u, words.y);
        tile_mask &= tile_mask - 1u;
    } while (++place < binning.traced_capacity && tile_mask != 0u);
}

// Writes a pair to the next level for each child of the mask.
void pair_with_children(Pair pair, uint child_mask) {
    uint index = reserve(QUEUE_PAIRS + level - 1u, bitCount(child_mask), WORKGROUP_SIZE);
    if (child_mask != 0u && index < binning.pair_capacity) do {
        uvec2 child = child_of(pair.bin, findLSB(child_mask));
        STORE_PAIR(pairs_out, level - 1u, index, Pair(pair.segment, child, pair.class_index))
        child_mask &= child_mask - 1u; // This clears the lowest bit.
    } while (++index < binning.pair_capacity && child_mask != 0u);
}

// Tests one pair's segment against the children of its bin.
void bin_pair(uint pair_index) {
    Pair pair = LOAD_PAIR(pairs_in, level, pair_index);
    Pen pen = pen_of(pair.class_index);
    Shape shape = segment_shape(
        unpack_visible_segment(RECORD(visible_segments, pair.segment)), pen);

    float side = bin_pixels(level);
    PenBounds bounds = pen_bounds_within(pen, vec2(pair.bin) * side, vec2(side));
    // A needless tile costs each of its pixels a test, so the last step is worth tighter bounds.
    if (IS_BLOCK_LEVEL) bounds = tightened_to_block(bounds, shape, pen, pair.bin);
    uint hits = overlapped_parts(
        shape, bounds, pair.bin, pyramid_levels[level - 1u], side / CHILDREN_A_SIDE);

    if (IS_BLOCK_LEVEL) {
        if (HAS_TRACES) {
            // A radius in pixels is the same at any scale, so 1.0 serves.
            bool is_untraced = pen.in_pixels
                && grown_radius(pen, 1.0) <= WIDEST_UNTRACED
                && faces_camera(ivec2(pair.bin));
            uint traced_tiles = is_untraced ? tiles_beside_traced_blocks(ivec2(pair.bin)) : ~0u;
            bool is_traced = pen.is_traced
                && (pen.in_pixels || is_foreshortened(pen, bounds, pair.bin));
            queue_for_tracing(pair, is_traced ? children_of(hits) & traced_tiles : 0u);
            // A line in pixels that is traced here is drawn by its pieces alone.
            if (pen.is_traced && pen.in_pixels && !is_untraced) hits = 0u;
        }
        COUNT_IN_BLOCK(pairs_out, pair_index, pair, hits)
    } else {
        pair_with_children(pair, children_of(hits));
    }
}

void main() {
    FOR_EACH(bin_pair, pairs_in_queue(QUEUE_PAIRS + level))
}
