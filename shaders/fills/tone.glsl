// Reads the *tone*: a prefiltered image of the filled polygons, which distant pixels of
// `paint.frag` show in place of edges. It is a virtual texture. Its *levels* are each half as fine
// as the one before, and are cut into *tiles* of TILE_SIDE texels. Pixels request the tiles that
// they read, and the host makes those resident.
//
// The includer declares `tone` and `tone_words`. `tone` is an image array with a layer for each
// resident tile. A layer has a border of its neighbours' texels, and one further mip level, so that
// all samples of a pixel can come from one tile. `tone_words` holds the feedback and the page
// table, and is reset for each frame:
//
//   TONE_REQUEST_COUNT   how many tiles the pixels have requested
//   TONE_MISSES          how many of those are not resident, so that a coarser one stands in
//   TONE_REQUESTS + n    the number of each requested tile
//   TONE_LAYERS + n      for tile number n: its layer plus 1, or 0 if it is not resident; and the
//                        bit IS_REQUESTED
//
// A pixel's *footprint* is the ground that it covers.

#ifndef TONE_GLSL
#define TONE_GLSL

#include "common/filtering.glsl"
#include "fills/fill_frame.glsl"

// A mip level and its filter together are wider than a pixel. So the level is chosen for this share
// of the footprint's width, a tuned value that gives about a pixel's blur.
const float SHARPER = 0.7;
const float MOST_SAMPLES = 4.0; // A footprint that would need more takes a coarser level.
const uint IS_REQUESTED = 1u << 31;
const float LAYER_SIDE = float(TILE_SIDE + 2u * TILE_BORDER); // Texels.

// An anisotropic filter: trilinear samples in a row along the footprint. Most pixels take one
// sample, of one level.
struct Sampling {
    float level; // Its fraction is the weight of the next coarser level.
    float count; // The number of samples.
    vec2 step; // From one sample to the next, in texels of the finest level.
};

// `column` and `row` are the steps to the next pixels, in texels of the finest level. `along` and
// `across` are the footprint's length and width. There is a sample for each 2.5 widths of length,
// and a texel is at least 0.6 of the step between two samples. Two levels are blended only in the
// middle 40 % of each octave. All three figures are tuned.
Sampling sampling_of(vec2 column, vec2 row) {
    vec2 longer = dot(column, column) > dot(row, row) ? column : row;
    float along = length(longer) + 1e-20;
    float across = max(SHARPER * abs(cross_2d(column, row)) / along, 1.0);
    float count = clamp(ceil(0.4 * along / across), 1.0, MOST_SAMPLES);
    float level = rough_log2(max(across, 0.6 * along / count));
    return Sampling(
        floor(level) + clamp(2.5 * fract(level) - 0.75, 0.0, 1.0), count, longer / count);
}

// Where a place lies on one level of the tone.
struct InTile {
    uint number; // The tile's number among those of all levels.
    // Texture coordinates in the tile's layer. They pass 0 or 1 only far outside the tone.
    vec2 place;
};

// `texels` is a place in texels of the finest level. Outside the tone it gets the nearest tile.
InTile in_tile(vec2 texels, uint level) {
    // This is the number of the level's first tile, and its columns and rows of tiles.
    uvec3 tiles = RECORD(fill_tables, FILL_TABLE_TONE_LEVELS + level).xyz;
    vec2 on_level = texels / float(1u << level);
    vec2 tile = clamp(floor(on_level / float(TILE_SIDE)), vec2(0.0), vec2(tiles.yz - 1u));
    vec2 place = (on_level - tile * float(TILE_SIDE) + float(TILE_BORDER)) / LAYER_SIDE;
    uvec2 whole = floor_to_int(tile);
    return InTile(tiles.x + whole.y * tiles.y + whole.x, place);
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

// The tone at this pixel, premultiplied and filtered along its footprint. `tests`
// counts the samples, for the *heatmap*, a
// picture of each pixel's cost.
vec4 color_of_tone(Surface surface, inout uint tests) {
    GroundPixel pixel = ground_pixel(gl_FragCoord.xy, surface);
    vec2 texels = fill_frame.tone_at_eye + pixel.position * fill_frame.tone_per_metre;
    vec2 per_column = pixel.per_column * fill_frame.tone_per_metre;
    vec2 per_row = pixel.per_row * fill_frame.tone_per_metre;
    Sampling sampling = sampling_of(per_column, per_row);

    uint level = min(uint(floor_to_int(sampling.level)), fill_frame.last_tone_level);
    InTile tile = in_tile(texels, level);
    bool is_on_tone = all(lessThan(abs(tile.place - 0.5), vec2(0.5)));
    uint word = ATOMIC_LOAD(tone_words, TONE_LAYERS + tile.number);
    if (is_on_tone && word < IS_REQUESTED) request_tile(tile.number);
    // Climb to the first coarser tile that is resident. The levels that have only one tile always
    // are, so this ends.
    if (is_on_tone && (word & ~IS_REQUESTED) == 0u) do {
        tile = in_tile(texels, ++level);
        word = ATOMIC_LOAD(tone_words, TONE_LAYERS + tile.number);
    } while ((word & ~IS_REQUESTED) == 0u && level < fill_frame.last_tone_level);
    float layer = float(word & ~IS_REQUESTED) - 1.0;
    float per_texel = 1.0 / (float(1u << level) * LAYER_SIDE);

    // `offset` counts steps from the pixel's centre. In a layer, mip level 0 is `level`.
    vec4 sum = vec4(0.0);
    float offset = 0.5 - 0.5 * sampling.count;
    if (is_on_tone) do {
        vec2 place = tile.place + offset * per_texel * sampling.step;
        sum += textureLod(tone, vec3(place, layer), sampling.level - float(level));
        tests++;
    } while (++offset < 0.5 * sampling.count);
    return sum / sampling.count;
}

#endif
