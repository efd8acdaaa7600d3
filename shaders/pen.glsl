// A pen is all that decides a class's width, in one record.

#ifndef PEN_GLSL
#define PEN_GLSL

struct Pen {
    uint class_index;
    bool in_pixels;
    bool dashed;
    float radius; // Half the styled width, in metres or in pixels.
    float least_pixels; // Half of `min_pixels`.
    float most_radius;
    float fade_rate; // 1 / `fade_out`.
};

Pen unpack_pen(uvec4 record) {
    float radius = uintBitsToFloat(record.y);
    vec2 growth = unpackHalf2x16(record.z);
    bool in_pixels = HAS_PIXEL_WIDTHS && (record.x & PEN_PIXELS) != 0u;
    bool dashed = HAS_DASHES && (record.x & PEN_DASHED) != 0u;
    float fade_rate = uintBitsToFloat(record.w);
    return Pen(record.x >> 16 & 0xffu, in_pixels, dashed, radius, growth.x, radius * growth.y, fade_rate);
}

Pen pen_of(uint class_index) {
    return unpack_pen(RECORD(tables, TABLE_PENS + class_index));
}

// `scale` is metres per pixel. The radius never falls as it rises.
float grown_radius(Pen pen, float scale) {
    if (!HAS_DYNAMIC_WIDTHS) return pen.radius;
    return clamp(pen.least_pixels * (pen.in_pixels ? 1.0 : scale), pen.radius, pen.most_radius);
}

// The share of the grown radius that is left. It never rises with `scale`.
float faded(Pen pen, float scale) {
    return HAS_DYNAMIC_WIDTHS ? 1.0 - smoothstep(0.5, 1.0, scale * pen.fade_rate) : 1.0;
}

#endif
