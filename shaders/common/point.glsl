// A point of a line, and what decides whether a view includes it. `lod/point.rs` packs both records.

#ifndef POINT_GLSL
#define POINT_GLSL

struct Point {
    ivec2 position; // On the grid.
    uint detail; // A packed `Detail`.
    uint along; // The length along its stroke of source lines, in cells. It wraps around, and may fall along a line.
};

Point unpack_point(uvec4 record) {
    return Point(ivec2(record.xy), record.z, record.w);
}

// Points that must come and go together are all tested as one further point, their proxy.
struct Detail {
    bool has_proxy;
    uint proxy; // The proxy's index among the points. The fields below hold only for a point that has none.
    uint error_code; // How far the line would stray without this point, on a logarithmic scale of 4,096 steps.
    // Cells. The disc of this radius holds all points that need this one. Distances to the eye and the lens are taken
    // from its rim, so that this point is included whenever one of those is.
    uint radius;
};

Detail unpack_detail(uint word) {
    const uint PROXY = 1u << 31;
    uint mantissa = word & 0x3fffu;
    uint exponent = word >> 14 & 31u;
    return Detail(word >= PROXY, word - PROXY, word >> 19, mantissa << exponent);
}

#endif
