// The colours of a class across the width of its lines, premultiplied and in linear light. `render/pens.rs` packs them.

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
    return unpack_colors(RECORD(tables, TABLE_COLORS + pen.class_index));
}

// The share that the first stripe takes of a part of a line's width, which runs from 0 at the centre to 1 at the edge.
float inner_share(vec2 part, Pen pen) {
    return clamp((pen.inner_stripe - part.x) / max(part.y - part.x, 1e-6), 0.0, 1.0);
}

// The mean colour of such a part.
vec4 stripes_between(vec2 part, Pen pen) {
    if (pen.has_many_stripes) {
        float level = log2(max((part.y - part.x) * float(STYLE_TEXELS), 1.0)) - 0.5;
        return textureLod(styles, vec2(0.5 * (part.x + part.y), float(pen.class_index)), level);
    }
    Colors colors = colors_of(pen);
    return mix(colors.outer, colors.inner, inner_share(part, pen));
}

#endif
