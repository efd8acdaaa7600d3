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
};

// The last bit of a vertex's x is zero, so that the record has room for the gain.
vec2 as_vertex(vec2 ground) {
    return vec2(uintBitsToFloat(floatBitsToUint(ground.x) & ~1u), ground.y);
}

uvec4 pack_edge(Edge edge) {
    return floatBitsToUint(vec4(edge.start, edge.end)) | uvec4(edge.gain < 0, 0u, 0u, 0u);
}

Edge unpack_edge(uvec4 record) {
    return Edge(as_vertex(uintBitsToFloat(record.xy)), uintBitsToFloat(record.zw), 1 - 2 * int(record.x & 1u));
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

#endif
