// The dash pattern of a class of lines (a kind of line in the style), and its antialiased coverage
// in a pixel. `dash_cover` in `pixel.glsl` works out the arguments. The host packs each pattern
// into three records (uvec4) of the frame's array `tables`.
//
// The pattern's *period*, its length on the ground, is a power of two of *cells*, the unit of the
// map's integer grid. It follows the line's width on the ground, so it doubles now and then as the
// camera moves away.

#ifndef DASHES_GLSL
#define DASHES_GLSL

#include "common/frame.glsl"

struct Dashes {
    vec4 starts; // Where each of up to four dashes starts, as a share of the period.
    vec4 lengths; // Likewise a share of the period.
    // The log2 of the period in grid cells, at the styled width. For a width in pixels it holds at
    // a scale of one metre a pixel.
    float octave;
    float duty; // The share of the period that is inked.
};

Dashes unpack_dashes(uvec4 first, uvec4 second, uvec4 third) {
    return Dashes(
        uintBitsToFloat(first), uintBitsToFloat(second), uintBitsToFloat(third.x),
        uintBitsToFloat(third.y));
}

Dashes dashes_of(uint class_index) {
    uint first = TABLE_DASHES + 3u * class_index;
    return unpack_dashes(
        SCALAR_RECORD(tables, first), SCALAR_RECORD(tables, first + 1u),
        SCALAR_RECORD(tables, first + 2u));
}

// The share of the interval from `phase - blur` to `phase + blur` that dashes cover: a box filter.
// `phase` is the pixel's place along the line, and `blur` half of its extent there. The unit of
// both is a double period, which holds two copies of the pattern.
//
// As `merging` goes from 0 to 1, the two copies of each dash slide together and become one dash of
// the double period. Cross-fading the two patterns would leave grey dashes in a still picture.
float dash_share(Dashes dashes, float phase, float blur, float merging) {
    vec2 ends = phase + vec2(blur, -blur);
    vec4 lengths = 0.5 * dashes.lengths;
    vec4 first_starts = mix(0.5 * dashes.starts, dashes.starts, merging);
    vec4 second_starts = mix(0.5 * dashes.starts + 0.5, dashes.starts + lengths, merging);
    // Integrate the pattern from 0 to each end of the interval, and subtract. `inked` sums the
    // last, partial double period: xy for the first copy at both ends, and zw for the second.
    vec4 inked = vec4(0.0);
    for (int dash = 0; dash < 4; dash++) {
        vec4 past_start = fract(ends).xyxy - vec2(first_starts[dash], second_starts[dash]).xxyy;
        inked += clamp(past_start, 0.0, lengths[dash]);
    }
    vec2 before = floor(ends) * dashes.duty + inked.xy + inked.zw;
    // A box filter alone would let a pattern near the pixel's size shimmer, so such a pattern fades
    // to its mean as its period shrinks from 4 pixels to 2.
    return mix(
        (before.x - before.y) / (2.0 * blur), dashes.duty,
        smoothstep(0.125, 0.25, blur * (2.0 - merging)));
}

#endif
