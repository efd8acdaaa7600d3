// The dash pattern of a class. `render/pens.rs` packs it.

#ifndef DASHES_GLSL
#define DASHES_GLSL

#include "common/frame.glsl"

struct Dashes {
    vec4 starts; // Of up to four dashes, as shares of the period.
    vec4 lengths;
    float octave; // The log2 of the period in cells: at the styled width, or for pixel widths at a metre a pixel.
    float duty; // The share of the period that is inked.
};

Dashes unpack_dashes(uvec4 first, uvec4 second, uvec4 third) {
    return Dashes(uintBitsToFloat(first), uintBitsToFloat(second), uintBitsToFloat(third.x), uintBitsToFloat(third.y));
}

Dashes dashes_of(uint class_index) {
    uint first = TABLE_DASHES + 3u * class_index;
    return unpack_dashes(RECORD(tables, first), RECORD(tables, first + 1u), RECORD(tables, first + 2u));
}

// The share of the stretch from `phase - blur` to `phase + blur` that dashes cover. Both are in periods. The x and the
// y of each are two separate questions, since two periods are always blended.
vec2 dash_share(Dashes dashes, vec2 phase, vec2 blur) {
    vec4 ends = phase.xyxy + vec4(blur, -blur);
    vec4 before = floor(ends) * dashes.duty;
    for (int dash = 0; dash < 4; dash++) before += clamp(fract(ends) - dashes.starts[dash], 0.0, dashes.lengths[dash]);
    // A box filter alone would let a pattern near the pixel's size shimmer.
    return mix((before.xy - before.zw) / (2.0 * blur), vec2(dashes.duty), smoothstep(0.125, 0.25, blur));
}

#endif
