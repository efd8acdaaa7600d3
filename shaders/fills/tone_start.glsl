// Where the filled polygons pass from their edges to the *tone*, the prefiltered image that distant
// pixels show. The *lens* is a circle on the ground with a tolerance of its own for simplification,
// in which the tone starts at another depth.

#ifndef TONE_START_GLSL
#define TONE_START_GLSL

#include "common/surface.glsl"

// The host's `ToneStart` mirrors this.
struct ToneStart {
    // The inverse depth at which the tone starts to fade in, outside the lens (x) and inside it
    // (y). It is 0 for never.
    vec2 inverse_depths;
    vec2 lens_centre; // Metres from the eye, to the camera's right and ahead.
    float lens_radius; // Metres.
};

// Beyond this share of tone, a pixel takes nothing from edges.
const float ALL_TONE = 0.999;

// The share of a pixel's colour that comes from the tone, from 0 to 1. `centre` is in pixels. The
// tone fades in while the depth grows by TONE_FADE_PERCENT. Over the two pixels outside the rim of
// the lens, the share blends from that inside to that outside.
float share_of_tone(ToneStart start, vec2 centre, Surface surface) {
    float depth = 1.0 / surface.inverse_depth;
    vec2 shares = clamp(
        (depth * start.inverse_depths - 1.0) * (100.0 / float(TONE_FADE_PERCENT)), 0.0, 1.0);
    if (!HAS_LENS) return shares.x;
    float to_lens = distance(ray_at(centre).xy * depth, start.lens_centre);
    float pixels_inside = (start.lens_radius - to_lens) * surface.inverse_depth * frame.focal;
    return mix(shares.x, shares.y, clamp(0.5 * pixels_inside + 1.0, 0.0, 1.0));
}

// Whether a pixel may take any colour from edges. The limit is halfway from ALL_TONE to 1, since
// `paint.frag` may round the share differently.
bool may_show_edges(ToneStart start, vec2 centre, Surface surface) {
    const float MOST_TONE = 0.5 * (1.0 + ALL_TONE);
    if (HAS_LENS) return share_of_tone(start, centre, surface) < MOST_TONE;
    return surface.inverse_depth * (1.0 + MOST_TONE * float(TONE_FADE_PERCENT) / 100.0)
        > start.inverse_depths.x;
}

#endif
