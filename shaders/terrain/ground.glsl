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

// The tiles that a frame has of the heights, or of the image. `render/terrain/table.rs` describes their table.
struct Pyramid {
    uvec2 table_bits; // The table of each level has 2 to these powers of columns and rows.
    uint first_entry;
    float inverse_reach; // Level 0 is used to the inverse of this distance, and each further level twice as far.
    int finest; // The first level in the table.
    int top; // The level that has one tile.
};

struct Ground {
    Pyramid of_heights;
    Pyramid of_image;
    vec4 sun; // Towards it: east, north and up.
    vec4 blank_color; // Of ground that has no data.
    vec4 zenith_color;
    ivec2 eye_lattice; // The lattice point nearest to the eye.
    vec2 eye_lattice_offset; // Metres east and north from the eye to it.
    ivec2 last_lattice; // The north-east corner. It is zero where there are no heights.
    ivec2 eye_texel; // The corner of a cell of the image that is nearest to the eye.
    vec2 eye_texel_offset; // Metres east and north from the eye to it.
    vec2 texels_per_metre;
    vec2 image_south_west; // Cells from `eye_texel` to the image's corners.
    vec2 image_north_east;
    float lattice_step; // Metres.
    float inverse_lattice_step;
    float eye_height;
    float exaggeration;
    float plane_drop; // Metres from the eye down to the plane.
    float detail_height; // Stands in for the eye's height above any point, in distances that choose patches.
    float detail_range; // Patches of level 0 are used to this distance, and each further level twice as far.
    float tile_height; // As `detail_height`, in the distances that choose tiles.
};

// They are copied once, as those of the frame are.
layout(set = 1, binding = 0, std140) uniform ground_block { Ground ground_uniforms; };
Ground ground = ground_uniforms;

layout(set = 1, binding = 1) uniform sampler2DArray heights;
// The slopes to the east and the north, the height in kilometres, and 1 within the data or 0 beyond it.
layout(set = 1, binding = 2) uniform sampler2DArray relief;
layout(set = 1, binding = 3) uniform sampler2DArray ground_image;
READ_WORDS(1, 5, tile_entries);

// A texel of a pool, in texture coordinates.
const float TEXEL_SIZE = 1.0 / (TILE_SIDE + 2u * TILE_BORDER);

// The level of tiles at some distance. Towards the end of its reach it blends into the next, so that nothing pops.
struct TileLevel {
    int level;
    float blend;
};

// `position` is in metres from the eye. `ground/detail.rs` follows the same rule.
TileLevel tile_level_at(vec2 position, Pyramid pyramid) {
    float reaches = max(length(vec3(position, ground.tile_height)) * pyramid.inverse_reach, 0.5);
    int bits = floatBitsToInt(reaches);
    int level = (bits >> 23) - 126;
    float share_of_reach = intBitsToFloat(bits & 0x7fffff | 126 << 23);
    bool blends = level >= pyramid.finest && level < pyramid.top;
    float blend = blends ? clamp(5.0 * share_of_reach - 4.0, 0.0, 1.0) : 0.0;
    return TileLevel(clamp(level, pyramid.finest, pyramid.top), blend);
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
    vec2 steps = vec2(from_corner & int(SUBDIVISIONS - 1u)) + offset;
    return place_of(from_corner >> findMSB(SUBDIVISIONS), steps * (1.0 / SUBDIVISIONS));
}

// Lattice steps from `eye_lattice` to a position in metres east and north of the eye.
vec2 lattice_offset_of(vec2 position) {
    return (position - ground.eye_lattice_offset) * ground.inverse_lattice_step;
}

// The place in the heights that is nearest to a position in metres east and north of the eye.
Place nearest_in_heights(vec2 position) {
    vec2 to_last = vec2(ground.last_lattice - ground.eye_lattice);
    vec2 offset = clamp(lattice_offset_of(position), vec2(-ground.eye_lattice), to_last);
    return place_in_heights(ground.eye_lattice, offset);
}

// A place in a pool.
struct Texel {
    bool exists;
    vec2 position; // In texels of the tile, its border included.
    float slot;
    float per_cell; // The texels that a cell of level 0 spans.
};

Texel find_texel(Pyramid pyramid, int level, Place place) {
    uvec2 tile = uvec2(place.cell >> (level + findMSB(TILE_SIDE)));
    uvec2 laps = tile >> pyramid.table_bits;
    uvec2 within = tile - (laps << pyramid.table_bits);
    uint row = (uint(level - pyramid.finest) << pyramid.table_bits.y) + within.y;
    uint index = pyramid.first_entry + (row << pyramid.table_bits.x) + within.x;
    TileEntry entry = unpack_tile_entry(WORD(tile_entries, index));
    float per_cell = intBitsToFloat(127 - entry.level << 23);
    vec2 cells = vec2(place.cell & (int(TILE_SIDE) << entry.level) - 1) + place.rest;
    return Texel(entry.tag == tag_of(laps), cells * per_cell + float(TILE_BORDER), float(entry.slot), per_cell);
}

// The sampler cannot interpolate heights, since not every device filters 32-bit floats, and none with more than 8 bits
// of weight.
float height_of(Texel texel) {
    vec2 corner = floor(texel.position + 0.5);
    vec2 share = texel.position + 0.5 - corner;
    vec4 around = textureGather(heights, vec3(corner * TEXEL_SIZE, texel.slot));
    vec2 rows = around.wx + (around.zy - around.wx) * share.x;
    return rows.x + (rows.y - rows.x) * share.y;
}

// The height depends on the place alone, and not on the patch that asks. So there are no cracks, whichever tiles are
// there.
float height_at(Place place, TileLevel chosen) {
    // Most vertices need one level. Lavapipe skips the rounds of a loop, but not the body of an `if`.
    float height = 0.0;
    int last = chosen.level + int(chosen.blend > 0.0);
    for (int level = chosen.level; level <= last; ++level) {
        float found = height_of(find_texel(ground.of_heights, level, place));
        height += (found - height) * (level == chosen.level ? 1.0 : chosen.blend);
    }
    return height;
}

#endif
