// A pyramid node is two ranges of nearness, the far one first. With the node's square of the screen they bound the
// ground under its pixels. Two ranges keep a node on a ridge from holding all the valley behind it.

#extension GL_EXT_control_flow_attributes : require

// An empty range is (0, 0), which no test finds anything in.
const vec2 NO_RANGE = vec2(3e38, 0.0);

vec2 joined(vec2 range, vec2 other) {
    return other.y > 0.0 ? vec2(min(range.x, other.x), max(range.y, other.y)) : range;
}

// Ranges part at the geometric middle of the whole.
void add_to_slabs(inout vec4 slabs, vec2 range, vec2 whole) {
    bool is_near = range.x * range.y > whole.x * whole.y;
    slabs = vec4(joined(slabs.xy, is_near ? vec2(0.0) : range), joined(slabs.zw, is_near ? range : vec2(0.0)));
}

uvec4 pack_slabs(vec4 slabs) {
    return floatBitsToUint(min(slabs, slabs.yyww));
}
