#version 460
// Shades ground that has no fills.

#include "terrain/shading.glsl"

void main() {
    shade(vec4(0.0));
}
