#version 460
// A triangle over the whole frame, at the depth of the plane. That is linear on the screen, and is negative for the
// sky. So the device leaves out the sky, and what the terrain hides, before any fragment is shaded.

#define SENDS_UNIFORMS
#include "terrain/carried.glsl"

void main() {
    carry_uniforms();
    vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0;
    vec3 ray = ray_through(on_image_plane((corner + 1.0) * frame.half_size));
    gl_Position = vec4(corner, frame.near_plane * -ray.z / ground.plane_drop, 1.0);
}
