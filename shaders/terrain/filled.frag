#version 460
// Shades the ground and its fills together, so that both get the same light and haze.

#include "terrain/shading.glsl"

layout(set = 2, binding = 1) uniform sampler2D fills;

void main() {
    shade(texelFetch(fills, ivec2(gl_FragCoord.xy), 0));
}
