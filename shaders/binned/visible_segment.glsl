// A line segment that `select.comp` has found to be drawn and in view, as the later passes and the
// pixels read it. Its start and step are metres from the eye. It is one of three kinds:
//
// - An *exact* segment is part of a simplified line.
// - A *far* segment stands in for a bundle of lines in one *far level*, a thinned copy of the map
//   that distant pixels draw.
// - A *piece* is what `trace.comp` has found of a segment on the screen, for a line whose width is
//   measured there. Its coordinates are pixels.
//
// A segment is packed into one record of four floats, since fetching records is what a pixel spends
// its time on. So the other fields replace the floats' lowest bits, and only in frames that use
// them. From bit 0 up:
//
//   x (start)    tint (4 bits)
//   y (start)    is_piece (1), tint (3)
//   z (step)     end_level (3), then if far: weight (9); if a piece: scale (8), widening (3)
//   w (step)     end_level (2), is_far (1), then if far: spread (4); if a piece: as in z
//
// Far segments and pieces are only some pixels long, so their steps can spare that many bits.

#ifndef VISIBLE_SEGMENT_GLSL
#define VISIBLE_SEGMENT_GLSL

#include "common/frame.glsl"
#include "common/ground_segment.glsl"

struct VisibleSegment {
    GroundSegment ground;
    // The first far level at which it is not drawn. A far segment is drawn only at the one before.
    uint end_level;
    bool is_far;
    // For a far segment: see `weight_of` and `half_spread_of`. Both are zero for the other kinds.
    uint weight_code;
    uint spread_code;
    uint tint; // Its colour's index in the palette, if the style colours its lines by a field.
    bool is_piece;
    float piece_scale; // The metres that a pixel spans where the piece lies.
    uint widening_code; // A piece of a far segment is as wide as its bundle: see `widening_of`.
};

VisibleSegment exact_segment(GroundSegment ground, uint end_level, uint tint) {
    return VisibleSegment(ground, end_level, false, 0u, 0u, tint, false, 0.0, 0u);
}

// The code has 6 bits, so this gives steps of 6 % up to a factor of 38.
const float WIDENING_CODES_AN_OCTAVE = 12.0;

// `on_screen` is in pixels, `scale` in metres a pixel, and `widening` a factor of 1 or more.
VisibleSegment piece_of_line(GroundSegment on_screen, uint tint, float scale, float widening) {
    uint code = floor_to_int(clamp(log2(widening) * WIDENING_CODES_AN_OCTAVE + 0.5, 0.0, 63.0));
    return VisibleSegment(on_screen, NO_FAR_LEVEL, false, 0u, 0u, tint, true, scale, code);
}

// A piece's stroke colours a pixel as soon as it touches the pixel's corner, which is this far from
// the centre.
const float PIECE_MARGIN = 0.71;

// The factor on the radius of a piece.
float widening_of(VisibleSegment piece) {
    return exp2(float(piece.widening_code) / WIDENING_CODES_AN_OCTAVE);
}

uvec4 pack_visible_segment(VisibleSegment segment) {
    uvec4 record = pack_ground_segment(segment.ground);
    // With its lowest bits replaced, a zero would become a denormal, which a device may flush.
    uvec4 nonzero = floatBitsToUint(uintBitsToFloat(record) + 1e-30);
    if (HAS_TINTS) {
        uint in_y = segment.tint >> 4 << 1 | uint(segment.is_piece);
        record.xy = nonzero.xy & ~15u | uvec2(segment.tint & 15u, in_y);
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
        // The scale keeps its float's exponent, in z, and the top 8 bits of its mantissa, in w.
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
        segment.piece_scale =
            uintBitsToFloat((record.z >> 3 & 0xffu) << 23 | (record.w >> 3 & 0xffu) << 15);
        segment.widening_code = record.z >> 11 & 7u | (record.w >> 11 & 7u) << 3;
    }
    return segment;
}

// The *weight*: the length of the lines that a segment stands for, over its own. The code is added
// to the bits of 1.0, so it is a small float with 32 steps an octave.
float weight_of(VisibleSegment segment) {
    return uintBitsToFloat(floatBitsToUint(1.0) + (segment.weight_code << 18));
}

// Half the *spread*, the width of the band that those lines run in, in metres. It grows with the
// square of the code, and at the highest, 15, it is the far level's error. That is FAR_ERROR_UNITS
// times 2^level steps of the map's grid, each of `frame.cell` metres.
float half_spread_of(VisibleSegment segment) {
    float code = float(int(segment.spread_code));
    // This builds the float 2^end_level, and the segment's far level is one less.
    float twice_the_unit = uintBitsToFloat(floatBitsToUint(1.0) + (segment.end_level << 23));
    return code * code * twice_the_unit
        * (frame.cell * (0.5 * float(FAR_ERROR_UNITS) / (15.0 * 15.0)));
}

#endif
