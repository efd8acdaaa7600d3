#version 460
// The vertex shader of the endless flat plane around the terrain, which `plane.frag` intersects
// with each pixel's ray. Its three vertices make one triangle over the whole frame.
//
// The plane lies `plane_drop` metres below the eye, and a ray has a depth of 1 and its z upwards.
// Each corner gets the plane's reversed depth along its ray, near / depth. That is linear on the
// screen, and negative above the horizon. So clipping removes the sky, and the depth test what the
// terrain hides, before any fragment is shaded.

#include "terrain/ground.glsl"

// Whether the terrain's mesh has been drawn. If not, the frame has no depth image, and nothing is
// clipped, since the fragment shader has to write the sky too.
layout(constant_id = 10) const bool HAS_MESH = true;

void main() {
    vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0;
    vec3 ray = ray_at((corner + 1.0) * frame.half_size);
    float depth = HAS_MESH ? frame.near_plane * -ray.z / ground.plane_drop : 0.0;
    gl_Position = vec4(corner, depth, 1.0);
}
