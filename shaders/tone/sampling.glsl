// Reads a *tone*: a prefiltered image of fills or hairlines, which distant pixels show in place of
// edges or segments. It is a virtual texture. Its *sheets* are each half as fine as the one before,
// and are cut into *tiles* of TILE_SIDE texels. A sheet's *level* is the binary logarithm of its
// texel's side, in the tone's *units*. Pixels request the tiles that they read, and the host makes
// those resident.
//
// The includer declares `tone`, `sheets` and `tone_words`, which all tones share. `tone` is an image
// array with a layer for each resident tile. A layer has a border of its neighbours' texels, and one
// further mip level, so that all samples of a pixel can come from one tile. `tone_words` holds the
// feedback and the page table, and is reset for each frame:
//
//   TONE_REQUEST_COUNT   how many tiles the pixels have requested
//   TONE_MISSES          how many of those are not resident, so that a coarser one stands in
//   TONE_REQUESTS + n    the number of each requested tile
//   TONE_LAYERS + n      for tile number n: its layer plus 1, or 0 if it is not resident; and the
//                        bit IS_REQUESTED
//
// A pixel's *footprint* is the ground that it covers.

#ifndef SAMPLING_GLSL
#define SAMPLING_GLSL

#include "common/filtering.glsl"
#include "common/subgroups.glsl"

const float MOST_SAMPLES = 4.0; // A footprint that would need more takes a coarser level.
const uint IS_REQUESTED = 1u << 31;
const float LAYER_SIDE = float(TILE_SIDE + 2u * TILE_BORDER); // Texels.

// The host's `Sheet` describes the fields.
struct Sheet {
    uint first_tile;
    ivec2 tiles;
    int level;
    uint stand_in;
};

Sheet unpack_sheet(uvec4 record) {
    return Sheet(record.x, ivec2(record.y & 0xffffu, record.y >> 16), int(record.z), record.w);
}

// An anisotropic filter: trilinear samples in a row along the footprint. Most pixels take one
// sample, of one level.
struct Sampling {
    vec2 place; // The pixel's centre, in units from the tone's south-west corner.
    float level; // Its fraction is the weight of the next coarser level.
    float count; // The number of samples.
    vec2 step; // The units from one sample to the next.
};

// `at_eye` is the eye's place, and `per_metre` the units in a metre. The level is chosen for the
// share `sharper` of the footprint's width, and for no texels under `finest` units.
//
// `along` and `across` are the footprint's length and width. There is a sample for each 2.5 widths of
// length, and a texel is at least 0.6 of the step between two samples. Two levels are blended only in
// the middle 40 % of each octave. All three figures are tuned.
Sampling sampling_of(GroundPixel pixel, vec2 at_eye, float per_metre, float sharper, float finest) {
    vec2 column = pixel.per_column * per_metre;
    vec2 row = pixel.per_row * per_metre;
    vec2 longer = dot(column, column) > dot(row, row) ? column : row;
    float along = length(longer) + 1e-20;
    float across = max(sharper * abs(cross_2d(column, row)) / along, finest);
    float count = clamp(ceil(0.4 * along / across), 1.0, MOST_SAMPLES);
    float level = rough_log2(max(across, 0.6 * along / count));
    return Sampling(
        at_eye + pixel.position * per_metre,
        floor(level) + clamp(2.5 * fract(level) - 0.75, 0.0, 1.0), count, longer / count);
}

uint level_of(Sampling sampling) {
    return floor_to_int(sampling.level);
}

// Where a place lies on one sheet.
struct InTile {
    uint number; // The tile's number among those of all sheets.
    // Texture coordinates in the tile's layer. They pass 0 or 1 only far outside the tone.
    vec2 place;
    float per_unit; // Their change for one unit.
};

// Outside the sheet, a place gets the nearest tile.
InTile in_tile(vec2 place, Sheet sheet) {
    float texels_a_unit = intBitsToFloat(127 - sheet.level << 23);
    vec2 tiles = place * (texels_a_unit / float(TILE_SIDE));
    vec2 tile = clamp(floor(tiles), vec2(0.0), max(vec2(sheet.tiles - 1), 0.0));
    ivec2 whole = floor_to_int(tile);
    return InTile(
        sheet.first_tile + whole.y * sheet.tiles.x + whole.x,
        (tiles - tile) * (float(TILE_SIDE) / LAYER_SIDE) + float(TILE_BORDER) / LAYER_SIDE,
        texels_a_unit / LAYER_SIDE);
}

// Requests a tile. Only the pixel that is first to set its bit lists it, and counts it if it is
// missing.
void request_tile(uint number) {
    uint word = ATOMIC(Or, tone_words, TONE_LAYERS + number, IS_REQUESTED);
    if (word >= IS_REQUESTED) return;
    uint index = ATOMIC(Add, tone_words, TONE_REQUEST_COUNT, 1u);
    if (index < MAX_TONE_TILES) STORE_WORD(tone_words, TONE_REQUESTS + index, number);
    if (word == 0u) ATOMIC(Add, tone_words, TONE_MISSES, 1u);
}

// A pixel's colour in a sheet, premultiplied and filtered along its footprint. `tests` counts the
// samples, for the *heatmap*, a picture of each pixel's cost.
vec4 color_of_tone(uint sheet_index, Sampling sampling, inout uint tests) {
    Sheet sheet = unpack_sheet(RECORD(sheets, sheet_index));
    InTile tile = in_tile(sampling.place, sheet);
    if (sheet.tiles.x == 0 || any(greaterThanEqual(abs(tile.place - 0.5), vec2(0.5)))) {
        return vec4(0.0);
    }
    uint word = ATOMIC_LOAD(tone_words, TONE_LAYERS + tile.number);
    if (word < IS_REQUESTED) request_tile(tile.number);
    // The stand-ins lead to a tile that is always resident, so this ends.
    while ((word & ~IS_REQUESTED) == 0u && sheet.stand_in != sheet_index) {
        sheet_index = sheet.stand_in;
        sheet = unpack_sheet(RECORD(sheets, sheet_index));
        tile = in_tile(sampling.place, sheet);
        word = ATOMIC_LOAD(tone_words, TONE_LAYERS + tile.number);
    }
    float layer = float(int(word & ~IS_REQUESTED)) - 1.0;

    // `offset` counts steps from the pixel's centre. Mip level 0 of a layer has the sheet's level.
    vec4 sum = vec4(0.0);
    float offset = 0.5 - 0.5 * sampling.count;
    do {
        vec2 place = tile.place + offset * tile.per_unit * sampling.step;
        sum += textureLod(tone, vec3(place, layer), sampling.level - float(sheet.level));
        tests++;
    } while (++offset < 0.5 * sampling.count);
    return sum / sampling.count;
}

#endif
