// What the passes that select line segments and polygon edges share: whether a stored segment is
// part of this frame's simplified geometry, and where a long one must be cut to be precise near the
// eye. The includer declares the array `points`, which holds the segments too.
//
// Stored points lie on an integer *grid*, whose unit is a *cell*. They are drawn as *ground
// positions*: floats, in metres from the eye. So their precision falls with their distance.

#ifndef SELECTION_GLSL
#define SELECTION_GLSL

#include "binned/tree_records.glsl"
#include "common/ground_segment.glsl"
#include "common/inclusion.glsl"

// A dispatch takes one queue of the *clusters* of up to 32 segments that culling has kept.
layout(push_constant) uniform SelectStep {
    uint cluster_queue;
    // The index of the queue's first cluster in `survivors`, the array of what culling has kept.
    // Two queues share each stretch of that array, so the other clusters run up from it or down.
    uint first_cluster;
};

// A segment is cut at its closest point to the eye if its nearer end is over this many times as far
// away as that point. Up to that ratio, the 21 bits that a packed segment keeps of its step place
// it within a small part of a pixel.
const float CUT_RATIO = 16.0;

// The cross product of two steps on the grid. Its two products cancel nearly to nothing for a long
// segment that passes near the eye, so they are subtracted in 64 bits, and only the result is
// rounded.
float exact_cross(ivec2 u, ivec2 v) {
    ivec2 high;
    ivec2 low;
    imulExtended(u, v.yx, high, low);
    uint low_difference = uint(low.x) - uint(low.y);
    int borrow = int(uint(low.x) < uint(low.y));
    // The low word is converted as signed, so that a small negative result is exact. Adding its top
    // bit to the high word makes up for that.
    int high_difference = high.x - high.y - borrow + int(low_difference >> 31);
    return float(high_difference) * 4294967296.0 + float(int(low_difference));
}

// Where the endless line through a segment passes nearest to the point under the eye.
struct Closest {
    vec2 position; // A ground position, which is precise however far away the segment's ends are.
    float share; // How far along the segment that is: 0 at its start and 1 at its end.
};

// `start` and `step` are the same segment on the grid.
Closest closest_to_eye(GroundSegment segment, ivec2 start, ivec2 step) {
    float inverse_square = 1.0 / max(dot(segment.step, segment.step), 1e-30);
    // The cross product of the way from the eye to the start, in metres, and the step, in cells.
    // The eye is split into its nearest grid position, `eye_cell`, and the metres from it to there.
    float area = exact_cross(start - frame.eye_cell, step) * frame.cell;
    area = area + frame.eye_cell_offset.x * step.y - frame.eye_cell_offset.y * step.x;
    // The second factor `frame.cell` makes that square metres. An area over its base is a height,
    // which here is the distance along the segment's normal.
    vec2 position = turned_right(segment.step) * (area * frame.cell * inverse_square);
    return Closest(position, -dot(segment.start, segment.step) * inverse_square);
}

// Whether a segment passes so much nearer to the eye than its start that floats would misplace it.
bool must_be_cut(GroundSegment segment, Closest closest) {
    // No ground is much nearer than the eye is high, which is `frame.clearance`. The share cannot
    // pass a half, since the start is the nearer end.
    return closest.share > 0.0
        && length(segment.start) > CUT_RATIO * max(length(closest.position), frame.clearance);
}

// Reads segment number `member` of a cluster, a leaf of the tree. A record holds two segments.
StoredSegment segment_of(Survivor cluster, uint member) {
    return unpack_segment(RECORD(points, cluster.first + member / 2u), member, cluster.first);
}

// A segment is drawn if the simplified line includes its *generator*, the end that creates it, and
// not its *splitter*, the point that replaces it by two. `a` and `b` are its ends.
bool is_selected(StoredSegment stored, Point a, Point b) {
    bool is_generated = stored.generator == NO_GENERATOR
        || includes(stored.generator == GENERATOR_IS_A ? a : b);
    return is_generated && (!stored.has_splitter || !includes(point_at(stored.splitter)));
}

#endif
