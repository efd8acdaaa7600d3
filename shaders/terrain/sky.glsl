// The colour of the sky in linear light, for `sky.frag` and `shading.glsl`. It is the haze's colour
// at the horizon, and tends to the zenith's colour as the pixel's ray rises.

#ifndef SKY_GLSL
#define SKY_GLSL

#include "terrain/ground.glsl"

// `pixel` is a place on the screen, in pixels.
vec4 sky_color(vec2 pixel) {
    // A row has the colour of its middle, so that the haze is a straight band, as the horizon is.
    vec3 ray = ray_through(vec2(0.0, on_image_plane(pixel).y));
    // The z of the unit ray is the sine of its elevation. The 7 is tuned: half of the haze is left
    // at 8 degrees.
    float haze = 1.0 / (1.0 + 7.0 * max(normalize(ray).z, 0.0));
    return vec4(mix(ground.zenith_color.rgb, frame.haze_color.rgb, haze), 1.0);
}

#endif
