#version 460
// The vertex shader of the lines' last pass. `tiles.comp` has listed the *sprites*: squares of one
// or four *tiles* (4x4 pixels) that have any line segment. An invocation covers one of them with a
// point, so that `lines.frag` or `strips.frag` starts nowhere else, and tells that shader about the
// sprite's *block* of 4x4 tiles.

#include "binned/sprite.glsl"
#include "binned/sprite_places.glsl"
#include "binned/strip_records.glsl"

READ_RECORDS(2, 0, sprites);
READ_RECORDS(2, 4, planes);

// Whether the fragment shader is `strips.frag`.
layout(constant_id = 11) const bool DRAWS_STRIPS = false;

// Where the block's batches start in `lists`, a bit for each of its tiles that is to be drawn, and
// the bits of its plane's inverse depth, which is 0 if it has no strips.
layout(location = 0) flat out uvec3 block;
// The plane's depth slope and parallax. `strip_records.glsl` describes them.
layout(location = 1) flat out vec4 plane_vectors;

void main() {
    Sprite sprite = unpack_sprite(RECORD(sprites, sprite_place(DRAWS_STRIPS, gl_VertexIndex)));
    uvec2 bin = sprite.tile / CHILDREN_A_SIDE;
    Surface plane = unpack_plane(RECORD(planes, plane_record(bin)));
    block = uvec3(sprite.first_row, sprite.extra.x, floatBitsToUint(plane.inverse_depth));
    plane_vectors =
        DRAWS_STRIPS ? vec4(plane.depth_slope, plane_on_ground(plane, bin).parallax) : vec4(0.0);
    cover(sprite);
}
