#version 460
// The forward baseline: one quad on the terrain for each original segment. An instance is a chunk of segments.

#include "common/pen.glsl"
#include "common/point.glsl"
#include "terrain/draped.glsl"

READ_RECORDS(2, 0, points);
// The index of each segment's first point. Its second is the next one.
READ_WORDS(2, 1, segments);

// Chunks are filled up with this.
const uint NO_SEGMENT = ~0u;

layout(push_constant) uniform QuadClass {
    uint class_index;
};

layout(location = 0) out vec3 place; // Metres along the segment and across it, and the line's radius.
layout(location = 1) out float scale;
layout(location = 2) flat out float segment_length;
layout(location = 3) flat out uvec2 along;

void main() {
    uint first = WORD(segments, gl_InstanceIndex * CHUNK_QUADS + gl_VertexIndex / 4);
    bool exists = first != NO_SEGMENT;
    bool is_end = (gl_VertexIndex & 1) != 0;
    Point a = unpack_point(RECORD(points, exists ? first : 0u));
    Point b = unpack_point(RECORD(points, exists ? first + 1u : 0u));
    vec2 step = to_heading_frame(vec2(b.position - a.position) * frame.cell);
    segment_length = length(step);
    along = uvec2(a.along, b.along);
    vec2 forward = segment_length > 0.0 ? step / segment_length : vec2(1.0, 0.0);
    vec2 sideways = vec2(-forward.y, forward.x);

    vec3 end = on_terrain(is_end ? b.position : a.position);
    vec3 view_ray = normalize(end);
    scale = length(end) * frame.inverse_focal;
    // Level ground looks shorter along the ray, so a pixel takes more metres that way.
    vec2 towards = vec2(dot(forward, view_ray.xy), dot(sideways, view_ray.xy));
    vec2 pixel = scale * sqrt(1.0 + towards * towards / max(view_ray.z * view_ray.z, 0.01));
    Pen pen = pen_of(class_index);
    float radius = grown_radius(pen, scale) * faded(pen, scale) * (pen.in_pixels ? pixel.y : 1.0);

    vec2 corner = (radius + 0.6 * pixel) * vec2(is_end ? 1 : -1, (gl_VertexIndex & 2) - 1);
    place = vec3(corner.x + (is_end ? segment_length : 0.0), corner.y, radius);
    vec4 clip = with_depth_bias(to_clip(end + vec3(forward * corner.x + sideways * corner.y, 0.0)));
    gl_Position = exists ? clip : CLIPPED_AWAY;
}
