#version 460
// The vertex shader of the passes that shade the ground and the sky. Its three vertices make one
// triangle over the whole frame. `transfer_uniforms` hands the uniforms to the fragment shader as
// flat varyings, which is faster on a CPU driver.

#define SENDS_UNIFORMS
#include "terrain/uniform_varyings.glsl"

void main() {
    transfer_uniforms();
    gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0.0, 1.0);
}
