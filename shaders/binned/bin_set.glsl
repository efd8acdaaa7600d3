// A set of the bins in which a box of segments, or one segment, may show. The passes that cull and
// select segments hand such sets down, so that each tests only the bins that its parent has passed.
// The includer declares the array `depth_pyramid`, which bounds the ground that each bin shows.
//
// A *bin* is a square of the screen. The bins form a pyramid in which each has 4x4 children, and
// the top level has at most 64. A set is a mask of 64 bits over one of two levels:
//
// - A *coarse* set is over the whole top level, with a bit for each bin, row by row.
// - A *fine* set is over the level below, but only over the 8x8 bins from its corner on. The bin
//   (x, y) has the bit 8 * (y % 8) + x % 8, so bits can be set before the corner is known. Most
//   clusters (the leaves of the tree, of up to 32 segments) are small enough for a fine set, and
//   their segments then skip the top level when they are sorted into bins.
//
// A `Shape` is a box or a segment on the ground, and a `Pen` holds the width of its lines.
// `overlap.glsl` tests whether a bin shows any ground under a shape.

#ifndef BIN_SET_GLSL
#define BIN_SET_GLSL

#include "binned/overlap.glsl"
#include "binned/tree_records.glsl"
#include "common/subgroups.glsl"

struct BinSet {
    bool is_fine;
    uvec2 corner; // The column and row of a fine set's first bin. It is zero for a coarse set.
    uvec2 mask; // The low and the high 32 bits.
};

const uint FINE_SET_SIDE = 8u;
const uvec2 NO_BINS = uvec2(0u);

BinSet coarse_set(uvec2 mask) {
    return BinSet(false, uvec2(0u), mask);
}

// The mask of a coarse set that has the whole screen.
uvec2 all_top_bins() {
    uint count = binning.top.size.x * binning.top.size.y;
    return uvec2(~0u >> (32u - min(count, 32u)), count > 32u ? ~0u >> (64u - count) : 0u);
}

bool is_empty(BinSet set) {
    return set.mask == NO_BINS;
}

uint bin_count(BinSet set) {
    return bitCount(set.mask.x) + bitCount(set.mask.y);
}

// The pyramid level of the set's bins. Levels count up from the smallest bins.
uint level_of(BinSet set) {
    return binning.top_level - uint(set.is_fine);
}

// Removes the first bin of a set that is not empty, and returns its column and row. `bit` becomes a
// mask that has only that bin.
uvec2 pop_bin(inout BinSet set, out uvec2 bit) {
    uint index = set.mask.x != 0u ? findLSB(set.mask.x) : 32 + findLSB(set.mask.y);
    bit = uvec2(index < 32u, index >= 32u) << (index & 31u);
    set.mask ^= bit;
    if (set.is_fine) {
        // This is the one bin from the corner on that has these coordinates modulo 8.
        return set.corner + (uvec2(index, index / FINE_SET_SIDE) - set.corner) % FINE_SET_SIDE;
    }
    // Dividing floats is faster than dividing integers, and exact for such small numbers.
    uint row = floor_to_int((float(index) + 0.5) / float(binning.top.size.x));
    return uvec2(index - row * binning.top.size.x, row);
}

// The bins that a loop over a set has to visit. With SCALAR_LOADS, the lanes of a subgroup go
// through each other's bins too, so that they load each bin together. Their sets must then have one
// level and one corner.
BinSet bins_to_visit(BinSet set) {
    return BinSet(set.is_fine, set.corner, in_any_lane(set.mask));
}

// Keeps those bins of a set in which a shape, drawn with a pen, may colour a pixel. The pen's width
// varies over the screen, and is bounded once for the whole area that the set can span.
BinSet overlapped_bins(BinSet set, Shape shape, Pen pen) {
    float side = bin_pixels(level_of(set));
    vec2 set_pixels = set.is_fine ? vec2(float(FINE_SET_SIDE) * side) : 2.0 * frame.half_size;
    PenBounds bounds = pen_bounds_within(pen, vec2(set.corner) * side, set_pixels);
    OverlapTest test = overlap_test(shape, bounds, side);
    PyramidLevel level = binning.top;
    if (set.is_fine) level = binning.below_top;
    uvec2 kept = NO_BINS;
    BinSet untested = bins_to_visit(set);
    if (!is_empty(untested)) do {
        uvec2 bit;
        uvec2 bin = pop_bin(untested, bit);
        if (overlaps_bin(test, middle_ray(bin, side), bin_depths_at(pyramid_record(level, bin)))) {
            kept |= bit;
        }
    } while (!is_empty(untested));
    return BinSet(set.is_fine, set.corner, kept & set.mask);
}

STATIC_ASSERT(a_fine_set_is_two_by_two_bins_of_four_by_four_children, TILE == 4u);

// Moves the 16 bits of a top bin's children to their places in a fine set's mask. Their rows of 4
// bits are spread to rows of 8, and fill a quarter of the 8x8 bits. The parity of the top bin's row
// picks the word, and that of its column the left or the right half.
uvec2 as_fine_mask(uint children, uvec2 top_bin) {
    uint rows_of_8 = children & 0xfu | (children & 0xf0u) << 4 | (children & 0xf00u) << 8
        | (children & 0xf000u) << 12;
    return uvec2(top_bin.y % 2u == 0u, top_bin.y % 2u == 1u)
        * (rows_of_8 << top_bin.x % 2u * CHILDREN_A_SIDE);
}

// Tests the children of a coarse set's bins. Returns those that the shape may colour as a fine set,
// if they fit one. Otherwise it returns the coarse set, less the bins in which no child is left.
BinSet refined_if_it_fits(BinSet coarse, Shape shape, Pen pen) {
    float side = bin_pixels(binning.top_level);
    uvec2 fine_mask = NO_BINS;
    // These are the corners of the box around the children that are kept.
    uvec2 low = uvec2(~0u);
    uvec2 high = uvec2(0u);
    BinSet untested = bins_to_visit(coarse);
    if (!is_empty(untested)) do {
        uvec2 bit;
        uvec2 bin = pop_bin(untested, bit);
        PenBounds bounds = pen_bounds_within(pen, vec2(bin) * side, vec2(side));
        uint children = children_of(
            overlapped_parts(shape, bounds, bin, binning.below_top, side / CHILDREN_A_SIDE));
        if (children == 0u) coarse.mask &= ~bit;
        if ((coarse.mask & bit) != NO_BINS) {
            // Folding the four rows onto each other leaves a bit for each column that has a child.
            uint columns = (children | children >> 4 | children >> 8 | children >> 12) & 15u;
            uvec2 corner = bin * CHILDREN_A_SIDE;
            low = min(low, corner + uvec2(findLSB(columns), findLSB(children) / CHILDREN_A_SIDE));
            high = max(high, corner + uvec2(findMSB(columns), findMSB(children) / CHILDREN_A_SIDE));
            fine_mask |= as_fine_mask(children, bin);
        }
    } while (!is_empty(untested));
    // The corner must also fit the 8 bits an axis in which it is handed on. If no child is kept,
    // `low` is still all ones, and fails that.
    bool fits = all(lessThan(high - low, uvec2(FINE_SET_SIDE)))
        && all(lessThan(low, uvec2(BIN_CORNER_LIMIT)));
    return fits ? BinSet(true, low, fine_mask) : coarse;
}

#endif
