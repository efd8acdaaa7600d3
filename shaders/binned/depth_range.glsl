// Ranges of inverse depth, and the record of the depth pyramid, which has two of them.

#ifndef DEPTH_RANGE_GLSL
#define DEPTH_RANGE_GLSL

// The ends are the bits of floats, as signed integers. Positive floats order like their bits, all others come before
// them, and integers need no care for NaN. The inverse depth is the lesser at the far end.
struct DepthRange {
    int far;
    int near;
};

// Joining it with another range gives that range.
const DepthRange NO_DEPTHS = DepthRange(0x7f000000, 0);
const DepthRange ALL_DEPTHS = DepthRange(0, 0x7f000000);

DepthRange depth_range(float far, float near) {
    return DepthRange(floatBitsToInt(far), floatBitsToInt(near));
}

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

// The sky and the padding of the pyramid have the range from 0 to 0. It overlaps nothing, but must not be joined.
DepthRange joinable(DepthRange range) {
    return range.near > 0 ? range : NO_DEPTHS;
}

// With a bin's square of the screen, these bound the ground under its pixels. Two ranges keep a bin on a ridge from
// holding all the valley behind it.
struct BinDepths {
    DepthRange back;
    DepthRange front;
};

const BinDepths NO_BIN_DEPTHS = BinDepths(NO_DEPTHS, NO_DEPTHS);

// An empty range is stored as that of the sky.
uvec4 pack_bin_depths(BinDepths depths) {
    DepthRange back = depths.back;
    DepthRange front = depths.front;
    return uvec4(min(back.far, back.near), back.near, min(front.far, front.near), front.near);
}

BinDepths unpack_bin_depths(uvec4 record) {
    return BinDepths(DepthRange(int(record.x), int(record.y)), DepthRange(int(record.z), int(record.w)));
}

// The pixels of a tile whose inverse depth has greater bits than this are its front, and the others its back. Each part
// has masks of its own over the lists. On ground that slopes away they are the lower and the upper half of the tile.
int parting_of(DepthRange whole) {
    return (whole.far >> 1) + (whole.near >> 1);
}

void add_range_to_part(inout BinDepths depths, DepthRange range, bool is_in_front) {
    depths.back = joined(depths.back, is_in_front ? NO_DEPTHS : range);
    depths.front = joined(depths.front, is_in_front ? range : NO_DEPTHS);
}

// A range belongs to the back or the front of a bin by which end of `whole` it is nearer to. The bits of a float are
// nearly its logarithm, so the two part near the geometric middle.
bool belongs_in_front(DepthRange range, DepthRange whole) {
    return range.far - whole.far > whole.near - range.near;
}

void add_range(inout BinDepths depths, DepthRange range, DepthRange whole) {
    add_range_to_part(depths, range, belongs_in_front(range, whole));
}

#endif
