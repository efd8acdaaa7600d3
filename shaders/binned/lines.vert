#version 460
// Starts `lines.frag` on the *tiles* (4x4 pixels) whose pixels measure their segments by
// themselves. `tiles.comp` has listed those as *sprites*, squares of one or four tiles. An
// invocation covers one with a point, and passes on what the pixels need of its *block* of 4x4
// tiles.

#include "binned/sprite.glsl"
#include "binned/sprite_places.glsl"
#include "binned/strip_records.glsl"

READ_RECORDS(2, 0, sprites);
READ_RECORDS(2, 4, planes);

// Where the block's batches start in `lists`, a bit for each of its tiles that is to be drawn, and
// whether its entries are followed by strips.
layout(location = 0) flat out uvec3 block;

void main() {
    Sprite sprite = unpack_sprite(RECORD(sprites, sprite_place(false, gl_VertexIndex)));
    Surface plane = unpack_plane(RECORD(planes, plane_record(sprite.tile / CHILDREN_A_SIDE)));
    block = uvec3(sprite.first_row, sprite.extra.x, !is_sky(plane));
    cover(sprite);
}
