// Reading the tone: an image of the fills as they look from afar. `index/fills/tone.rs` says what it holds. The
// includer declares the arrays `tone`, which has a layer for each tile that is on the device, and `tone_words`.
//
// A layer has a border of its neighbours' texels, and one mip level. `tone_words` is reset for each frame:
//
//   TONE_REQUEST_COUNT   how many tiles the pixels have asked for
//   TONE_MISSES          how many of those are not on the device, so that a coarser one stands in
//   TONE_REQUESTS + n    the number of each
//   TONE_LAYERS + n      for the tile of this number, 1 more than its layer or else 0, and the bit IS_REQUESTED

#ifndef TONE_GLSL
#define TONE_GLSL

#include "common/filtering.glsl"
#include "fills/fill_frame.glsl"

// A mip level and its filter together are wider than a pixel. This share of the footprint gives about a pixel's blur.
const float SHARPER = 0.7;
const float MOST_SAMPLES = 4.0;
const uint IS_REQUESTED = 1u << 31;
const float LAYER_SIDE = float(TILE_SIDE + 2u * TILE_BORDER);

// How a pixel's footprint is sampled. Most pixels take one sample, of one level.
struct Sampling {
    float level;
    float count;
    vec2 step; // From one sample to the next, in texels of the finest level.
};

// `column` and `row` are the steps to the next pixels, in texels of the finest level.
Sampling sampling_of(vec2 column, vec2 row) {
    vec2 longer = dot(column, column) > dot(row, row) ? column : row;
    float along = length(longer) + 1e-20;
    float across = max(SHARPER * abs(column.x * row.y - column.y * row.x) / along, 1.0);
    float count = clamp(ceil(0.4 * along / across), 1.0, MOST_SAMPLES);
    float level = log2(max(across, 0.6 * along / count));
    return Sampling(floor(level) + clamp(2.5 * fract(level) - 0.75, 0.0, 1.0), count, longer / count);
}

// Where a place lies on one level.
struct InTile {
    uint number;
    vec2 place; // In texture coordinates of the tile's layer. They pass 0 or 1 only far outside the tone.
};

InTile in_tile(vec2 texels, uint level) {
    // This is the number of the level's first tile, and its columns and rows of tiles.
    uvec3 tiles = RECORD(fill_tables, FILL_TABLE_TONE_LEVELS + level).xyz;
    vec2 on_level = texels / float(1u << level);
    vec2 tile = clamp(floor(on_level / float(TILE_SIDE)), vec2(0.0), vec2(tiles.yz - 1u));
    vec2 place = (on_level - tile * float(TILE_SIDE) + float(TILE_BORDER)) / LAYER_SIDE;
    return InTile(tiles.x + uint(tile.y) * tiles.y + uint(tile.x), place);
}

// The first pixel that needs a tile lists it.
void request_tile(uint number) {
    uint word = ATOMIC(Or, tone_words, TONE_LAYERS + number, IS_REQUESTED);
    if (word >= IS_REQUESTED) return;
    uint index = ATOMIC(Add, tone_words, TONE_REQUEST_COUNT, 1u);
    if (index < MAX_TONE_TILES) STORE_WORD(tone_words, TONE_REQUESTS + index, number);
    if (word == 0u) ATOMIC(Add, tone_words, TONE_MISSES, 1u);
}

// The tone, filtered along the pixel's footprint. Unless the colour `is_needed`, this asks for no tile.
vec4 color_of_tone(Surface surface, bool is_needed, inout uint tests) {
    GroundPixel pixel = ground_pixel(gl_FragCoord.xy, surface);
    vec2 texels = fill_frame.tone_at_eye + pixel.position * fill_frame.tone_per_metre;
    vec2 per_column = pixel.per_column * fill_frame.tone_per_metre;
    vec2 per_row = pixel.per_row * fill_frame.tone_per_metre;
    Sampling sampling = sampling_of(per_column, per_row);

    uint level = min(uint(sampling.level), fill_frame.last_tone_level);
    InTile tile = in_tile(texels, level);
    bool is_on_tone = is_needed && all(lessThan(abs(tile.place - 0.5), vec2(0.5)));
    uint word = ATOMIC_LOAD(tone_words, TONE_LAYERS + tile.number);
    if (is_on_tone && word < IS_REQUESTED) request_tile(tile.number);
    // The levels of one tile are always there, so this ends.
    if (is_on_tone && (word & ~IS_REQUESTED) == 0u) do {
        tile = in_tile(texels, ++level);
        word = ATOMIC_LOAD(tone_words, TONE_LAYERS + tile.number);
    } while ((word & ~IS_REQUESTED) == 0u && level < fill_frame.last_tone_level);
    float layer = float(word & ~IS_REQUESTED) - 1.0;
    float per_texel = 1.0 / (float(1u << level) * LAYER_SIDE);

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
