// The inclusion test: whether the simplified line has a point in this frame. The includer declares the array `points`.
//
// It mirrors `lod/inclusion.rs` in integers, so a point tests the same for every segment that depends on it, on every
// device and on the host.

#ifndef INCLUSION_GLSL
#define INCLUSION_GLSL

#include "common/point.glsl"
#include "common/reach.glsl"

// Squares need 64 bits, which are held as (low word, high word).
uvec2 squared(uint value) {
    uvec2 product;
    umulExtended(value, value, product.y, product.x);
    return product;
}

uvec2 distance_squared(ivec2 from, ivec2 to) {
    uvec2 steps = uvec2(abs(to - from));
    uvec2 x = squared(steps.x);
    uvec2 y = squared(steps.y);
    uint low = x.x + y.x;
    return uvec2(low, x.y + y.y + uint(low < x.x));
}

bool is_less(uvec2 a, uvec2 b) {
    return a.y == b.y ? a.x < b.x : a.y < b.y;
}

uint saturating_add(uint a, uint b) {
    return a + min(b, ~a);
}

Point point_at(uint index) {
    return unpack_point(RECORD(points, index));
}

// Tests a point that has no proxy, or a proxy: it is included if its disc comes within its error's reach of the eye.
bool includes_tested(Point point) {
    Detail detail = unpack_detail(point.detail);
    Reach reaches = reach_of(detail.error_code);
    uint reach = reaches.outside_lens;
    if (HAS_LENS) {
        uvec2 to_lens = distance_squared(point.position, frame.lens_cell);
        bool touches_inside = !is_less(squared(saturating_add(frame.lens_radius, detail.radius)), to_lens);
        bool touches_outside = !is_less(to_lens, squared(frame.lens_radius - min(detail.radius, frame.lens_radius)));
        reach = max(touches_outside ? reach : 0u, touches_inside ? reaches.inside_lens : 0u);
    }
    uvec2 to_eye = distance_squared(point.position, frame.eye_cell);
    return reach != 0u && is_less(to_eye, squared(saturating_add(detail.radius, reach)));
}

bool includes(Point point) {
    Detail detail = unpack_detail(point.detail);
    return includes_tested(detail.has_proxy ? point_at(detail.proxy) : point);
}

#endif
