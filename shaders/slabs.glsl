// A pyramid node is two ranges of nearness, the far one first. With the node's square of the screen they bound the
// ground under its pixels. Two ranges keep a node on a ridge from holding all the valley behind it.
//
// A range holds the bits of its floats. Positive floats order like their bits, all others come before them, and
// integers need no care for NaN.

#extension GL_EXT_control_flow_attributes : require

// Stored, an empty range is (0, 0), which no test finds anything in.
const ivec2 NO_RANGE = ivec2(0x7f000000, 0);

ivec2 joined(ivec2 range, ivec2 other) {
    return ivec2(min(range.x, other.x), max(range.y, other.y));
}

ivec2 unpack_range(ivec2 stored) {
    return stored.y > 0 ? stored : NO_RANGE;
}

// The bits are nearly a logarithm, so ranges part near the geometric middle of the whole.
void add_to_slabs(inout ivec4 slabs, ivec2 range, ivec2 whole) {
    bool is_near = range.x - whole.x > whole.y - range.y;
    slabs = ivec4(joined(slabs.xy, is_near ? NO_RANGE : range), joined(slabs.zw, is_near ? range : NO_RANGE));
}

uvec4 pack_slabs(ivec4 slabs) {
    return uvec4(min(slabs, slabs.yyww));
}
