// What the terrain, the plane around it and the sky share: descriptor set 1 of the terrain pass.
//
// The lattice has SUBDIVISIONS points for each height sample, counted from the first sample.

#ifndef GROUND_GLSL
#define GROUND_GLSL

#include "common/frame.glsl"

layout(set = 1, binding = 0, std140) uniform Ground {
    ivec2 eye_lattice; // The lattice point nearest to the eye.
    vec2 eye_lattice_offset; // Metres east and north from the eye to it.
    ivec2 last_lattice; // The north-east corner. It is zero where there are no heights.
    vec2 image_at_eye; // Texture coordinates.
    vec2 image_per_metre;
    float lattice_step; // Metres.
    float eye_height;
    float exaggeration;
    float plane_drop; // Metres from the eye down to the plane.
    float detail_height; // Stands in for the eye's height above any point, in distances that set the level of detail.
    float detail_range; // Level 0 is used to this distance, and each further level twice as far.
    float haze_rate; // The inverse of the distance at which haze hides half of the ground's colour.
} ground;

layout(set = 1, binding = 1) uniform sampler2D heights;
layout(set = 1, binding = 2) uniform sampler2D slopes;
layout(set = 1, binding = 3) uniform sampler2D ground_image;

// The place on the lattice of a position in metres east and north of the eye.
vec2 lattice_of(vec2 position) {
    return (position - ground.eye_lattice_offset) / ground.lattice_step + vec2(ground.eye_lattice);
}

// Interpolates the heights at a place that is counted in samples. The sampler cannot do that, since not every
// device filters 32-bit floats, and none with more than 8 bits of weight.
float height_at(vec2 place) {
    ivec2 corner = min(ivec2(place), textureSize(heights, 0) - 2);
    vec2 share = place - vec2(corner);
    vec2 west = vec2(texelFetch(heights, corner, 0).x, texelFetch(heights, corner + ivec2(0, 1), 0).x);
    vec2 east = vec2(texelFetch(heights, corner + ivec2(1, 0), 0).x, texelFetch(heights, corner + 1, 0).x);
    vec2 rows = west + (east - west) * share.x;
    return rows.x + (rows.y - rows.x) * share.y;
}

#endif
