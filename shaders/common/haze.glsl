// The haze that pales distant ground, and the lines on it.

#ifndef HAZE_GLSL
#define HAZE_GLSL

#include "common/frame.glsl"

// `color` is premultiplied, and lies at a ground position.
vec4 hazed(vec4 color, vec2 position) {
    float clear = 1.0 / (1.0 + dot(position, position) * (frame.haze_rate * frame.haze_rate));
    return vec4(mix(frame.haze_color.rgb * color.a, color.rgb, clear), color.a);
}

// The same for what a pixel shows at a depth.
vec4 hazed_at(vec4 color, vec2 pixel, float inverse_depth) {
    return hazed(color, ray_through(on_image_plane(pixel)).xy / inverse_depth);
}

#endif
