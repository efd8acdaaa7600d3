#version 460
// One point for each tile that has lines, so that the deferred pass does not start on the others.

#include "frame.glsl"

READ_RECORDS(1, 0, spots);

layout(location = 0) flat out uvec2 runs;

void main() {
    uvec4 spot = RECORD(spots, gl_VertexIndex);
    runs = spot.yz;
    // The viewport is the frame in whole tiles: a point is clipped away if its middle is outside.
    vec2 tiles = ceil(frame.half_size * (2.0 / TILE));
    gl_Position = vec4((vec2(spot.x & 0xffffu, spot.x >> 16) + 0.5) / tiles * 2.0 - 1.0, 0.0, 1.0);
    gl_PointSize = TILE;
}
