// The inclusion test of every method. It mirrors `lod/inclusion.rs` in integers, so a point tests the same as a
// generator and as a splitter, on every device and on the host. The includer declares the array `points`.

const uint PROXY = 1u << 31;

// 64-bit numbers are (low, high).
uvec2 squared(uint value) {
    uvec2 product;
    umulExtended(value, value, product.y, product.x);
    return product;
}

uvec2 distance_squared(ivec2 from, ivec2 to) {
    uvec2 steps = uvec2(abs(to - from));
    uvec2 x = squared(steps.x), y = squared(steps.y);
    uint low = x.x + y.x;
    return uvec2(low, x.y + y.y + uint(low < x.x));
}

bool is_less(uvec2 a, uvec2 b) {
    return a.y == b.y ? a.x < b.x : a.y < b.y;
}

uint saturating_add(uint a, uint b) {
    return a + min(b, ~a);
}

// For a point that has no proxy, or for a proxy.
bool includes_tested(uvec4 point) {
    uint radius = (point.z & 0x3fffu) << (point.z >> 14 & 31u);
    uvec2 outside_inside = RECORD(tables, point.z >> 19).xy;
    uint reach = outside_inside.x;
    if (HAS_LENS) {
        uvec2 to_lens = distance_squared(ivec2(point.xy), frame.lens_cell);
        bool touches_inside = !is_less(squared(saturating_add(frame.lens_radius, radius)), to_lens);
        bool touches_outside = !is_less(to_lens, squared(frame.lens_radius - min(radius, frame.lens_radius)));
        reach = max(touches_outside ? reach : 0u, touches_inside ? outside_inside.y : 0u);
    }
    uvec2 to_eye = distance_squared(ivec2(point.xy), frame.eye_cell);
    return reach != 0u && is_less(to_eye, squared(saturating_add(radius, reach)));
}

bool includes(uvec4 point) {
    return includes_tested(point.z >= PROXY ? RECORD(points, point.z - PROXY) : point);
}
