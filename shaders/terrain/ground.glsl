// What the terrain, the plane around it and the sky share: descriptor set 1 of the terrain pass.
//
// The heights and the image are pyramids of tiles. A place in one is counted in cells of level 0 from its corner, as a
// whole part and a rest, since a float alone would not tell a country's centimetres apart.
//
// The lattice has SUBDIVISIONS points for each height sample of level 0, counted from the first sample.

#ifndef GROUND_GLSL
#define GROUND_GLSL

#include "common/frame.glsl"
#include "terrain/tile_records.glsl"

layout(set = 1, binding = 0, std140) uniform Ground {
    vec4 sun; // Towards it: east, north and up.
    vec4 blank_color; // Of ground that has no data.
    vec4 zenith_color;
    ivec2 eye_lattice; // The lattice point nearest to the eye.
    vec2 eye_lattice_offset; // Metres east and north from the eye to it.
    ivec2 last_lattice; // The north-east corner. It is zero where there are no heights.
    ivec2 eye_texel; // The corner of a cell of the image that is nearest to the eye.
    vec2 eye_texel_offset;
    vec2 texel_size; // Metres.
    vec2 image_south_west; // Metres east and north from the eye to the image's corners.
    vec2 image_north_east;
    float lattice_step; // Metres.
    float eye_height;
    float exaggeration;
    float plane_drop; // Metres from the eye down to the plane.
    float detail_height; // Stands in for the eye's height above any point, in distances that choose patches.
    float detail_range; // Patches of level 0 are used to this distance, and each further level twice as far.
    float tile_height; // These three say the same of tiles.
    float heights_reach;
    float image_reach;
    int top_of_heights; // The levels that have one tile.
    int top_of_image;
} ground;

layout(set = 1, binding = 1) uniform sampler2DArray heights;
// The slopes to the east and the north, the height in kilometres, and 1 within the data or 0 beyond it.
layout(set = 1, binding = 2) uniform sampler2DArray relief;
layout(set = 1, binding = 3) uniform sampler2DArray ground_image;
READ_RECORDS(1, 5, tile_windows);
READ_WORDS(1, 6, tile_entries);

// Where the windows of each pyramid start.
const uint OF_HEIGHTS = 0u;
const uint OF_IMAGE = MAX_TILE_LEVELS;
const float STORED_SIDE = float(TILE_SIDE + 2u * TILE_BORDER);

// The level of tiles at some distance. Towards the end of its reach it blends into the next, so that nothing pops.
struct TileLevel {
    int level;
    float blend;
};

// `position` is in metres from the eye. `ground/detail.rs` follows the same rule.
TileLevel tile_level_at(vec2 position, float reach, int top) {
    float reaches = max(length(vec3(position, ground.tile_height)) / reach, 0.5);
    int bits = floatBitsToInt(reaches);
    int level = (bits >> 23) - 126;
    float share_of_reach = intBitsToFloat(bits & 0x7fffff | 126 << 23);
    return level < top ? TileLevel(level, clamp(5.0 * share_of_reach - 4.0, 0.0, 1.0)) : TileLevel(top, 0.0);
}

struct Place {
    ivec2 cell;
    vec2 rest; // From 0 to 1.
};

Place place_of(ivec2 cell, vec2 offset) {
    vec2 whole = floor(clamp(offset, -1e9, 1e9));
    return Place(cell + ivec2(whole), clamp(offset - whole, 0.0, 1.0));
}

// The place in the heights that lies `offset` lattice steps from a point of the lattice.
Place place_in_heights(ivec2 lattice, vec2 offset) {
    ivec2 from_corner = lattice + int(SUBDIVISIONS / 2u);
    ivec2 cell = from_corner / int(SUBDIVISIONS);
    return place_of(cell, (vec2(from_corner - cell * int(SUBDIVISIONS)) + offset) / float(SUBDIVISIONS));
}

// Lattice steps from `eye_lattice` to a position in metres east and north of the eye.
vec2 lattice_offset_of(vec2 position) {
    return (position - ground.eye_lattice_offset) / ground.lattice_step;
}

// A place in a pool.
struct Texel {
    bool exists;
    vec2 position; // In texels of the tile, its border included.
    float slot;
    float per_cell; // The texels that a cell of level 0 spans.
};

Texel find_texel(uint pyramid, int level, Place place) {
    TileWindow window = unpack_tile_window(RECORD(tile_windows, pyramid + uint(level)));
    uvec2 tile = uvec2((place.cell >> (level + findMSB(TILE_SIDE))) - window.corner);
    bool is_listed = all(lessThan(tile, window.size));
    TileEntry entry = unpack_tile_entry(WORD(tile_entries, is_listed ? window.first_entry + tile.y * window.size.x + tile.x : 0u));
    float per_cell = intBitsToFloat(127 - entry.level << 23);
    vec2 cells = vec2(place.cell & (int(TILE_SIDE) << entry.level) - 1) + place.rest;
    return Texel(entry.exists, cells * per_cell + float(TILE_BORDER), float(entry.slot), per_cell);
}

// The sampler cannot interpolate heights, since not every device filters 32-bit floats, and none with more than 8 bits
// of weight.
float height_of(Texel texel) {
    vec2 corner = floor(texel.position + 0.5);
    vec2 share = texel.position + 0.5 - corner;
    vec4 around = textureGather(heights, vec3(corner / STORED_SIDE, texel.slot));
    vec2 rows = around.wx + (around.zy - around.wx) * share.x;
    return rows.x + (rows.y - rows.x) * share.y;
}

// The height depends on the place alone, and not on the patch that asks. So there are no cracks, whichever tiles are
// there.
float height_at(Place place, TileLevel chosen) {
    float own = height_of(find_texel(OF_HEIGHTS, chosen.level, place));
    float next = height_of(find_texel(OF_HEIGHTS, min(chosen.level + 1, ground.top_of_heights), place));
    return own + (next - own) * chosen.blend;
}

#endif
