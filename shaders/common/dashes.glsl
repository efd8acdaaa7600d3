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

// The share of the stretch from `phase - blur` to `phase + blur` that dashes cover. Both are in double periods.
//
// As `merging` goes from 0 to 1, the two copies of each dash slide together and become one dash of the double period.
// Fading from one pattern to the other would leave grey dashes in a still picture.
float dash_share(Dashes dashes, float phase, float blur, float merging) {
    vec2 ends = phase + vec2(blur, -blur);
    vec4 lengths = 0.5 * dashes.lengths;
    vec4 first_starts = mix(0.5 * dashes.starts, dashes.starts, merging);
    vec4 second_starts = mix(0.5 * dashes.starts + 0.5, dashes.starts + lengths, merging);
    vec4 inked = vec4(0.0);
    for (int dash = 0; dash < 4; dash++) {
        inked += clamp(fract(ends).xyxy - vec2(first_starts[dash], second_starts[dash]).xxyy, 0.0, lengths[dash]);
    }
    vec2 before = floor(ends) * dashes.duty + inked.xy + inked.zw;
    // A box filter alone would let a pattern near the pixel's size shimmer.
    return mix((before.x - before.y) / (2.0 * blur), dashes.duty, smoothstep(0.125, 0.25, blur * (2.0 - merging)));
}

#endif
