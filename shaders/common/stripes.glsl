// The colour of a line in a pixel. A *class*, a kind of line in the style, has one or more
// *stripes* of colour from the centre to the edge, such as a road's core and its casing. Its `Pen`
// has `inner_stripe`, the share of the *radius* (half the width) that the first takes, and says
// whether there are more than two. The host puts the first and the last colour into the frame's
// array `tables`. It puts all of them into the class's layer of the texture `styles`, which has
// STYLE_TEXELS texels from the centre to the edge.
//
// Colours are premultiplied and in linear light. A `part` is the interval of the line's radius that
// a pixel sees, from 0 at the centre to 1 at the edge.

#ifndef STRIPES_GLSL
#define STRIPES_GLSL

#include "common/pen.glsl"

// The first and the last stripe. They are the same for a line of one colour.
struct Colors {
    vec4 inner;
    vec4 outer;
};

Colors unpack_colors(uvec4 record) {
    vec4 inner = vec4(unpackHalf2x16(record.x), unpackHalf2x16(record.y));
    return Colors(inner, vec4(unpackHalf2x16(record.z), unpackHalf2x16(record.w)));
}

Colors colors_of(Pen pen) {
    return unpack_colors(SCALAR_RECORD(tables, TABLE_COLORS + pen.class_index));
}

// The share of a part that lies in the first stripe.
float inner_share(vec2 part, Pen pen) {
    return clamp((pen.inner_stripe - part.x) / max(part.y - part.x, 1e-6), 0.0, 1.0);
}

// The mean colour of a part. One or two stripes are worked out exactly. More are read from the mip
// level of `styles` whose texels are about as wide as the part, with a tuned bias of half a level
// towards sharpness.
vec4 stripes_between(vec2 part, Pen pen) {
    if (pen.has_many_stripes) {
        float level = log2(max((part.y - part.x) * float(STYLE_TEXELS), 1.0)) - 0.5;
        return textureLod(styles, vec2(0.5 * (part.x + part.y), float(pen.class_index)), level);
    }
    Colors colors = colors_of(pen);
    return mix(colors.outer, colors.inner, inner_share(part, pen));
}

#endif
