// Anchors: the places at which a frame knows the winding numbers.
//
// The back and the front of each bin have one. Such a part's rays and depths bound a convex piece of ground, which
// holds its anchor and those of its children. So the way from one to the other is crossed only by edges that the
// bin has, and the numbers can be handed down the pyramid along with the edges, across ridges too.
//
// The anchors of the top level get theirs from the root anchor under the eye, and that one from infinitely far behind
// the camera. Edges that cross those ways are selected even where they do not show.

#ifndef ANCHORS_GLSL
#define ANCHORS_GLSL

#include "binned/depth_range.glsl"
#include "fills/fill_frame.glsl"

// Ground positions. That of a part with no depths means nothing.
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

// Anchors lie a little off the middle, since a camera is often aimed straight at a vertex.
const vec2 OFF_THE_MIDDLE = vec2(0.0371927, -0.0613451);

vec2 root_anchor() {
    return OFF_THE_MIDDLE * frame.clearance;
}

Anchors anchors_for(BinDepths depths, uvec2 bin, uint level) {
    vec2 ray = ray_through(on_image_plane((vec2(bin) + 0.5 + OFF_THE_MIDDLE) * bin_pixels(level))).xy;
    vec2 inverse_depths = intBitsToFloat(ivec2(parting_of(depths.back), parting_of(depths.front)));
    vec2 along = 1.0 / max(inverse_depths, 1e-12);
    return Anchors(ray * along.x, ray * along.y);
}

bool has_ground(DepthRange part) {
    return part.near > 0;
}

// For the back and the front of a bin, whether they lie in the front of its parent, and not in its back.
bvec2 are_in_front_of(BinDepths parent, BinDepths child) {
    DepthRange whole = joined(joinable(parent.back), joinable(parent.front));
    return bvec2(belongs_in_front(child.back, whole), belongs_in_front(child.front, whole));
}

// The winding numbers of a back and a front share one word, such that adding words adds both.
uint pack_windings(ivec2 windings) {
    return uint(windings.x + (windings.y << 16));
}

ivec2 unpack_windings(uint word) {
    int back = int(word << 16) >> 16;
    return ivec2(back, int(word) - back >> 16);
}

#endif
