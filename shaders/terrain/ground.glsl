// Descriptor set 1 of the terrain's passes, and the look-up of heights in it. The terrain's mesh,
// the flat plane around it, the shading and the sky share it. The host's `GroundUniforms` mirrors
// `Ground`.
//
// The heights and the ground's image are each a *pyramid* of square *tiles*. A tile has TILE_SIDE
// *cells* a side, with one sample in each, and a border of TILE_BORDER from its neighbours for
// filtering. Each level's cells are twice as wide as those of the level before. The resident tiles
// lie in a *pool*, an image array with one tile in each *slot*, and the table `tile_entries` says
// in which. A place in a pyramid is counted in cells of level 0 from its corner, as an integer and
// a fraction, since a float alone would not tell a country's centimetres apart.
//
// The mesh is made of square *patches*, whose vertices lie on the *lattice*: SUBDIVISIONS points
// for each height sample of level 0 along each axis, counted from the first sample.

#ifndef GROUND_GLSL
#define GROUND_GLSL

#include "common/frame.glsl"
#include "terrain/tile_records.glsl"

// The tiles that a frame has of the heights, or of the image.
struct Pyramid {
    uvec2 table_bits; // The table of each level has 2 to these powers of columns and rows.
    uint first_entry; // Where the table of the finest level starts in `tile_entries`.
    // Level 0 is used up to its *reach* from the eye, and each further level twice as far. This is
    // one over that reach in metres.
    float inverse_reach;
    int finest; // The first level in the table.
    int top; // The level that has one tile.
};

struct Ground {
    Pyramid of_heights;
    Pyramid of_image;
    vec4 sun; // The direction to the sun: east, north and up.
    vec4 blank_color; // The colour of ground that has no data.
    vec4 zenith_color; // The sky's colour before haze.
    ivec2 eye_lattice; // The lattice point nearest to the eye.
    vec2 eye_lattice_offset; // Metres east and north from the eye to it.
    ivec2 last_lattice; // The lattice's north-east corner. It is zero where there are no heights.
    ivec2 eye_texel; // The corner of a cell of the image that is nearest to the eye.
    vec2 eye_texel_offset; // Metres east and north from the eye to it.
    vec2 texels_per_metre; // The image's cells of level 0 in a metre, east and north.
    vec2 image_south_west; // Cells from `eye_texel` to the image's corners.
    vec2 image_north_east;
    float lattice_step; // Metres between two points of the lattice.
    float inverse_lattice_step;
    float eye_height; // Metres, on the scale of the exaggerated heights.
    float exaggeration; // The factor on all heights.
    float plane_drop; // Metres from the eye down to the plane.
    // Metres. Stands in for the eye's height above any point, in the distances that choose patches,
    // so that those depend only on the place on the map.
    float detail_height;
    // Patches of level 0 are used up to this many metres, and each further level twice as far.
    float detail_range;
    // Plays that part of `detail_height` in the distances that choose tiles. It is about how far
    // the nearest ground is.
    float tile_height;
};

layout(set = 1, binding = 0, std140) uniform ground_block { Ground ground; };

// The three pools. A tile of heights has the same slot in `heights` and in `relief`.
layout(set = 1, binding = 1) uniform sampler2DArray heights;
// For shading: the slopes to the east and the north, the height in kilometres, and 1 within the
// data or 0 beyond it.
layout(set = 1, binding = 2) uniform sampler2DArray relief;
layout(set = 1, binding = 3) uniform sampler2DArray ground_image;
READ_WORDS(1, 5, tile_entries);
// Mip level 0 of two of the pools. Most pixels of a close view need no
// other, and a CPU then samples in half the time.
layout(set = 1, binding = 6) uniform sampler2DArray finest_relief;
layout(set = 1, binding = 7) uniform sampler2DArray finest_image;

// The side of a pool's texel, in texture coordinates.
const float TEXEL_SIZE = 1.0 / (TILE_SIDE + 2u * TILE_BORDER);

// The pyramid level at some distance. In the last fifth of its reach a level blends into the next,
// so that nothing pops.
struct TileLevel {
    int level;
    float blend; // The weight of the next coarser level.
};

