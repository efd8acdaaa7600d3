// A segment that `select` has found to be drawn and in view, as the later passes and the pixels read it.
//
// It stays one record, since fetching records is what a pixel spends its time on. So what far levels need to know takes
// the place of the lowest bits of the step: 3 of each float for an exact segment, and up to 12 for a far one, which is
// only some pixels long. A frame without far levels keeps all bits.

#ifndef VISIBLE_SEGMENT_GLSL
#define VISIBLE_SEGMENT_GLSL

#include "common/frame.glsl"
#include "common/ground_segment.glsl"

struct VisibleSegment {
    GroundSegment ground;
    uint end_level; // The first far level whose layer it is not in. A far segment is only in the one before that.
    bool is_far;
    uint weight_code; // These two are zero for an exact segment.
    uint spread_code;
};

uvec4 pack_visible_segment(VisibleSegment segment) {
    uvec4 record = pack_ground_segment(segment.ground);
    if (!HAS_FAR_LEVELS) return record;
    // A step of zero would become a denormal, which a device may flush.
    record.zw = floatBitsToUint(segment.ground.step + 1e-30);
    uvec2 taken = segment.is_far ? uvec2(0xfffu, 0x7fu) : uvec2(7u);
    uint in_x = segment.end_level & 7u | segment.weight_code << 3;
    uint in_y = segment.end_level >> 3 | uint(segment.is_far) << 2 | segment.spread_code << 3;
    return uvec4(record.xy, record.zw & ~taken | uvec2(in_x, in_y));
}

VisibleSegment unpack_visible_segment(uvec4 record) {
    if (!HAS_FAR_LEVELS) return VisibleSegment(unpack_ground_segment(record), NO_FAR_LEVEL, false, 0u, 0u);
    bool is_far = (record.w & 4u) != 0u;
    uvec2 codes = record.zw >> 3 & (is_far ? uvec2(0x1ffu, 0xfu) : uvec2(0u));
    uint end_level = record.z & 7u | (record.w & 3u) << 3;
    return VisibleSegment(unpack_ground_segment(record), end_level, is_far, codes.x, codes.y);
}

// The length of the lines that it stands for, over its own.
float weight_of(VisibleSegment segment) {
    return uintBitsToFloat(floatBitsToUint(1.0) + (segment.weight_code << 18));
}

// Half the width of the band that those lines run in, in metres. At the highest code that is the level's error.
float half_spread_of(VisibleSegment segment) {
    float code = float(int(segment.spread_code));
    float twice_the_unit = uintBitsToFloat(floatBitsToUint(1.0) + (segment.end_level << 23));
    return code * code * twice_the_unit * (frame.cell * (0.5 * float(FAR_ERROR_UNITS) / (15.0 * 15.0)));
}

#endif
