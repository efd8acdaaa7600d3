#version 460
// The lowest level of the pyramid: for each tile, the nearness of its pixels' footprints.

#include "slabs.glsl"
#include "binned.glsl"
#include "surface.glsl"

layout(local_size_x = GROUP) in;

WRITE_RECORDS(2, 0, pyramid);
layout(set = 2, binding = 1) uniform usampler2D surfaces;

void main() {
    uvec2 tile = gl_GlobalInvocationID.xy;
    if (any(greaterThanEqual(tile, bins.tiles.zw))) return;
    ivec2 last = ivec2(2.0 * frame.half_size) - 1;
    ivec2 ranges[TILE * TILE], whole = NO_RANGE;
    [[unroll]] for (uint index = 0u; index < TILE * TILE; index++) {
        ivec2 pixel = min(ivec2(tile * TILE + uvec2(index % TILE, index / TILE)), last);
        Surface surface = unpack_surface(texelFetch(surfaces, pixel, 0).xy);
        float spread = (abs(surface.lean.x) + abs(surface.lean.y)) * frame.widest_reach + 1e-6;
        ranges[index] = unpack_range(floatBitsToInt(surface.nearness * vec2(max(1.0 - spread, 1e-3), 1.0 + spread)));
        whole = joined(whole, ranges[index]);
    }
    ivec4 slabs = NO_RANGE.xyxy;
    [[unroll]] for (uint index = 0u; index < TILE * TILE; index++) add_to_slabs(slabs, ranges[index], whole);
    STORE_RECORD(pyramid, node_record(bins.tiles, tile), pack_slabs(slabs));
}
