#version 460
// Finds the *tiles* (4x4 pixels) in which `trace.comp` is to look for each segment. A line that
// must keep a width in pixels on slanting ground is *traced*: that pass finds where it runs through
// each tile on the screen, and draws it as straight *pieces* there. This runs after `bin.comp`, in
// frames that have such lines.
//
// An invocation takes one *pair* of a segment and a *block* of 4x4 tiles, and tests the segment
// against the ground that the *depth pyramid* has for each tile. A `Pen` holds the width of a class
// of lines.
//
// Reads:  the pairs of the blocks, the visible segments, and the depth pyramid.
// Writes: a pair of the segment with each tile to trace, in `list_words`. Where only the pieces are
//         drawn, it drops the pair of the block.

#include "binned/queues.glsl"
#include "binned/list_words.glsl"
#include "binned/pair_records.glsl"

READ_SCALAR_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, visible_segments);
UPDATE_WORDS(2, 3, pairs);
UPDATE_WORDS(2, 4, list_words);

#include "binned/overlap.glsl"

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

void find_tiles(uint pair_index) {
    uint word = pair_word(BLOCK_LEVEL, pair_index);
    Pair pair = unpack_pair(uvec2(LOAD_WORD(pairs, word), LOAD_WORD(pairs, word + 1u)));
    Pen pen = pen_of(pair.class_index);
    if (!pen.is_traced) return;
    Shape shape = segment_shape(
        unpack_visible_segment(RECORD(visible_segments, pair.segment)), pen);
    PenBounds bounds = pen_bounds_in_block(pen, shape, pair.bin);
    if (!pen.in_pixels && !is_foreshortened(pen, bounds, pair.bin)) return;

    // A radius in pixels is the same at any scale, so 1.0 serves.
    bool is_untraced = pen.in_pixels
        && grown_radius(pen, 1.0) <= WIDEST_UNTRACED
        && faces_camera(ivec2(pair.bin));
    uint traced_tiles = is_untraced ? tiles_beside_traced_blocks(ivec2(pair.bin)) : ~0u;
    if (traced_tiles != 0u) {
        uint parts = overlapped_parts(shape, bounds, pair.bin, binning.tiles, float(TILE));
        queue_for_tracing(pair, children_of(parts) & traced_tiles);
    }
    // A line in pixels that is traced here is drawn by its pieces alone.
    if (pen.in_pixels && !is_untraced) {
        COUNT_IN_BLOCK(pair, -1u);
        STORE_PAIR(pairs, BLOCK_LEVEL, pair_index, Pair(pair.segment, pair.bin, DROPPED_PAIR))
    }
}

void main() {
    FOR_EACH(find_tiles, pairs_in_queue(QUEUE_PAIRS + BLOCK_LEVEL))
}
