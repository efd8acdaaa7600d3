// Two records that pass between the stages which sort line segments into *bins*, the squares of the
// screen. `select.comp` writes a `SegmentEnds` beside each visible segment, in a second array, and
// the first `Pair`s. `bin.comp` turns the pairs of large bins into pairs of smaller ones.

#ifndef PAIR_RECORDS_GLSL
#define PAIR_RECORDS_GLSL

#include "common/static_assert.glsl"

const uint NO_VERTEX = ~0u;

// What only dashes and the dots on vertices need to know of a visible segment. Each field is
// (start, end).
struct SegmentEnds {
    // How far along the source line each end lies, which places the dashes. The unit is the step of
    // the map's integer grid.
    uvec2 along;
    // Indices among the map's points, for the overlay that puts dots on them. A segment that is no
    // part of the source has NO_VERTEX: a stand-in for distant lines, or a piece that was traced on
    // the screen.
    uvec2 points;
};

uvec4 pack_segment_ends(SegmentEnds ends) {
    return uvec4(ends.along, ends.points);
}

SegmentEnds unpack_segment_ends(uvec4 record) {
    return SegmentEnds(record.xy, record.zw);
}

// A visible segment, and a bin in which it may colour a pixel.
struct Pair {
    uint segment; // An index among the visible segments.
    uvec2 bin; // Column and row. The queue that the pair is in says how large the bin is.
    uint class_index; // The segment's kind of line in the style.
};

// The class of a pair that is not to be listed after all.
const uint DROPPED_PAIR = MAX_PENS;

// The smallest bins are TILE pixels wide. The second word has 12 bits each for the column and the
// row, and 8 for the class.
STATIC_ASSERT(a_bin_fits_twelve_bits_an_axis, MAX_FRAME_SIDE <= TILE << 12);

uvec2 pack_pair(Pair pair) {
    return uvec2(pair.segment, pair.bin.x | pair.bin.y << 12 | pair.class_index << 24);
}

Pair unpack_pair(uvec2 words) {
    return Pair(words.x, uvec2(words.y, words.y >> 12) & 0xfffu, words.y >> 24);
}

#endif
