// An edge of a filled polygon, its packing into a record of four words, and how the winding number
// changes across it. The passes that select edges write these records, and all later passes of the
// fills read them. Positions are metres from the eye: x to the camera's right, and y ahead.
//
// A place is inside a class of polygons where its *winding number*, the signed count of the rings
// around it, is not zero. No pass counts that from scratch. Each takes the number at a place
// nearby, and adds the edges that cross the straight *way* from there. That is right only if every
// pass puts a point on the same side of an edge, and the two edges at a vertex on the same side of
// a way. So these tests are `precise`, and all passes give them the very same floats.
//
// A *small ring*, such as a house, is sorted into the lists of edges in one piece, by its bounding
// box. It has at most 48 points.

#ifndef EDGE_GLSL
#define EDGE_GLSL

struct Edge {
    vec2 start; // The end that is nearer to the eye, since floats are precise there.
    vec2 end;
    int gain; // What the winding number gains from the edge's right to its left: 1 or -1.
    // A list that has an edge of a small ring has the whole ring, so the winding number of that
    // ring can be counted from scratch. Either end of such an edge may be its start.
    bool is_of_small_ring;
};

// Clears the lowest bit of both coordinates, so that a record has room for the other fields. Every
// end of an edge must have been through this, and so survives packing unchanged.
vec2 as_vertex(vec2 ground) {
    return uintBitsToFloat(floatBitsToUint(ground) & ~1u);
}

// Bit 0 of the start's x holds the sign of the gain, and that of the end's x `is_of_small_ring`.
uvec4 pack_edge(Edge edge) {
    return floatBitsToUint(vec4(edge.start, edge.end))
        | uvec4(edge.gain < 0, 0u, edge.is_of_small_ring, 0u);
}

Edge unpack_edge(uvec4 record) {
    vec4 ends = uintBitsToFloat(record);
    vec2 x = as_vertex(ends.xz);
    return Edge(
        vec2(x[0], ends.y), vec2(x[1], ends.w), 1 - 2 * int(record.x & 1u), (record.z & 1u) != 0u);
}

// The box of a small ring, whose record comes before those of the ring's edges. Unpacked as an
// edge, that record is the box's diagonal.
struct RingBox {
    vec2 low;
    vec2 high;
    uint edge_count;
};

// Bit 0 of y, which no edge has set, marks a box. The count takes the lowest 6 bits of w, so the
// sides first move out by more than those bits can change them: 2^-17 of their value.
uvec4 pack_ring_box(RingBox box) {
    vec2 margin = 2e-5 * max(abs(box.low), abs(box.high));
    uvec4 corners = floatBitsToUint(vec4(box.low - margin, box.high + margin));
    return uvec4(corners.x, corners.y | 1u, corners.z, corners.w & ~0x3fu | box.edge_count);
}

// How many edges follow a record that is a ring's box. This is zero for the record of an edge.
uint edges_in_ring_box(uvec4 record) {
    return record.w & 0x3fu * (record.y & 1u);
}

// Whether a point is left of the endless line that runs through `from` towards `to`.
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
    return gain * int(straddles(edge, from, to));
}

// What the edge adds on the way that runs straight ahead to a point, from infinitely far behind.
// The winding number is zero there, so the sum over whole rings is the number at the point.
int gain_from_behind(Edge edge, vec2 to) {
    bool ends_on_the_right = edge.end.x > to.x;
    int gain = edge.gain * (int(is_left_of(edge, to)) - int(!ends_on_the_right));
    return edge.start.x > to.x != ends_on_the_right ? gain : 0;
}

#endif
