#version 460
// The vertex shader of the baseline `quads`, which draws lines as ordinary renderers do: one quad
// for each segment of the source, with no simplification. Each end is put at the terrain's height,
// so a long segment cuts through hills.
//
// An invocation takes one corner of a quad: bit 0 of its index picks the end, and bit 1 the side.
// An instance is a chunk of CHUNK_QUADS segments. A draw has one *class*, a kind of line in the
// style, whose `Pen` holds its width, in metres or in pixels. Positions are metres from the eye: to
// the camera's right, level ahead, and straight up.

#define SHARES_LOADS
#include "common/pen.glsl"
#include "common/point.glsl"
#include "terrain/draped.glsl"

READ_RECORDS(2, 0, points);
// The index of each segment's first point. Its second is the next one.
READ_WORDS(2, 1, segments);

// Pads a chunk that is not full.
const uint NO_SEGMENT = ~0u;

layout(push_constant) uniform QuadClass {
    uint class_index;
};

layout(location = 0) out vec3 place; // Metres along the segment and across it, and half its width.
layout(location = 1) out float scale; // The metres that a pixel spans at this distance.
layout(location = 2) flat out float segment_length; // Metres.
// For dashes: the length along the line at both ends, in cells of the map's integer grid.
layout(location = 3) flat out uvec2 along;

void main() {
    uint first = WORD(segments, gl_InstanceIndex * CHUNK_QUADS + gl_VertexIndex / 4);
    bool exists = first != NO_SEGMENT;
    bool is_end = (gl_VertexIndex & 1) != 0;
    Point a = unpack_point(RECORD(points, exists ? first : 0u));
    Point b = unpack_point(RECORD(points, exists ? first + 1u : 0u));
    vec2 step = ground_step_of(b.position - a.position);
    segment_length = length(step);
    along = uvec2(a.along, b.along);
    vec2 forward = segment_length > 0.0 ? step / segment_length : vec2(1.0, 0.0);
    vec2 sideways = turned_left(forward);

    vec3 end = on_terrain(is_end ? b.position : a.position);
    vec3 view_ray = normalize(end);
    scale = length(end) * frame.inverse_focal;
    // `pixel` is the metres that a pixel spans along the segment and across it. Flat ground is
    // foreshortened along the view's ray, so a pixel spans more that way. The 0.01 limits that to
    // about 10 times, towards the horizon.
    vec2 towards = vec2(dot(forward, view_ray.xy), dot(sideways, view_ray.xy));
    vec2 pixel = scale * sqrt(1.0 + towards * towards / max(view_ray.z * view_ray.z, 0.01));
    Pen pen = pen_of(class_index);
    float radius = radius_at(pen, scale) * (pen.in_pixels ? pixel.y : 1.0);

    // The quad reaches past the segment by the radius, for round ends, and by 0.6 pixels more for
    // antialiasing.
    vec2 corner = (radius + 0.6 * pixel) * vec2(is_end ? 1 : -1, (gl_VertexIndex & 2) - 1);
    place = vec3(corner.x + (is_end ? segment_length : 0.0), corner.y, radius);
    // The bias pulls the quad nearer in the depth test, since the terrain's mesh is coarser than
    // the heights that the quad stands on, and would hide it.
    vec4 clip = with_depth_bias(to_clip(end + vec3(forward * corner.x + sideways * corner.y, 0.0)));
    gl_Position = exists ? clip : CLIPPED_AWAY;
}