// `position` is in metres on the map from the eye. The host picks the tiles to load by the same
// rule.
TileLevel tile_level_at(vec2 position, Pyramid pyramid) {
    float reaches = max(length(vec3(position, ground.tile_height)) * pyramid.inverse_reach, 0.5);
    // This is `frexp`: `reaches` is a share between 0.5 and 1, times 2 to the power of the level.
    int bits = floatBitsToInt(reaches);
    int level = (bits >> 23) - 126;
    float share_of_reach = intBitsToFloat(bits & 0x7fffff | 126 << 23);
    bool blends = level >= pyramid.finest && level < pyramid.top;
    float blend = blends ? clamp(5.0 * share_of_reach - 4.0, 0.0, 1.0) : 0.0;
    return TileLevel(clamp(level, pyramid.finest, pyramid.top), blend);
}

// A place in a pyramid, in cells of level 0.
struct Place {
    ivec2 cell;
    vec2 rest; // From 0 to 1.
};

// The place that lies `offset` cells from the corner of a cell. The clamp keeps the horizon's huge
// offsets within an int.
Place place_of(ivec2 cell, vec2 offset) {
    vec2 whole = floor(clamp(offset, -1e9, 1e9));
    return Place(cell + wide_floor_to_int(whole), clamp(offset - whole, 0.0, 1.0));
}

// The place in the heights that lies `offset` lattice steps from a point of the lattice. The
// lattice starts at the first sample, which is half a cell from the pyramid's corner.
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
    bool exists; // Whether the table has the tile, or an ancestor that stands in for it.
    vec2 position; // In texels of the tile, its border included.
    float slot; // A float, as the layer of a texture coordinate is.
    float per_cell; // The texels that a cell of level 0 spans.
};

// Looks a place up on one level, with one fetch. The tiles' columns and rows wrap round that
// level's table, and an entry's tag says which of the tiles that share it is meant. The entry may
// name an ancestor of a missing tile, so the position within it follows from the entry's level.
Texel find_texel(Pyramid pyramid, int level, Place place) {
    uvec2 tile = uvec2(place.cell >> (level + findMSB(TILE_SIDE)));
    uvec2 wraps = tile >> pyramid.table_bits;
    uvec2 within = tile - (wraps << pyramid.table_bits);
    uint row = (uint(level - pyramid.finest) << pyramid.table_bits.y) + within.y;
    uint index = pyramid.first_entry + (row << pyramid.table_bits.x) + within.x;
    TileEntry entry = unpack_tile_entry(WORD(tile_entries, index));
    // This builds the float 2^-level from its exponent bits.
    float per_cell = intBitsToFloat(127 - entry.level << 23);
    vec2 cells = vec2(place.cell & (int(TILE_SIDE) << entry.level) - 1) + place.rest;
    return Texel(
        entry.tag == tag_of(wraps), cells * per_cell + float(TILE_BORDER), float(entry.slot),
        per_cell);
}

// The height in metres, interpolated bilinearly. The sampler cannot do that, since not every device
// filters 32-bit floats, and none with more than 8 bits of weight.
float height_of(Texel texel) {
    vec2 corner = floor(texel.position + 0.5);
    vec2 share = texel.position + 0.5 - corner;
    // A gather gives the south-west sample in w, then south-east in z, north-west in x and
    // north-east in y.
    vec4 around = textureGather(heights, vec3(corner * TEXEL_SIZE, texel.slot));
    vec2 rows = around.wx + (around.zy - around.wx) * share.x;
    return rows.x + (rows.y - rows.x) * share.y;
}

// The height, blended between two levels. It depends on the place alone, and not on the patch that
// asks. So the mesh has no cracks, whichever tiles are resident.
float height_at(Place place, TileLevel chosen) {
    float height = height_of(find_texel(ground.of_heights, chosen.level, place));
    if (chosen.blend > 0.0) {
        float coarser = height_of(find_texel(ground.of_heights, chosen.level + 1, place));
        height += (coarser - height) * chosen.blend;
    }
    return height;
}

#endif
