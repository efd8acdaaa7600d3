#version 460
// Colours each pixel from the *tone* of the *hairlines*: a prefiltered image of the classes of lines
// that are far thinner than a pixel at its depth. It is drawn once under the lines' segments, and
// once over them if the style has hairlines on top. An invocation takes one pixel.
//
// The pixel's depth gives its *octave* of scale, and that its *band*, which has an image of its own:
// see `hairline_tone.glsl`. Where a band starts, it fades in over the one before.
//
// Writes: the premultiplied colour with haze, which is blended over the ground; and in `tone_words`,
//         requests for the tiles that the host must paint.

#define SHARES_LOADS
#include "common/subgroups.glsl"
#include "common/haze.glsl"
#include "common/surface.glsl"
#include "tone/hairline_tone.glsl"

READ_SURFACES(2, 1);
layout(set = 2, binding = 2) uniform sampler2DArray tone;
UPDATE_WORDS(2, 3, tone_words);
READ_SCALAR_RECORDS(2, 4, sheets);

#include "tone/sampling.glsl"

// For the heatmap: writes how many samples the pixel fetched, in place of its colour.
layout(constant_id = 10) const bool COUNTS_TESTS = false;

layout(location = 0) out vec4 color;

// The share of a footprint's width that a sheet is chosen for.
const float SHARPER = 1.0;

void main() {
    color = vec4(0.0);
    Surface surface = SURFACE_AT(surfaces, floor_to_int(gl_FragCoord.xy));
    float units = frame.tone_units_per_depth / surface.inverse_depth;
    if (is_sky(surface) || units < power_of_two(findLSB(band_starts))) return;
    int octave = min((floatBitsToInt(units) >> 23) - 127, int(HAIRLINE_OCTAVES) - 1);
    // The bands are counted from 1.
    uint band = bitCount(band_starts << 31 - octave);
    float share = (band_starts >> octave & 1u) != 0u ? faded_in(units * power_of_two(-octave)) : 1.0;

    GroundPixel pixel = ground_pixel(gl_FragCoord.xy, surface);
    Sampling sampling = sampling_of(pixel, at_eye, 1.0 / frame.cell, SHARPER, power_of_two(octave));
    uint level = min(level_of(sampling), HAIRLINE_OCTAVES - 1u);
    uint tests = 0u;
    // A second turn takes the band before, with the share that is left.
    float left = 1.0;
    do {
        color += share * color_of_tone(sheets_end - band * HAIRLINE_OCTAVES + level, sampling, tests);
        left -= share;
        share = left;
    } while (left > 0.0 && --band > 0u);
    color = COUNTS_TESTS ? vec4(tests, 0, 0, 0) : hazed(color, pixel.position);
}
