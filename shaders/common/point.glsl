// A stored point of a line or polygon, with the data that decides whether a frame's simplified
// lines include it. `inclusion.glsl` has that test: a point is included where the eye is near
// enough for its absence to show. The host packs a point into one record of four words.

#ifndef POINT_GLSL
#define POINT_GLSL

struct Point {
    ivec2 position; // Cells east and north on the map's integer grid.
    uint detail; // A packed `Detail`.
    // For the phase of dashes: the length in cells along the point's stroke, a chain of source
    // lines joined end to end. It wraps around at 2^32, and falls along a line that runs against
    // its stroke.
    uint along;
};

Point unpack_point(uvec4 record) {
    return Point(ivec2(record.xy), record.z, record.w);
}

// Points that must come and go together are all tested as one further point, their proxy.
struct Detail {
    bool has_proxy;
    uint proxy; // The proxy's index among the points.
    // The remaining fields hold only for a point that has no proxy.
    //
    // How far the line would stray without this point, on a logarithmic scale of 4,096 steps.
    uint error_code;
    // The disc of this radius, in cells, holds all finer points that need this one. Distances to
    // the eye and the lens (a circle with a tolerance of its own) are taken from the disc's rim, so
    // that this point is included whenever one of those is.
    uint radius;
};

// If bit 31 is set, the other bits are the proxy's index. Otherwise they are, from the top, the
// error code (12 bits) and the radius as an exponent (5) and a mantissa (14).
Detail unpack_detail(uint word) {
    const uint PROXY = 1u << 31;
    uint mantissa = word & 0x3fffu;
    uint exponent = word >> 14 & 31u;
    return Detail(word >= PROXY, word - PROXY, word >> 19, mantissa << exponent);
}

#endif
