#version 460

#include "ground.glsl"

layout(location = 0) out vec4 color;
layout(location = 1) out uvec2 surface;

const vec3 ZENITH = vec3(0.16, 0.33, 0.68);

void main() {
    float elevation = max(normalize(ray_through(on_image_plane(gl_FragCoord.xy))).z, 0.0);
    color = vec4(mix(ZENITH, HAZE, 1.0 / (1.0 + 7.0 * elevation)), 1.0);
    surface = uvec2(0u);
}
