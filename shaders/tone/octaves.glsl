// Where a class of lines passes from its segments to a *tone*, a prefiltered image. That happens
// once its lines are *hairlines*, far thinner than a pixel. The host's `hairline_plan.rs` chooses
// where.
//
// A pixel's *units* are its depth times `frame.tone_units_per_depth`: in an ordinary frame, its
// width in cells of the map's grid. Its *octave* is the whole part of their binary logarithm. A
// class's tone fades in at the start of one octave, while its segments fade out.

#ifndef OCTAVES_GLSL
#define OCTAVES_GLSL

#include "common/pen.glsl"

// A tone has faded in at this many times the depth at which it starts.
const float TONE_FADED_IN = 1.0 + float(TONE_FADE_PERCENT) / 100.0;

// 2 to a whole power.
float power_of_two(int exponent) {
    return intBitsToFloat(127 + exponent << 23);
}

// The inverse of the depth at which a class's tone starts, or 0 for never.
float inverse_tone_depth(Pen pen) {
    float inverse_depth = frame.tone_units_per_depth * power_of_two(-int(pen.tone_octave));
    return pen.tone_octave == NO_OCTAVE ? 0.0 : inverse_depth;
}

// How far a tone has faded in, at `times_start` times the depth at which it starts.
float faded_in(float times_start) {
    return clamp((times_start - 1.0) * (1.0 / (TONE_FADED_IN - 1.0)), 0.0, 1.0);
}

// The share of a class's ink that its segments give at a depth.
float share_of_segments(Pen pen, float depth) {
    return HAS_FAR_LEVELS ? 1.0 - faded_in(depth * inverse_tone_depth(pen)) : 1.0;
}

#endif
