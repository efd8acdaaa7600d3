// A pen is all that decides the width of a class of lines. `render/pens.rs` packs it, and `style/width.rs` has the same
// rule for the host.
//
// A class is a kind of line that the style tells apart, such as motorways or footpaths.
//
// A line's width may change with the scale, which is the metres that a pixel spans at its distance. As the scale rises,
// a line may first grow on the ground so that it stays visible, and then fade out by getting thinner.

#ifndef PEN_GLSL
#define PEN_GLSL

#include "common/frame.glsl"

struct Pen {
    uint class_index;
    bool in_pixels; // Whether the radii are in pixels on the screen, and not in metres on the ground.
    bool dashed;
    bool is_traced; // Whether its lines are followed on the screen: see `binned/trace.comp`.
    float radius; // Half of the styled width. It is zero for a class that is not drawn.
    float least_pixels; // The radius grows so that it stays this many pixels,
    float most_radius; // but not beyond this.
    float fade_rate; // The inverse of the scale at which the line is gone.
    bool has_many_stripes; // Up to two stripes are worked out, and more are read from the style texture.
    float inner_stripe; // The share of the radius that the first stripe takes.
    uint rough_from; // Only in a group's pen: the first far level that the tolerance lets stand in for rough lines.
};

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
        record.x >> 16 & 0x7fu, in_pixels, dashed, is_traced, radius, growth.x, radius * growth.y, fade_rate,
        has_many_stripes, inner_stripe, record.x >> 27);
}

Pen pen_of(uint class_index) {
    return unpack_pen(RECORD(tables, TABLE_PENS + class_index));
}

// The stored segments are grouped by the classes of the style that they were preprocessed with. A later style may draw
// several groups as one class, so a table says which pen each group has now.
Pen pen_of_group(uint group) {
    return unpack_pen(RECORD(tables, TABLE_GROUP_PENS + group));
}

// What only some styles use. It has a record of its own, which the frames of the others never fetch.
struct PenExtras {
    float screen_radius; // A line in metres keeps this radius in pixels, however much it is foreshortened.
    uint merge_group; // The classes of one group have all their casings beneath all their cores. 0 is no group.
    bool is_tinted; // Whether each segment has a colour of its own, from the class's row of the style texture.
};

PenExtras unpack_pen_extras(uvec4 record) {
    return PenExtras(uintBitsToFloat(record.x), HAS_MERGED_CASINGS ? record.y : 0u, HAS_TINTS && record.z != 0u);
}

PenExtras extras_of(Pen pen) {
    return unpack_pen_extras(RECORD(tables, TABLE_PEN_EXTRAS + pen.class_index));
}

// The radius before fading. It never falls as the scale rises.
float grown_radius(Pen pen, float scale) {
    if (!HAS_DYNAMIC_WIDTHS) return pen.radius;
    return clamp(pen.least_pixels * (pen.in_pixels ? 1.0 : scale), pen.radius, pen.most_radius);
}

// The share of the grown radius that fading leaves. It never rises with the scale.
float faded(Pen pen, float scale) {
    return HAS_DYNAMIC_WIDTHS ? 1.0 - smoothstep(0.5, 1.0, scale * pen.fade_rate) : 1.0;
}

// The radius of a traced line, in pixels. One in metres that has stopped growing gets only a share of what it has from
// above, so that a slight tilt needs no tracing.
float traced_radius(Pen pen, PenExtras extras, float scale) {
    float of_metres = min(0.01 * float(TRACED_SHARE_PERCENT) * pen.most_radius / scale, extras.screen_radius);
    return (pen.in_pixels ? grown_radius(pen, scale) : of_metres) * faded(pen, scale);
}

#endif
