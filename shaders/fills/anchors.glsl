// *Anchors*: the places on the ground at which a frame knows the winding numbers of the filled
// polygons. A place is inside a class of polygons where its *winding number*, the signed count of
// the rings around it, is not zero. `bounds.comp` and `pyramid.comp` place the anchors,
// and the later passes of the fills count the edges that cross the straight *way* from one to
// another.
//
// A *bin* is a square of the screen. The bins form a pyramid, in which each has 4x4 children. The
// ground that a bin shows is divided by depth into two *parts*, the farther *back* and the nearer
// *front*. `BinDepths` has a range of inverse depth for each, as the bits of floats, and each part
// has an anchor. A part's rays and depths bound a convex piece of ground, which holds its anchor
// and those of its children. So the way between them is crossed only by edges that touch the bin,
// and the numbers can be handed down the pyramid along with the edges, across ridges too.
//
// The anchors of the top level get their numbers from the *root anchor* under the eye, and that one
// from infinitely far behind the camera. Edges that cross those ways are selected even where they
// do not show.

#ifndef ANCHORS_GLSL
#define ANCHORS_GLSL

#include "binned/binning.glsl"
#include "binned/depth_range.glsl"

// A bin's two anchors, in metres from the eye: x to the right and y ahead. The anchor of a part
// that shows no ground means nothing.
struct Anchors {
    vec2 back;
    vec2 front;
};

uvec4 pack_anchors(Anchors anchors) {
    return floatBitsToUint(vec4(anchors.back, anchors.front));
}

Anchors unpack_anchors(uvec4 record) {
    return Anchors(uintBitsToFloat(record.xy), uintBitsToFloat(record.zw));
}

// The index of a bin's anchors in the depth pyramid. `record` is that of its depths for the fills.
uint anchors_record(uint record) {
    return record + pyramid_section_records();
}

// Anchors lie a little off the middle, since a camera is often aimed straight at a vertex. This is
// the offset, as a share of a bin's side, or for the root anchor of `frame.clearance`, the eye's
// height above ground. Its digits are arbitrary.
const vec2 OFF_THE_MIDDLE = vec2(0.0371927, -0.0613451);

vec2 root_anchor() {
    return OFF_THE_MIDDLE * frame.clearance;
}

// Places a bin's anchors on the ray through its middle, each at the middle of its part's depths.
// `bin` is a column and a row on the pyramid's `level`. A ray times a depth is a place on the
// ground. The 1e-12 keeps the anchor of an empty part finite.
Anchors anchors_for(BinDepths depths, uvec2 bin, uint level) {
    vec2 ray = ray_at((vec2(bin) + 0.5 + OFF_THE_MIDDLE) * bin_pixels(level)).xy;
    vec2 inverse_depths = intBitsToFloat(ivec2(middle_of(depths.back), middle_of(depths.front)));
    vec2 along = 1.0 / max(inverse_depths, 1e-12);
    return Anchors(ray * along.x, ray * along.y);
}

// Whether a child's back (x) and its front (y) lie in the front of its parent, and not in the back.
// Each takes its winding numbers from the parent's anchor of the part that it lies in.
bvec2 are_in_front_of(BinDepths parent, BinDepths child) {
    DepthRange whole = whole_range(parent);
    return bvec2(belongs_in_front(child.back, whole), belongs_in_front(child.front, whole));
}

// The winding numbers of a back (x) and a front (y) share one word, as signed halves, such that one
// atomic addition changes both. A negative back borrows from the front, and unpacking undoes that.
uint pack_windings(ivec2 windings) {
    return uint(windings.x + (windings.y << 16));
}

ivec2 unpack_windings(uint word) {
    int back = int(word << 16) >> 16;
    return ivec2(back, int(word) - back >> 16);
}

#endif
