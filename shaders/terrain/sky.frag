#version 460
// Shades the rows above all ground.

#include "terrain/carried.glsl"
#include "terrain/sky.glsl"

layout(location = 0) out vec4 color;

void main() {
    carry_uniforms();
    color = sky_color(gl_FragCoord.xy);
}
