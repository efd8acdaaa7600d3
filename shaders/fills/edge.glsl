// An edge of a filled polygon, and how the winding number changes across it.
//
// A place is inside a class where its winding number is not zero. No pass counts that from scratch. Each takes the
// number at a place nearby, and adds the edges that cross the straight way from there. That is right only if every pass
// puts a point on the same side of an edge, and the two edges at a vertex on the same side of a way. So these tests are
// `precise`, and all passes give them the very same floats.

#ifndef EDGE_GLSL
#define EDGE_GLSL

struct Edge {
    vec2 start; // Ground positions. The start is the end that is nearer to the eye, since floats are precise there.
    vec2 end;
    int gain; // What the winding number gains from its right to its left: 1 or -1.
    bool is_of_small_ring; // Then every list that has it has the whole ring, and either end may be its start.
};

// The last bits of a vertex are zero, so that a record has room for the other fields.
vec2 as_vertex(vec2 ground) {
    return uintBitsToFloat(floatBitsToUint(ground) & ~1u);
}

uvec4 pack_edge(Edge edge) {
    return floatBitsToUint(vec4(edge.start, edge.end)) | uvec4(edge.gain < 0, 0u, edge.is_of_small_ring, 0u);
}

Edge unpack_edge(uvec4 record) {
    vec4 ends = uintBitsToFloat(record);
    vec2 x = as_vertex(ends.xz);
    return Edge(vec2(x[0], ends.y), vec2(x[1], ends.w), 1 - 2 * int(record.x & 1u), (record.z & 1u) != 0u);
}

// The record before the edges of a small ring. Read as an edge, it is the diagonal of the box.
struct RingBox {
    vec2 low;
    vec2 high;
    uint edge_count;
};

// A bit that no edge has marks it. The count takes the last bits of a side, which first moves out by more than those.
uvec4 pack_ring_box(RingBox box) {
    vec2 margin = 2e-5 * max(abs(box.low), abs(box.high));
    uvec4 corners = floatBitsToUint(vec4(box.low - margin, box.high + margin));
    return uvec4(corners.x, corners.y | 1u, corners.z, corners.w & ~0x3fu | box.edge_count);
}

// It is zero for the record of an edge.
uint edges_in_ring_box(uvec4 record) {
    return (record.y & 1u) != 0u ? record.w & 0x3fu : 0u;
}

bool is_left_of(vec2 from, vec2 to, vec2 point) {
    precise float leftwards = (to.x - from.x) * (point.y - from.y);
    precise float rightwards = (to.y - from.y) * (point.x - from.x);
    return leftwards > rightwards;
}

bool is_left_of(Edge edge, vec2 point) {
    return is_left_of(edge.start, edge.end, point);
}

// Whether the edge has an end on each side of the endless line through two points.
bool straddles(Edge edge, vec2 from, vec2 to) {
    return is_left_of(from, to, edge.start) != is_left_of(from, to, edge.end);
}

// What the edge adds to the winding number on the way from one point to another.
int gain_on_way(Edge edge, vec2 from, vec2 to) {
    int gain = edge.gain * (int(is_left_of(edge, to)) - int(is_left_of(edge, from)));
    return straddles(edge, from, to) ? gain : 0;
}

// The same for the way that runs straight ahead to a point, from infinitely far behind.
int gain_from_behind(Edge edge, vec2 to) {
    bool ends_on_the_right = edge.end.x > to.x;
    int gain = edge.gain * (int(is_left_of(edge, to)) - int(!ends_on_the_right));
    return edge.start.x > to.x != ends_on_the_right ? gain : 0;
}

#endif
