#version 460
// One triangle over the whole frame, for the shading of the ground and the sky.

#define SENDS_UNIFORMS
#include "terrain/carried.glsl"

void main() {
    carry_uniforms();
    gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0.0, 1.0);
}
