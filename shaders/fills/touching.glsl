// Whether an edge may touch the ground of a bin: `binned/overlap.glsl` for a line of no width. The includer declares
// the arrays `depth_pyramid` and `anchors`.

#ifndef TOUCHING_GLSL
#define TOUCHING_GLSL

#include "binned/overlap.glsl"
#include "fills/anchors.glsl"
#include "fills/edge.glsl"

OverlapTest touching_test(Shape shape, uint level) {
    return overlap_test(shape, PenBounds(Margin(0.0, 0.0, 0.0), ALL_DEPTHS, 0.0, 0.0), bin_pixels(level));
}

Shape edge_shape(Edge edge) {
    vec2 step = edge.end - edge.start;
    vec2 normal = step.yx * vec2(1, -1) * inversesqrt(max(dot(step, step), 1e-30));
    float offset = dot(normal, edge.start);
    return Shape(min(edge.start, edge.end), max(edge.start, edge.end), normal, offset, 0.0, ALL_DEPTHS);
}

Anchors anchors_at(uint record) {
    return unpack_anchors(RECORD(anchors, record));
}

#endif
