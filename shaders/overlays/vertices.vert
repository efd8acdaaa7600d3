#version 460
// The overlay that marks the vertices of the simplified lines. It puts a square of a fixed size in
// pixels on the terrain at both ends of each segment that `binned/select.comp` has found visible,
// and `vertices.frag` rounds it to a dot.
//
// An invocation takes one of a dot's four corners, and an instance has CHUNK_QUADS dots. The number
// of visible segments is known only on the device, so surplus dots are clipped away here.
//
// Reads: the count of visible segments, the indices of their end points, those points, and the
// terrain's heights.

#include "binned/pair_records.glsl"
#include "binned/queue.glsl"
#include "common/point.glsl"
#include "terrain/draped.glsl"

READ_RECORDS(2, 0, points);
READ_RECORDS(2, 1, visible_ends); // For each visible segment, the indices of its two `points`.
layout(set = 2, binding = 2, std430) readonly buffer QueuesToRead {
    Queue queues[QUEUES];
};

layout(push_constant) uniform Dots {
    float radius; // Pixels.
    uint segment_capacity; // The length of `visible_ends`, which the count may exceed.
};

layout(location = 0) out vec3 offset_and_radius; // Pixels from the dot's centre, and its radius.

void main() {
    uint dot_index = gl_InstanceIndex * CHUNK_QUADS + gl_VertexIndex / 4;
    uint segment = dot_index / 2u;
    bool exists = segment < min(queues[QUEUE_VISIBLE].count, segment_capacity);
    uint point = exists
        ? unpack_segment_ends(RECORD(visible_ends, segment)).points[dot_index % 2u]
        : NO_VERTEX;
    // Segments that the renderer has made up, such as stand-ins for distant lines, have no
    // vertices.
    exists = point != NO_VERTEX;
    point = exists ? point : 0u;
    // The bias pulls the dot nearer in the depth test, or the terrain's coarser mesh would hide it.
    vec4 clip = with_depth_bias(to_clip(on_terrain(unpack_point(RECORD(points, point)).position)));
    vec2 offset = (vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1 & 1) * 2.0 - 1.0) * radius;
    offset_and_radius = vec3(offset, radius);
    gl_Position = exists ? clip + vec4(offset / frame.half_size * clip.w, 0.0, 0.0) : CLIPPED_AWAY;
}
