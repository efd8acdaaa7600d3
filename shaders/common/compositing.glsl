// Turns the line coverage of each class in a pixel into a colour, and composites the classes front
// to back. The fragment shaders `binned/lines.frag` and `baselines/paper.frag` call this once for
// each class, from the topmost down. Colours are premultiplied and in linear light.
//
// A *class* is a kind of line in the style, such as motorways, and its `Pen` holds its width and
// flags. `Ink` has the share of the pixel that its lines `cover`, and the `part` of their radius
// that the pixel sees. A line may have two stripes: a *core* in the middle, which takes the share
// `inner_stripe` of the radius, and a *casing* on both sides. In a *tinted* class each segment has
// a *tint*, an index into the class's palette of core colours.
//
// A road's casing must not cut across another road that it meets at the same level. Such classes
// form a *merge group*, whose casings are held back until all its cores are composited. The casings
// of *caps*, the round ends of lines, are held back until the last consecutive merge group is done.
// Otherwise a bridge's cap would draw an arc across the lower road that continues it.
//
// The HAS_ constants are specialization constants, false where the frame lacks that feature.

#ifndef COMPOSITING_GLSL
#define COMPOSITING_GLSL

#include "common/pixel.glsl"

// What one class contributes to a pixel: two colours, each times the share of the pixel that it
// covers. They lie side by side, and do not overlap.
struct Coat {
    vec4 core;
    vec4 casing; // Outside a merge group this is zero, and `core` holds the whole line.
    bool is_cap; // Whether the pixel lies in a round end.
};

const Coat NO_COAT = Coat(vec4(0.0), vec4(0.0), false);
const float TINT_COVER_STEPS = 4095.0; // In the keys below, coverage has 12 bits and a tint 7.

// Two sort keys for a segment that covers the share `cover` of a pixel. The maximum of x over all
// segments names the highest tint, and that of y the tint with the most coverage. Maxima do not
// depend on the order of the segments.
uvec2 tint_keys(uint tint, float cover) {
    // Rounding up keeps a faint segment. Under a hundredth of a step is taken for a rounding error.
    uint steps = uint(floor_to_int(clamp(cover, 0.0, 1.0) * TINT_COVER_STEPS + 0.99));
    return steps == 0u ? uvec2(0u) : uvec2(tint << 12 | steps, steps << 7 | tint);
}

// The core colour from the maxima of `tint_keys`. The highest tint lies on top, and the tint with
// the most coverage fills the rest of the class's `cover`. A class's palette is its array layer of
// the texture `styles`.
vec4 color_of_tints(uvec2 keys, float cover, Pen pen) {
    vec4 highest = texelFetch(styles, ivec2(keys.x >> 12, pen.class_index), 0);
    vec4 strongest = texelFetch(styles, ivec2(keys.y & 0x7fu, pen.class_index), 0);
    return mix(
        strongest, highest, min(float(keys.x & 0xfffu) / max(cover * TINT_COVER_STEPS, 1.0), 1.0));
}

// A pixel is in a round end if it is this many radii beyond the segment. The value is tuned, and
// leaves out the narrow wedge on the outside of a gentle bend.
const float CAP_MARGIN = 0.3;

// Whether a pixel lies in the round end of its nearest segment. `foot` is the pixel's place along
// the segment, below 0 or above 1 beyond an end, and `radius` is half the line's width in metres.
// `local` is the pen at this pixel: its radius there, and how distances are measured on its slope.
bool is_in_cap(Nearest nearest, Pixel pixel, Pen pen, LocalPen local) {
    float foot = foot_on_line(nearest.segment, pixel, local);
    float radius = local.radius * (pen.in_pixels ? pixel.scale : 1.0);
    return max(-foot, foot - 1.0) * length(nearest.segment.step) > CAP_MARGIN * radius;
}

// Colours a class's coverage. `tints` are the maxima of `tint_keys` over its segments.
Coat coat_of(Ink ink, uvec2 tints, bool is_cap, Pen pen, PenExtras extras) {
    // Where nothing needs the core and the casing apart, or the line has more than those two
    // stripes, it gets one mean colour. A line of more stripes has no tint, and no casing to merge.
    if (!HAS_TINTS && !HAS_MERGED_CASINGS || pen.has_many_stripes) {
        return Coat(color_of(ink, pen), vec4(0.0), false);
    }
    Colors colors = colors_of(pen);
    if (extras.is_tinted) colors.inner = color_of_tints(tints, ink.cover, pen);
    // The core's share of what the line covers in this pixel. A line of one stripe is all core.
    float share = pen.inner_stripe < 1.0 ? inner_share(ink.part, pen) : 1.0;
    vec4 core = ink.cover * share * colors.inner;
    vec4 casing = ink.cover * (1.0 - share) * colors.outer;
    return extras.merge_group != 0u
        ? Coat(core, casing, is_cap)
        : Coat(core + casing, vec4(0.0), false);
}

// Cross-fades from `one` to `other` as `share` goes from 0 to 1. This blends two levels of detail
// of one class.
Coat cross_faded(Coat one, Coat other, float share) {
    bool is_cap = share < 0.5 ? one.is_cap : other.is_cap;
    return Coat(mix(one.core, other.core, share), mix(one.casing, other.casing, share), is_cap);
}

// A line in metres that has a least width on the screen is drawn twice: draped on the ground, and
// stroked on the screen. This picks the wider. Each is judged by the alpha of its whole line, plus
// that of its core to decide where both cover the pixel fully.
Coat wider(Coat one, Coat other) {
    return 2.0 * one.core.a + one.casing.a >= 2.0 * other.core.a + other.casing.a ? one : other;
}

// The classes that have been composited so far.
struct Coats {
    vec4 color;
    vec4 waiting_casings; // Held back until the merge group ends.
    vec4 waiting_caps; // Held back until a class that is in no merge group, or the end.
    uint merge_group; // The group of the last class, or 0 for none.
};

const Coats NO_COATS = Coats(vec4(0.0), vec4(0.0), vec4(0.0), 0u);

// Composites the held-back casings that belong above the next class, which is in `merge_group`.
void flush_casings(inout Coats coats, uint merge_group) {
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

// Adds the next class beneath those so far. `lay_under(vec4, vec4)` is the "under" operator.
void lay_under(inout Coats coats, Coat coat, uint merge_group) {
    flush_casings(coats, merge_group);
    lay_under(coats.color, coat.core);
    if (!HAS_MERGED_CASINGS) return;
    // The casing lies beside its core, but will be composited beneath it. The division makes up for
    // what the core then hides of it, and the floor keeps alpha at most 1.
    vec4 casing = coat.casing / max(1.0 - coat.core.a, max(coat.casing.a, 1e-4));
    lay_under(coats.waiting_casings, coat.is_cap ? vec4(0.0) : casing);
    lay_under(coats.waiting_caps, coat.is_cap ? casing : vec4(0.0));
}

// The pixel's colour after the last class, with all casings in place.
vec4 finished(Coats coats) {
    flush_casings(coats, 0u);
    return coats.color;
}

#endif
