#version 460
// Starts `hairlines.frag` on the *blocks* of 16x16 pixels that may show the tone of the hairlines.
// An invocation takes one block, and covers it with a point if the *depth pyramid* has ground in it
// that is far enough away, and that lies on the map.

#include "binned/depth_range.glsl"
#include "binned/sprite.glsl"
#include "tone/hairline_tone.glsl"

READ_RECORDS(2, 0, depth_pyramid);

// Whether a block's ground between two depths may come near the box around the lines. A tone
// reaches beyond that by a few pixels' footprints, which the margin allows for.
bool is_on_map(uvec2 block, vec2 depths) {
    vec2 ray = to_east_north(ray_at((vec2(ivec2(block)) + 0.5) * bin_pixels(BLOCK_LEVEL)).xy);
    float margin = bin_pixels(BLOCK_LEVEL) * frame.inverse_focal * depths.y
        + 0.25 * length(ray) * (depths.y - depths.x);
    vec2 low = min(ray * depths.x, ray * depths.y) - margin;
    vec2 high = max(ray * depths.x, ray * depths.y) + margin;
    vec2 gaps = max(low - (size - at_eye) * frame.cell, -at_eye * frame.cell - high);
    return max(gaps.x, gaps.y) <= 0.0;
}

void main() {
    uint columns = binning.blocks.size.x;
    uvec2 block = uvec2(gl_VertexIndex % columns, gl_VertexIndex / columns);
    uvec4 record = RECORD(depth_pyramid, pyramid_record(binning.blocks, block));
    DepthRange range = whole_range(unpack_bin_depths(record));
    vec2 depths = 1.0 / max(intBitsToFloat(ivec2(range.near, range.far)), 1e-15);
    bool is_far_enough = is_in_any_band(depths.y * frame.tone_units_per_depth);

    cover(Sprite(block * CHILDREN_A_SIDE, CHILDREN_A_SIDE, 0u, uvec2(0u)));
    // Any other block's point lies a whole frame to the left.
    if (!has_ground(range) || !is_far_enough || !is_on_map(block, depths)) gl_Position.x = -3.0;
}
