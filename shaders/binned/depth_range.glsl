// Ranges of inverse depth, and the record of the *depth pyramid*. That pyramid has a record for
// each *bin*, a square of the screen, from the *tiles* of 4x4 pixels up. The record bounds the
// ground that the bin shows with two ranges: its *back* and its *front*. The passes that cull and
// bin segments test against these.
//
// *Inverse depth* is one over the metres along the camera's axis. It is 0 for the sky.

#ifndef DEPTH_RANGE_GLSL
#define DEPTH_RANGE_GLSL

// The ends are the bits of floats, as signed integers. Positive floats order like their bits,
// negative ones come before them, and integers need no care for NaN. Since these are inverse
// depths, `far` is less than `near`.
struct DepthRange {
    int far;
    int near;
};

// 0x7f000000 is the float 1.7e38. NO_DEPTHS is the empty range, whose ends are swapped so that its
// union with another is that other.
const DepthRange NO_DEPTHS = DepthRange(0x7f000000, 0);
const DepthRange ALL_DEPTHS = DepthRange(0, 0x7f000000);

DepthRange depth_range(float far, float near) {
    return DepthRange(floatBitsToInt(far), floatBitsToInt(near));
}

// The smallest range that holds both.
DepthRange joined(DepthRange range, DepthRange other) {
    return DepthRange(min(range.far, other.far), max(range.near, other.near));
}

DepthRange intersection(DepthRange range, DepthRange other) {
    return DepthRange(max(range.far, other.far), min(range.near, other.near));
}

bool overlap(DepthRange range, DepthRange other) {
    DepthRange both = intersection(range, other);
    return both.far < both.near;
}

// The sky and the pyramid's padding are stored as the range from 0 to 0. That overlaps nothing, but
// would stretch a union to infinity, so this turns it into the empty range. Other ranges stay as
// they are.
DepthRange without_sky(DepthRange range) {
    return range.near > 0 ? range : NO_DEPTHS;
}

// With a bin's square of the screen, these bound the ground under its pixels. Two ranges keep a bin
// on a ridge from holding all the valley behind it.
struct BinDepths {
    DepthRange back;
    DepthRange front;
};

const BinDepths NO_BIN_DEPTHS = BinDepths(NO_DEPTHS, NO_DEPTHS);

// An empty range is stored as that of the sky: its `near` is 0, and the `min` makes its `far` so.
uvec4 pack_bin_depths(BinDepths depths) {
    DepthRange back = depths.back;
    DepthRange front = depths.front;
    return uvec4(min(back.far, back.near), back.near, min(front.far, front.near), front.near);
}

BinDepths unpack_bin_depths(uvec4 record) {
    return BinDepths(
        DepthRange(int(record.x), int(record.y)), DepthRange(int(record.z), int(record.w)));
}

// Whether any pixel lies in the back or the front of a bin that has been read from the pyramid.
bool has_ground(DepthRange part) {
    return part.near > 0;
}

// The range of all ground in a bin that has been read from the pyramid.
DepthRange whole_range(BinDepths depths) {
    return joined(without_sky(depths.back), without_sky(depths.front));
}

// The mean of a range's bits. The bits of a float are nearly its logarithm, so this is near the
// geometric middle. The pixels of a tile that are nearer than the middle of its whole range are its
// front, and the others its back. On ground that slopes away they are its lower and upper half.
int middle_of(DepthRange whole) {
    return (whole.far >> 1) + (whole.near >> 1);
}

// Widens a bin's front, or else its back, to hold a range.
void add_range_to_part(inout BinDepths depths, DepthRange range, bool is_in_front) {
    depths.back = joined(depths.back, is_in_front ? NO_DEPTHS : range);
    depths.front = joined(depths.front, is_in_front ? range : NO_DEPTHS);
}

// Whether a range is closer to the near end of `whole` than to the far end.
bool belongs_in_front(DepthRange range, DepthRange whole) {
    return range.far - whole.far > whole.near - range.near;
}

// Adds a child's range to the back or the front of a bin whose ground spans `whole`.
void add_range(inout BinDepths depths, DepthRange range, DepthRange whole) {
    add_range_to_part(depths, range, belongs_in_front(range, whole));
}

#endif
