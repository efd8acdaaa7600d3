#version 460
// The fragment shader of the baseline `quads`, which draws each segment of a line as a quad on the
// terrain, as ordinary renderers do. An invocation takes one pixel of one quad, and colours it by
// its distance to the segment, which rounds the ends. It writes a premultiplied colour.
//
// A draw has one *class*, a kind of line in the style, whose `Pen` holds its width and flags.

#define SHARES_LOADS
#include "common/haze.glsl"
#include "common/pixel.glsl"

// For the heatmap: writes 1, which blending sums over the quads, in place of the colour.
layout(constant_id = 10) const bool COUNTS_TESTS = false;

layout(push_constant) uniform QuadClass {
    uint class_index;
};

// Metres from the segment's start along it and across it, and the line's radius (half its width).
layout(location = 0) in vec3 place;
layout(location = 1) in float scale; // The metres that a pixel spans at this distance.
layout(location = 2) flat in float segment_length; // Metres.
layout(location = 3) flat in uvec2 along; // The length along the line at both ends, for dashes.

layout(location = 0) out vec4 color;

void main() {
    vec2 per_column = dFdx(place.xy);
    vec2 per_row = dFdy(place.xy);
    // `foot` is the segment's nearest point. Each 1e-12 prevents a division by zero.
    float foot = clamp(place.x, 0.0, segment_length);
    float radius = max(place.z, 1e-12);
    vec2 offset = vec2(place.x - foot, place.y + 1e-12);
    vec2 normal = normalize(offset);
    // A box filter across the line: the pixel spans `blur` metres to each side, and `seen` is the
    // part of that interval that lies on the line.
    float blur = 0.5 * length(vec2(dot(normal, per_column), dot(normal, per_row))) + 1e-12;
    vec2 seen = clamp(length(offset) + vec2(-blur, blur), -radius, radius);
    float cover = (seen.y - seen.x) / (2.0 * blur);

    Pen pen = pen_of(class_index);
    if (pen.dashed) {
        // The dashes are worked out in the quad's own coordinates, in which the segment runs along
        // x. `dash_cover` is the share of the pixel that is on a dash. It needs only the segment,
        // `along`, the scale, and the square of the metres that the pixel spans along x.
        vec3 footprint = vec3(per_column.x * per_column.x + per_row.x * per_row.x, 0.0, 0.0);
        Nearest nearest = Nearest(
            0.0, 0u, GroundSegment(vec2(0.0), vec2(segment_length, 0.0)), along);
        Pixel pixel = Pixel(place.xy, vec2(0.0), vec2(0.0), footprint, scale);
        cover *= dash_cover(nearest, foot / max(segment_length, 1e-12), pixel, pen);
    }
    // A line may have *stripes* of colour from its centre to its edge. `stripes_between` is their
    // mean between two shares of the radius. For the haze, `gl_FragCoord.w` is the inverse depth.
    vec4 ink = cover * stripes_between(max(seen, 0.0) / radius, pen);
    color = COUNTS_TESTS ? vec4(1, 0, 0, 0) : hazed_at(ink, gl_FragCoord.xy, gl_FragCoord.w);
}
