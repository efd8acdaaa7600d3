#version 460
// The overlay that outlines the *lens*, a circle on the ground in which lines are simplified to a
// tolerance of its own. An invocation takes one pixel, finds its place on the map, and measures how
// many pixels it is from the circle. So the rim is draped over hills at a constant width.
//
// Reads:  the surface image `surfaces`, the terrain's G-buffer of inverse depths and depth slopes.
// Writes: a premultiplied colour, which is blended over the frame.

#include "common/pixel.glsl"

READ_SURFACES(1, 0);

#include "common/continuity.glsl"

layout(push_constant) uniform LensRim {
    vec2 centre; // Metres from the eye, to the camera's right and ahead.
    float radius; // Metres.
    float rim_pixels; // The width of the red line.
};

layout(location = 0) out vec4 color;

void main() {
    Surface surface = SURFACE_AT(surfaces, floor_to_int(gl_FragCoord.xy));
    if (is_sky(surface)) discard;
    Pixel pixel = pixel_at(gl_FragCoord.xy, surface);
    vec2 outwards = pixel.ground - centre;
    vec2 normal = normalize(outwards + 1e-12);
    // `gradient` is how the metres from the centre change to the next column and row: by
    // `pixel.step` at a constant depth, and along the ray as the depth changes. One Newton step
    // along it gives `to_rim`, the step on the screen to the circle.
    vec2 gradient = normal * pixel.step - dot(normal, pixel.ground) * pixel.depth_slope;
    vec2 to_rim = gradient * ((radius - length(outwards)) / max(dot(gradient, gradient), 1e-30));
    // Red on a white halo shows on any ground. x is the coverage of the red, and y of the halo,
    // which is 1.8 times as wide and 60 % opaque. The added 0.5 is half a pixel, for antialiasing.
    vec2 cover =
        clamp(vec2(0.5, 0.9) * rim_pixels + 0.5 - length(to_rim), 0.0, 1.0) * vec2(1.0, 0.6);
    if (cover.y == 0.0) discard;
    // `continuity` is 0 where a ridge lies between this pixel and the rim.
    color = mix(vec4(cover.y), vec4(0.75, 0.01, 0.02, 1.0), cover.x)
        * continuity(gl_FragCoord.xy, surface, to_rim);
}
