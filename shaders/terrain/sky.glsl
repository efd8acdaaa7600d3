// The colour of the sky, in linear light.

#ifndef SKY_GLSL
#define SKY_GLSL

#include "terrain/ground.glsl"

vec4 sky_color(vec2 pixel) {
    vec3 ray = ray_through(on_image_plane(pixel));
    return vec4(mix(ground.zenith_color.rgb, frame.haze_color.rgb, 1.0 / (1.0 + 7.0 * max(normalize(ray).z, 0.0))), 1.0);
}

#endif
