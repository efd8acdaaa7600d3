// Aerial perspective: the haze that pales distant ground. The shading of the ground and the
// fragment shaders of the lines apply it as their last step, so that both match.

#ifndef HAZE_GLSL
#define HAZE_GLSL

#include "common/frame.glsl"

// Blends a premultiplied colour towards the haze's, and keeps its alpha. `position` is in metres on
// the map from the eye. At a distance d, the share 1 / (1 + (d * haze_rate)^2) stays clear.
vec4 hazed(vec4 color, vec2 position) {
    float clear = 1.0 / (1.0 + dot(position, position) * (frame.haze_rate * frame.haze_rate));
    return vec4(mix(frame.haze_color.rgb * color.a, color.rgb, clear), color.a);
}

// Hazes what a pixel shows at an inverse depth. `pixel` is its place on the screen, whose ray has a
// depth of 1, so the ray over the inverse depth is its position.
vec4 hazed_at(vec4 color, vec2 pixel, float inverse_depth) {
    return hazed(color, ray_at(pixel).xy / inverse_depth);
}

#endif
