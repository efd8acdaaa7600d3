// A segment that is to be drawn, as ground positions: metres from the eye, in the heading frame.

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
