// Turns the ink of each class into colours, and lays the classes over each other from the top down.
//
// A road's casing must not cut across another road of its level. So the casings of a merge group wait until all its
// cores are laid. Those around the round ends wait longer, until the last level, since a bridge ends on the road that
// it carries.

#ifndef COAT_GLSL
#define COAT_GLSL

#include "common/pixel.glsl"

// What one class leaves in a pixel. The two parts lie side by side, and are premultiplied.
struct Coat {
    vec4 core;
    vec4 casing; // It is zero unless the class is in a merge group.
    bool is_cap;
};

const Coat NO_COAT = Coat(vec4(0.0), vec4(0.0), false);
const float TINT_COVER_STEPS = 4095.0;

// Keys for a segment that covers a share of a pixel. The greatest of the first kind is that of the highest tint, and
// the greatest of the second that of the most ink.
uvec2 tint_keys(uint tint, float cover) {
    uint steps = uint(ceil(clamp(cover, 0.0, 1.0) * TINT_COVER_STEPS - 0.01));
    return steps == 0u ? uvec2(0u) : uvec2(tint << 12 | steps, steps << 7 | tint);
}

// The highest tint lies on top, and the one with the most ink takes what that leaves of the class's cover.
vec4 color_of_tints(uvec2 keys, float cover, Pen pen) {
    vec4 highest = texelFetch(styles, ivec2(keys.x >> 12, pen.class_index), 0);
    vec4 strongest = texelFetch(styles, ivec2(keys.y & 0x7fu, pen.class_index), 0);
    return mix(strongest, highest, min(float(keys.x & 0xfffu) / max(cover * TINT_COVER_STEPS, 1.0), 1.0));
}

// Whether a pixel lies in the round end of a segment. The narrow wedge on the outside of a gentle bend does not count.
bool is_in_cap(Nearest nearest, Pixel pixel, Pen pen, LocalPen local) {
    float foot = foot_on_line(nearest.segment, pixel, local);
    float radius = local.radius * (pen.in_pixels ? pixel.scale : 1.0);
    return max(-foot, foot - 1.0) * length(nearest.segment.step) > 0.3 * radius;
}

Coat coat_of(Ink ink, uvec2 tints, bool is_cap, Pen pen, PenExtras extras) {
    if (!HAS_TINTS && !HAS_MERGED_CASINGS || pen.has_many_stripes) return Coat(color_of(ink, pen), vec4(0.0), false);
    Colors colors = colors_of(pen);
    if (extras.is_tinted) colors.inner = color_of_tints(tints, ink.cover, pen);
    float share = pen.inner_stripe < 1.0 ? inner_share(ink.part, pen) : 1.0;
    vec4 core = ink.cover * share * colors.inner;
    vec4 casing = ink.cover * (1.0 - share) * colors.outer;
    return extras.merge_group != 0u ? Coat(core, casing, is_cap) : Coat(core + casing, vec4(0.0), false);
}

Coat mixed(Coat one, Coat other, float share) {
    bool is_cap = share < 0.5 ? one.is_cap : other.is_cap;
    return Coat(mix(one.core, other.core, share), mix(one.casing, other.casing, share), is_cap);
}

// Of two coats of one line, the one that reaches further with its core and with its casing.
Coat wider(Coat one, Coat other) {
    return 2.0 * one.core.a + one.casing.a >= 2.0 * other.core.a + other.casing.a ? one : other;
}

// The classes that have been laid so far.
struct Coats {
    vec4 color;
    vec4 waiting_casings;
    vec4 waiting_caps;
    uint merge_group; // That of the last class.
};

const Coats NO_COATS = Coats(vec4(0.0), vec4(0.0), vec4(0.0), 0u);

// Lays the casings that must not wait for a class of this group.
void make_way_for(inout Coats coats, uint merge_group) {
    if (!HAS_MERGED_CASINGS) return;
    if (merge_group != coats.merge_group) {
        lay_under(coats.color, coats.waiting_casings);
        coats.waiting_casings = vec4(0.0);
    }
    if (merge_group == 0u) {
        lay_under(coats.color, coats.waiting_caps);
        coats.waiting_caps = vec4(0.0);
    }
    coats.merge_group = merge_group;
}

void lay_under(inout Coats coats, Coat coat, uint merge_group) {
    make_way_for(coats, merge_group);
    lay_under(coats.color, coat.core);
    if (!HAS_MERGED_CASINGS) return;
    // Beneath its own core, this comes to what the casing has beside it.
    vec4 casing = coat.casing / max(1.0 - coat.core.a, max(coat.casing.a, 1e-4));
    lay_under(coats.waiting_casings, coat.is_cap ? vec4(0.0) : casing);
    lay_under(coats.waiting_caps, coat.is_cap ? casing : vec4(0.0));
}

vec4 finished(Coats coats) {
    make_way_for(coats, 0u);
    return coats.color;
}

#endif
