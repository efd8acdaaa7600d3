// Reading the tone: an image of the fills as they look from afar. `index/fills/tone.rs` says what it holds.

#ifndef TONE_GLSL
#define TONE_GLSL

#include "common/filtering.glsl"
#include "fills/fill_frame.glsl"

// A mip level and its filter together are wider than a pixel. This share of the footprint gives about a pixel's blur.
const float SHARPER = 0.7;
const float MOST_SAMPLES = 4.0;

// Anisotropic filtering for a device that has none. Most pixels take one sample, of one mip level.
vec4 spread_samples(sampler2D tone, vec2 place, vec2 per_column, vec2 per_row, inout uint tests) {
    vec2 size = vec2(textureSize(tone, 0));
    vec2 column = per_column * size;
    vec2 row = per_row * size;
    vec2 longer = dot(column, column) > dot(row, row) ? column : row;
    float along = length(longer) + 1e-20;
    float across = max(SHARPER * abs(column.x * row.y - column.y * row.x) / along, 1.0);
    float count = clamp(ceil(0.4 * along / across), 1.0, MOST_SAMPLES);
    float level = log2(max(across, 0.6 * along / count));
    level = floor(level) + clamp(2.5 * fract(level) - 0.75, 0.0, 1.0);
    vec2 step = longer / (size * count);
    vec4 sum = vec4(0.0);
    float offset = 0.5 - 0.5 * count;
    // The condition always holds. Without it, an older lavapipe adds a sample for pixels that leave the loop early.
    if (along > 0.0) do {
        sum += textureLod(tone, place + offset * step, level);
        tests++;
    } while (++offset < 0.5 * count);
    return sum / count;
}

vec4 color_of_tone(sampler2D tone, bool spreads_samples, Surface surface, inout uint tests) {
    GroundPixel pixel = ground_pixel(gl_FragCoord.xy, surface);
    vec2 place = fill_frame.tone_at_eye + pixel.position * fill_frame.tone_per_metre;
    vec2 per_column = pixel.per_column * fill_frame.tone_per_metre;
    vec2 per_row = pixel.per_row * fill_frame.tone_per_metre;
    float share = share_on_image(place, per_column, per_row);
    if (spreads_samples) return share * spread_samples(tone, place, per_column, per_row, tests);
    tests++;
    return share * textureGrad(tone, place, SHARPER * per_column, SHARPER * per_row);
}

#endif
