// A segment that `select` has found to be drawn and in view, as the later passes and the pixels read it.
//
// It stays one record, since fetching records is what a pixel spends its time on. So what far levels need to know takes
// the place of the lowest bits of the step: 3 of each float for an exact segment, and up to 12 for a far one, which is
// only some pixels long. A frame without far levels keeps all bits. In the same way, a tint takes 7 bits of the start.
//
// A piece of a traced line has this record too. Its start and step are pixels on the screen.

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
    uint tint; // Which colour of its class's palette it has.
    bool is_piece;
    float piece_scale; // The metres that a pixel spans where the piece lies.
    uint widening_code; // A piece of a far segment is as wide as its lines together: see `widening_of`.
};

VisibleSegment exact_segment(GroundSegment ground, uint end_level, uint tint) {
    return VisibleSegment(ground, end_level, false, 0u, 0u, tint, false, 0.0, 0u);
}

const float WIDENING_CODES_AN_OCTAVE = 12.0;

VisibleSegment piece_of_line(GroundSegment on_screen, uint tint, float scale, float widening) {
    uint code = uint(clamp(log2(widening) * WIDENING_CODES_AN_OCTAVE + 0.5, 0.0, 63.0));
    return VisibleSegment(on_screen, NO_FAR_LEVEL, false, 0u, 0u, tint, true, scale, code);
}

// The factor on the radius of a piece.
float widening_of(VisibleSegment piece) {
    return exp2(float(piece.widening_code) / WIDENING_CODES_AN_OCTAVE);
}

uvec4 pack_visible_segment(VisibleSegment segment) {
    uvec4 record = pack_ground_segment(segment.ground);
    // A zero would become a denormal, which a device may flush.
    uvec4 nonzero = floatBitsToUint(uintBitsToFloat(record) + 1e-30);
    if (HAS_TINTS) {
        record.xy = nonzero.xy & ~15u | uvec2(segment.tint & 15u, segment.tint >> 4 << 1 | uint(segment.is_piece));
    } else if (HAS_TRACES) {
        record.y = nonzero.y & ~1u | uint(segment.is_piece);
    }
    if (HAS_FAR_LEVELS) {
        uvec2 taken = segment.is_far ? uvec2(0xfffu, 0x7fu) : uvec2(7u);
        uint in_x = segment.end_level & 7u | segment.weight_code << 3;
        uint in_y = segment.end_level >> 3 | uint(segment.is_far) << 2 | segment.spread_code << 3;
        record.zw = nonzero.zw & ~taken | uvec2(in_x, in_y);
    }
    if (HAS_TRACES && segment.is_piece) {
        // A piece is a few pixels long, so its step can spare 11 more bits of each float: for the upper half of the
        // scale, and for the widening.
        uvec2 scale = uvec2(floatBitsToUint(segment.piece_scale)) >> uvec2(23u, 15u) & 0xffu;
        uvec2 widening = uvec2(segment.widening_code) >> uvec2(0u, 3u) & 7u;
        record.zw = nonzero.zw & ~0x3fffu | record.zw & 7u | scale << 3 | widening << 11;
    }
    return record;
}

VisibleSegment unpack_visible_segment(uvec4 record) {
    uint tint = HAS_TINTS ? record.x & 15u | (record.y & 14u) << 3 : 0u;
    VisibleSegment segment = exact_segment(unpack_ground_segment(record), NO_FAR_LEVEL, tint);
    if (HAS_FAR_LEVELS) {
        segment.is_far = (record.w & 4u) != 0u;
        uvec2 codes = record.zw >> 3 & (segment.is_far ? uvec2(0x1ffu, 0xfu) : uvec2(0u));
        segment.end_level = record.z & 7u | (record.w & 3u) << 3;
        segment.weight_code = codes.x;
        segment.spread_code = codes.y;
    }
    if (HAS_TRACES) {
        segment.is_piece = (record.y & 1u) != 0u;
        segment.piece_scale = uintBitsToFloat((record.z >> 3 & 0xffu) << 23 | (record.w >> 3 & 0xffu) << 15);
        segment.widening_code = record.z >> 11 & 7u | (record.w >> 11 & 7u) << 3;
    }
    return segment;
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
