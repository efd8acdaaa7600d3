#version 460
// The vertex shader of the lines' last pass. `tiles.comp` has listed the *tiles* (4x4 pixels) that
// have any line segment. An invocation takes one of them and covers it with a point sprite, so that
// `lines.frag` does not start on the others. The tile's record tells that shader where its segments
// are.

#include "binned/list_records.glsl"
#include "common/frame.glsl"

READ_RECORDS(1, 0, occupied_tiles);

layout(location = 0) flat out uvec4 tile_record; // A packed `OccupiedTile`.

void main() {
    // The viewport is the frame rounded up to whole tiles, since a point may be clipped away if its
    // middle is outside.
    vec2 tiles = ceil(frame.half_size * (2.0 / TILE));
    // Two draws share the array, which has a place for each tile. Tiles that are distant enough for
    // far levels, the thinned copies of the lines, fill it from the end, and are drawn by the
    // pipeline that has HAS_FAR_LEVELS. The others fill it from the start, and get a cheaper
    // pipeline.
    int index = HAS_FAR_LEVELS ? int(tiles.x * tiles.y) - 1 - gl_VertexIndex : gl_VertexIndex;
    tile_record = RECORD(occupied_tiles, index);
    OccupiedTile tile = unpack_occupied_tile(tile_record);
    gl_Position = vec4((vec2(tile.bin) + 0.5) / tiles * 2.0 - 1.0, 0.0, 1.0);
    gl_PointSize = TILE;
}
