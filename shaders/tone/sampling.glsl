// Reads a *tone*: a prefiltered image of fills or hairlines, which distant pixels show in place of
// edges or segments. It is a virtual texture. Its *sheets* are each half as fine as the one before,
// and are cut into *tiles* of TILE_SIDE texels. A sheet's *level* is the binary logarithm of its
// texel's side, in the tone's *units*. Pixels request the tiles that they read, and the host makes
// those resident.
//
// The includer declares COUNTS_TESTS, and `tone`, `finest_tone`, `sheets` and `tone_words`, which
// all tones share. `tone` is an image array with a layer for each resident tile. A layer has a
// border of its neighbours' texels, and one further mip level, so that all samples of a pixel can
// come from one tile. `tone_words` holds the feedback and the page table, and is reset for each
// frame:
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
#include "tone/sheet.glsl"

const uint IS_REQUESTED = 1u << 31;
const float LAYER_SIDE = float(TILE_SIDE + 2u * TILE_BORDER); // Texels.

// An anisotropic filter: trilinear samples in a row along the footprint. Most pixels take one
// sample, of one level.
struct Sampling {
    vec2 place; // The pixel's centre, in units from the tone's south-west corner.
    float level; // Its fraction is the weight of the next coarser level.
    float count; // The number of samples, up to 4.
    float weight; // One over that.
    vec2 step; // The units from one sample to the next.
};

// `at_eye` is the eye's place, and `per_metre` the units in a metre. The level is that of the
// footprint's width plus `bias`, and at least `finest`.
//
// `along` and `across` are the binary logarithms of the footprint's length and width. There is a
// sample for each 2.5 widths of length, and a texel is at least 0.6 of the step between two
// samples. Two levels are blended only over 15 % of each octave, near its middle. All three figures
// are tuned.
Sampling sampling_of(GroundPixel pixel, vec2 at_eye, float per_metre, float bias, float finest) {
    vec2 column = pixel.per_column * per_metre;
    vec2 row = pixel.per_row * per_metre;
    vec2 longer = dot(column, column) > dot(row, row) ? column : row;
    float along = 0.5 * rough_log2(dot(longer, longer));
    float across = max(rough_log2(abs(cross_2d(column, row))) - along + bias, finest);
    float widths = along - across;
    float count = widths < log2(2.5) ? 1.0 : widths < log2(5.0) ? 2.0 : 4.0;
    float weight = uintBitsToFloat(2u * floatBitsToUint(1.0) - floatBitsToUint(count));
    float level = max(across, along + log2(0.6) - rough_log2(count));
    return Sampling(
        at_eye + pixel.position * per_metre,
        floor(level) + clamp((fract(level) - 0.45) * (1.0 / 0.15), 0.0, 1.0), count, weight,
        longer * weight);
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

// `mip_level` counts from the level of the layer's tile. Lavapipe, Mesa's driver for CPUs, samples
// in half the time through a view that has only the first.
vec4 sample_tone(vec3 place, float mip_level) {
    if (mip_level <= 0.0) return textureLod(finest_tone, place, 0.0);
    return textureLod(tone, place, mip_level);
}

// A pixel's colour in a sheet, premultiplied and filtered along its footprint. `tests` counts the
// samples, for the *heatmap*, a picture of each pixel's cost.
vec4 color_of_tone(uint sheet_index, Sampling sampling, inout uint tests) {
    Sheet sheet = unpack_sheet(RECORD(sheets, sheet_index));
    InTile tile = in_tile(sampling.place, sheet);
    vec2 from_middle = abs(tile.place - 0.5);
    if (sheet.tiles.x == 0 || max(from_middle.x, from_middle.y) >= 0.5) return vec4(0.0);
    uint word = ATOMIC_LOAD(tone_words, TONE_LAYERS + tile.number);
    // Nearly all pixels find a tile that is resident, and that another has requested.
    if (word <= IS_REQUESTED) {
        if (word < IS_REQUESTED) request_tile(tile.number);
        // The stand-ins end at a sheet that names itself.
        while ((word & ~IS_REQUESTED) == 0u && sheet.stand_in != sheet_index) {
            sheet_index = sheet.stand_in;
            sheet = unpack_sheet(RECORD(sheets, sheet_index));
            tile = in_tile(sampling.place, sheet);
            word = ATOMIC_LOAD(tone_words, TONE_LAYERS + tile.number);
        }
        // This frame is drawn again, or else it is a window's very first.
        if ((word & ~IS_REQUESTED) == 0u) return vec4(0.0);
    }

    vec2 step = tile.per_unit * sampling.step;
    vec3 place = vec3(
        tile.place - (0.5 * sampling.count - 0.5) * step, float(int(word & ~IS_REQUESTED)) - 1.0);
    float mip_level = sampling.level - float(sheet.level);
    vec4 sum = sample_tone(place, mip_level);
    float taken = 1.0;
    if (taken < sampling.count) do {
        sum += sample_tone(vec3(place.xy + taken * step, place.z), mip_level);
    } while (++taken < sampling.count);
    if (COUNTS_TESTS) tests += uint(sampling.count);
    return sum * sampling.weight;
}

#endif
