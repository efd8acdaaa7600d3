#version 460
// Covers each tile that has lines with one point, so that the deferred pass does not start on the others.

#include "binned/list_records.glsl"
#include "common/frame.glsl"

READ_RECORDS(1, 0, occupied_tiles);

layout(location = 0) flat out uvec4 tile_record; // A packed `OccupiedTile`.

void main() {
    // The viewport is the frame in whole tiles, since a point may be clipped away if its middle is outside.
    vec2 tiles = ceil(frame.half_size * (2.0 / TILE));
    // `tiles.comp` puts the tiles that need layers at the end.
    tile_record = RECORD(occupied_tiles, HAS_FAR_LEVELS ? int(tiles.x * tiles.y) - 1 - gl_VertexIndex : gl_VertexIndex);
    OccupiedTile tile = unpack_occupied_tile(tile_record);
    gl_Position = vec4((vec2(tile.bin) + 0.5) / tiles * 2.0 - 1.0, 0.0, 1.0);
    gl_PointSize = TILE;
}
