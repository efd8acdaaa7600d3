#version 460
// The vertex shader of the endless flat plane around the terrain, which `plane.frag` intersects
// with each pixel's ray. Its three vertices make one triangle over the whole frame.
//
// The plane lies `plane_drop` metres below the eye, and a ray has a depth of 1 and its z upwards.
// Each corner gets the plane's reversed depth along its ray, near / depth. That is linear on the
// screen, and negative above the horizon. So clipping removes the sky, and the depth test what the
// terrain hides, before any fragment is shaded.

#define SENDS_UNIFORMS
#include "terrain/uniform_varyings.glsl"

void main() {
    // The fragment shader gets its uniforms as varyings, which is faster on a CPU driver.
    transfer_uniforms();
    vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0;
    vec3 ray = ray_at((corner + 1.0) * frame.half_size);
    gl_Position = vec4(corner, frame.near_plane * -ray.z / ground.plane_drop, 1.0);
}
