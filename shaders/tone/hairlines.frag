#version 460
// Colours each pixel from the *tone* of the *hairlines*: a prefiltered image of the classes of
// lines that are far thinner than a pixel at its depth. It is drawn once under the lines' segments,
// and once over them if the style has hairlines on top. An invocation takes one pixel.
//
// The pixel's depth gives its *octave* of scale, and that its *band*, which has an image of its
// own: see `hairline_tone.glsl`. Where a band starts, it fades in over the one before.
//
// Writes: the premultiplied colour with haze, which is blended over the ground; and in
//         `tone_words`, requests for the tiles that the host must paint.

#include "common/haze.glsl"
#include "common/surface.glsl"
#include "tone/hairline_tone.glsl"

READ_SURFACES(2, 1);
layout(set = 2, binding = 2) uniform sampler2DArray tone;
UPDATE_WORDS(2, 3, tone_words);
READ_RECORDS(2, 4, sheets);
layout(set = 2, binding = 5) uniform sampler2DArray finest_tone;

// For the heatmap: writes how many samples the pixel fetched, in place of its colour.
layout(constant_id = 10) const bool COUNTS_TESTS = false;

#include "tone/sampling.glsl"

layout(location = 0) out vec4 color;

// The weight of a band against the one before it, where `share` of the way has been gone. The
// classes that join the tone are then also drawn from segments, with the rest of their ink. Two
// coats that lie on each other cover less than their sum, which the weight makes up for.
float weight_of_band(float share, float alpha_before, float alpha) {
    float joining = max(alpha - alpha_before, 0.0) / max(1.0 - alpha_before, 1e-3);
    return share / max(1.0 - (1.0 - share) * joining, 1e-3);
}

void main() {
    color = vec4(0.0);
    Surface surface = SURFACE_AT(surfaces, floor_to_int(gl_FragCoord.xy));
    float units = frame.tone_units_per_depth / surface.inverse_depth;
    if (is_sky(surface) || !is_in_any_band(units)) return;
    int octave = min((floatBitsToInt(units) >> 23) - 127, int(HAIRLINE_OCTAVES) - 1);
    // The bands are counted from 1.
    uint band = bitCount(band_starts << 31 - octave);
    bool starts_band = (band_starts >> octave & 1u) != 0u;
    float share = starts_band ? faded_in(units * power_of_two(-octave)) : 1.0;

    GroundPixel pixel = ground_pixel(gl_FragCoord.xy, surface);
    // Towards the horizon, the few slopes that face the eye would each ask for a fine tile. So the
    // finest level rises by up to one as the depth goes from 4 to 8 times the eye's height.
    float grazing = clamp(-2.0 - rough_log2(frame.clearance * surface.inverse_depth), 0.0, 1.0);
    float finest = rough_log2(units) + grazing;
    Sampling sampling = sampling_of(pixel, at_eye, 1.0 / frame.cell, 0.0, finest);
    uint level = min(level_of(sampling), HAIRLINE_OCTAVES - 1u);
    uint sheet = sheets_end - band * HAIRLINE_OCTAVES + level;
    uint tests = 0u;
    color = color_of_tone(sheet, sampling, tests);
    if (share < 1.0) {
        vec4 before = vec4(0.0);
        if (band > 1u) before = color_of_tone(sheet + HAIRLINE_OCTAVES, sampling, tests);
        color = mix(before, color, weight_of_band(share, before.a, color.a));
    }
    color = COUNTS_TESTS ? vec4(tests, 0, 0, 0) : hazed(color, pixel.position);
}
