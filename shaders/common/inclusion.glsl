// The inclusion test: whether a point of a line is kept when this frame simplifies the line. The
// passes that select segments call it. The includer declares the array `points`.
//
// A point's *error* is how far the line would stray without it, and its *reach* is the distance
// from the eye within which that error would show. Finer points of a line depend on coarser ones,
// and must never be included without them. So each point has a *disc* around it that holds all that
// depend on it, and is included if that disc comes within its reach of the eye. Inside the *lens*,
// a circle on the ground, another tolerance and so another reach applies. Points that must come and
// go together are all tested as one further point, their *proxy*.
//
// Distances are in cells of the map's integer grid, and all arithmetic is in integers. So a point
// gets the same answer for every segment that depends on it, on every device, and in the host's
// copy of this test.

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

// The second word takes the carry: a sum of unsigned words has wrapped if it is less than a term.
uvec2 distance_squared(ivec2 from, ivec2 to) {
    uvec2 steps = uvec2(abs(to - from));
    uvec2 x = squared(steps.x);
    uvec2 y = squared(steps.y);
    uint low = x.x + y.x;
    return uvec2(low, x.y + y.y + uint(low < x.x));
}

// Compares two numbers of 64 bits.
bool is_less(uvec2 a, uvec2 b) {
    return a.y == b.y ? a.x < b.x : a.y < b.y;
}

// `~a` is the most that can be added to `a` without overflow.
uint saturating_add(uint a, uint b) {
    return a + min(b, ~a);
}

Point point_at(uint index) {
    return unpack_point(RECORD(points, index));
}

// Tests a point by its own position and error. It must be a proxy, or a point that has none.
// `detail.radius` is that of its disc, and a reach of zero means that it is included nowhere.
bool includes_tested(Point point) {
    Detail detail = unpack_detail(point.detail);
    Reach reaches = reach_of(detail.error_code);
    uint reach = reaches.outside_lens;
    if (HAS_LENS) {
        // A disc that straddles the rim of the lens takes the greater of the two reaches.
        uvec2 to_lens = distance_squared(point.position, frame.lens_cell);
        bool touches_inside =
            !is_less(squared(saturating_add(frame.lens_radius, detail.radius)), to_lens);
        bool touches_outside =
            !is_less(to_lens, squared(frame.lens_radius - min(detail.radius, frame.lens_radius)));
        reach = max(touches_outside ? reach : 0u, touches_inside ? reaches.inside_lens : 0u);
    }
    uvec2 to_eye = distance_squared(point.position, frame.eye_cell);
    return reach != 0u && is_less(to_eye, squared(saturating_add(detail.radius, reach)));
}

// Whether a point of either kind is included: by the test of its proxy if it has one.
bool includes(Point point) {
    Detail detail = unpack_detail(point.detail);
    return includes_tested(detail.has_proxy ? point_at(detail.proxy) : point);
}

#endif
