#version 460
// Starts `strips.frag` on the *tiles* (4x4 pixels) that are drawn from strips. `tiles.comp` has
// listed those as *sprites*, squares of one or four tiles. An invocation covers one with a point,
// and passes on the plane of its *block* of 4x4 tiles. `strip_records.glsl` describes strips and
// planes.

#include "binned/sprite.glsl"
#include "binned/sprite_places.glsl"
#include "binned/strip_records.glsl"

READ_RECORDS(2, 0, sprites);
READ_RECORDS(2, 4, planes);

// Where the block's batches start in `lists`, a bit for each of its tiles that is to be drawn, and
// the bits of its plane's inverse depth.
layout(location = 0) flat out uvec3 block;
// The plane's depth slope and parallax.
layout(location = 1) flat out vec4 plane_vectors;

void main() {
    Sprite sprite = unpack_sprite(RECORD(sprites, sprite_place(true, gl_VertexIndex)));
    uvec2 bin = sprite.tile / CHILDREN_A_SIDE;
    Surface plane = unpack_plane(RECORD(planes, plane_record(bin)));
    block = uvec3(sprite.first_row, sprite.extra.x, floatBitsToUint(plane.inverse_depth));
    plane_vectors = vec4(plane.depth_slope, plane_on_ground(plane, bin).parallax);
    cover(sprite);
}
