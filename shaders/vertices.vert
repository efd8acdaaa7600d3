#version 460
// A dot at each end of each segment that `binned` has selected. An instance is CHUNK_SEGMENTS dots.

#include "draped.glsl"

READ_RECORDS(2, 0, points);
READ_RECORDS(2, 1, sources);
// The queues, two records each. The count is the fourth word.
layout(set = 2, binding = 2, std430) readonly buffer queue_block { uvec4 items[]; } queues;

layout(push_constant) uniform Dots {
    float radius;
    uint piece_room;
};

layout(location = 0) out vec3 offset_and_radius;

void main() {
    uint dot_index = gl_InstanceIndex * CHUNK_SEGMENTS + gl_VertexIndex / 4, piece = dot_index / 2u;
    bool exists = piece < min(queues.items[2u * QUEUE_VISIBLE].w, piece_room);
    uint point = exists ? RECORD(sources, piece)[2u + dot_index % 2u] : 0u;
    vec4 clip = lifted(to_clip(on_terrain(ivec2(RECORD(points, point).xy))));
    vec2 offset = (vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1 & 1) * 2.0 - 1.0) * radius;
    offset_and_radius = vec3(offset, radius);
    gl_Position = exists ? clip + vec4(offset / frame.half_size * clip.w, 0.0, 0.0) : vec4(0.0, 0.0, -1.0, 1.0);
}
