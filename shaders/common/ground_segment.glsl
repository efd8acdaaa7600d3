// A straight segment of a line that is to be drawn, and its packing into a record of four words.
//
// A segment's coordinates are ground positions: metres on the map from the eye, with x to the
// camera's right and y ahead. Lines are draped on the terrain, so they have no height.

#ifndef GROUND_SEGMENT_GLSL
#define GROUND_SEGMENT_GLSL

struct GroundSegment {
    vec2 start;
    vec2 step; // From the start to the end.
};

uvec4 pack_ground_segment(GroundSegment segment) {
    return floatBitsToUint(vec4(segment.start, segment.step));
}

GroundSegment unpack_ground_segment(uvec4 record) {
    return GroundSegment(uintBitsToFloat(record.xy), uintBitsToFloat(record.zw));
}

#endif
