#version 460
// The lens's rim, draped over the ground.

#include "common/pixel.glsl"

layout(set = 1, binding = 0) uniform usampler2D surfaces;

#include "common/continuity.glsl"

layout(push_constant) uniform LensRim {
    vec2 centre; // A ground position.
    float radius; // Metres.
    float rim_pixels;
};

layout(location = 0) out vec4 color;

void main() {
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    if (is_sky(surface)) discard;
    Pixel pixel = pixel_at(gl_FragCoord.xy, surface);
    vec2 outwards = pixel.ground - centre;
    vec2 normal = normalize(outwards + 1e-12);
    vec2 gradient = normal * pixel.step - dot(normal, pixel.ground) * pixel.depth_slope;
    vec2 to_rim = gradient * ((radius - length(outwards)) / max(dot(gradient, gradient), 1e-30));
    // Red on a white halo shows on any ground. These are the coverage of the red and that of the halo.
    vec2 cover = clamp(vec2(0.5, 0.9) * rim_pixels + 0.5 - length(to_rim), 0.0, 1.0) * vec2(1.0, 0.6);
    if (cover.y == 0.0) discard;
    color = mix(vec4(cover.y), vec4(0.75, 0.01, 0.02, 1.0), cover.x) * continuity(gl_FragCoord.xy, surface, to_rim);
}
