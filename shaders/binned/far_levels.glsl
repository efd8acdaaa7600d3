// Which far level a pixel draws. `index/far/` makes the levels, and `render/far_choice.rs` the numbers of the frame.
//
// Level n strays from the source by 2^n times the error of level 0. A pixel takes the coarsest level whose error does
// not show at its depth, and draws that level's far segments with the exact segments that the level does not stand in
// for. Those together are a layer, which is a whole picture of the map. Nearer than level 0, all is exact.
//
// So the choice is the pixel's own, and no gap can open between levels. A new layer fades in over the one before.

#ifndef FAR_LEVELS_GLSL
#define FAR_LEVELS_GLSL

#include "binned/depth_range.glsl"
#include "common/pen.glsl"

// A layer has faded in once the allowed error is this many times its own.
const float FADED_IN = 1.08;

// Lines far thinner than a pixel are too faint to show their course, and make a tone. Beyond the depth whose inverse
// this is, their allowed error grows with the square of the depth, up to MOST_TONE_ERROR times the usual one.
float inverse_tone_depth(Pen pen) {
    return pen.in_pixels ? 0.0 : frame.hairline_radius_per_depth / (pen.most_radius + 1e-20);
}

struct Layer {
    int level; // It is negative where all is exact.
    float opacity; // The layer before has the rest.
};

Layer layer_at(float depth, Pen pen) {
    if (!HAS_FAR_LEVELS) return Layer(-1, 1.0);
    float for_tone = clamp(depth * inverse_tone_depth(pen), 1.0, float(MOST_TONE_ERROR));
    // This is the allowed error, in times that of level 0. Its exponent is the level.
    float units = depth * frame.far_units_per_depth * for_tone;
    int bits = floatBitsToInt(min(units, FADED_IN * float(1u << frame.last_far_level)));
    float mantissa = intBitsToFloat(bits & 0x7fffff | floatBitsToInt(1.0));
    return Layer((bits >> 23) - 127, min((mantissa - 1.0) * (1.0 / (FADED_IN - 1.0)), 1.0));
}

// An exact segment is in all layers before its end level, and a far one only in the last of those.
bool is_in_layer(bool is_far, uint end_level, int level) {
    return is_far ? level + 1 == int(end_level) : level < int(end_level);
}

// The depths at which the allowed error is these many times that of level 0.
vec2 depths_at(vec2 units, Pen pen) {
    vec2 without_tone = units / frame.far_units_per_depth;
    vec2 share = inversesqrt(without_tone * inverse_tone_depth(pen) + 1e-20);
    return without_tone * clamp(share, 1.0 / float(MOST_TONE_ERROR), 1.0);
}

// The bits of the inverse depth at which the segments with this end level start to fade out.
int start_of_fading(uint end_level, Pen pen) {
    if (!HAS_FAR_LEVELS || end_level > frame.last_far_level) return 0;
    return floatBitsToInt(1.0 / depths_at(vec2(1u << end_level), pen).x);
}

// The inverse depths at which pixels draw a layer that has a segment.
DepthRange depths_of_layers(bool is_far, uint end_level, Pen pen) {
    if (!HAS_FAR_LEVELS) return ALL_DEPTHS;
    vec2 depths = depths_at(vec2(0.5, FADED_IN) * float(1u << end_level), pen);
    // A pixel chooses by the depth of its centre, and meets a line up to a pixel from there. This allows for ground
    // that is foreshortened 16 times. Beyond that, a pixel can miss the rim of a layer that has nearly faded out.
    float slack = 1.0 + 16.0 * frame.inverse_focal;
    float far = end_level > frame.last_far_level ? 0.0 : 1.0 / (depths.y * slack);
    return depth_range(far, is_far ? slack / depths.x : 3e38);
}

#endif
