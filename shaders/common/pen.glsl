// Pens, and the width of a line at a given distance. A *class* is a kind of line that the style
// tells apart, such as motorways or footpaths. Its *pen* holds its width and the flags that say how
// it is drawn. The host packs each pen into one record (uvec4) of the frame's array `tables`, and
// its `WidthRule` mirrors the functions at the end of this file.
//
// A line's *radius* is half its width. It may change with the *scale*, which is the metres that a
// pixel spans at its distance. As the scale rises, a line may first grow on the ground so that it
// stays visible, and then fade out by getting thinner.
//
// A line is normally draped on the ground. A *traced* line is also projected to the screen and
// stroked there, so that slopes and flat views do not squeeze it.

#ifndef PEN_GLSL
#define PEN_GLSL

#include "common/frame.glsl"

struct Pen {
    uint class_index;
    bool in_pixels; // Whether the radii are pixels on the screen, and not metres on the ground.
    bool dashed;
    bool is_traced; // See `binned/trace.comp`.
    float radius; // The styled radius. It is zero for a class that is not drawn.
    float least_pixels; // The radius grows so that it stays this many pixels,
    float most_radius; // but not beyond this.
    float fade_rate; // The inverse of the scale at which the line is gone. 0 never fades.
    bool has_many_stripes; // Whether there are more than two colours from the centre to the edge.
    float inner_stripe; // The share of the radius that the first colour takes.
    // The octave of scale from which the class is drawn as a tone, or NO_OCTAVE. See
    // `tone/octaves.glsl`.
    uint tone_octave;
};

// The record's x holds `inner_stripe` in bits 0 to 15, the class in 16 to 22, the PEN_ flags, and
// `tone_octave` from bit 27 on. y is `radius` and w `fade_rate`. z has two half floats:
// `least_pixels`, and `most_radius` over `radius`. The HAS_ specialization constants make a flag
// constant false where the frame does not use its feature, so that its code is compiled out.
Pen unpack_pen(uvec4 record) {
    float radius = uintBitsToFloat(record.y);
    vec2 growth = unpackHalf2x16(record.z);
    bool in_pixels = HAS_PIXEL_WIDTHS && (record.x & PEN_PIXELS) != 0u;
    bool dashed = HAS_DASHES && (record.x & PEN_DASHED) != 0u;
    bool is_traced = HAS_TRACES && (record.x & PEN_TRACED) != 0u;
    float fade_rate = uintBitsToFloat(record.w);
    bool has_many_stripes = HAS_MANY_STRIPES && (record.x & PEN_MANY_STRIPES) != 0u;
    float inner_stripe = float(int(record.x & 0xffffu)) * (1.0 / 65535.0);
    return Pen(
        record.x >> 16 & 0x7fu, in_pixels, dashed, is_traced, radius, growth.x, radius * growth.y,
        fade_rate, has_many_stripes, inner_stripe, record.x >> 27);
}

Pen pen_of(uint class_index) {
    return unpack_pen(SCALAR_RECORD(tables, TABLE_PENS + class_index));
}

// A *group* is the stored segments of one class of the style that the map was preprocessed with. A
// later style may draw several groups as one class, so a table says which pen each group has now.
Pen pen_of_group(uint group) {
    return unpack_pen(SCALAR_RECORD(tables, TABLE_GROUP_PENS + group));
}

// The part of a pen that only some styles use. It has its own record, which other styles never
// fetch.
struct PenExtras {
    // A traced line in metres keeps this radius in pixels, however much it is foreshortened.
    float screen_radius;
    // The classes of one merge group have all their casings (outer stripes) beneath all their cores
    // (inner stripes). 0 is no group.
    uint merge_group;
    bool is_tinted; // Whether each segment picks its colour from the class's palette.
};

PenExtras unpack_pen_extras(uvec4 record) {
    return PenExtras(
        uintBitsToFloat(record.x), HAS_MERGED_CASINGS ? record.y : 0u, HAS_TINTS && record.z != 0u);
}

PenExtras extras_of(Pen pen) {
    return unpack_pen_extras(SCALAR_RECORD(tables, TABLE_PEN_EXTRAS + pen.class_index));
}

// The radius before fading. It never falls as the scale rises.
float grown_radius(Pen pen, float scale) {
    if (!HAS_DYNAMIC_WIDTHS) return pen.radius;
    return clamp(pen.least_pixels * (pen.in_pixels ? 1.0 : scale), pen.radius, pen.most_radius);
}

// The factor on the grown radius, which falls from 1 to 0 as the scale goes from half of that at
// which the line is gone to all of it. It never rises with the scale.
float fade_factor(Pen pen, float scale) {
    return HAS_DYNAMIC_WIDTHS ? 1.0 - smoothstep(0.5, 1.0, scale * pen.fade_rate) : 1.0;
}

// The radius that is drawn at a scale, in metres or in pixels as the pen's is.
float radius_at(Pen pen, float scale) {
    return grown_radius(pen, scale) * fade_factor(pen, scale);
}

// The radius of a traced line, in pixels. A line in metres that has stopped growing gets only
// TRACED_SHARE_PERCENT of the radius that it has when seen from above, so that a slight tilt needs
// no tracing.
float traced_radius(Pen pen, PenExtras extras, float scale) {
    float of_metres = min(
        0.01 * float(TRACED_SHARE_PERCENT) * pen.most_radius / scale, extras.screen_radius);
    return (pen.in_pixels ? grown_radius(pen, scale) : of_metres) * fade_factor(pen, scale);
}

#endif
