// A *block* of 16x16 pixels whose segments have been set up once for all its pixels, and the
// packing of that into records of four words. `strip_setup.glsl` makes these, and `strips.frag`
// draws from them.
//
// A segment is a straight *strip* in the block's *plane coordinates*. Those measure the map in
// pixels from the block's middle, as a screen with no perspective would show the block's *plane*,
// the terrain triangle there. So a pixel needs no width rule, no normal and no search for the
// nearest segment. It still takes its place and its *footprint*, the ground that it covers, from
// its own triangle, and so a crease in the ground neither moves a line nor changes its ink.

#ifndef STRIP_RECORDS_GLSL
#define STRIP_RECORDS_GLSL

#include "binned/binning.glsl"
#include "common/pixel.glsl"

// The plane of a block is that of the terrain triangle at its middle, as a `Surface` at that very
// place. A block that has no strips has the plane of the sky.
uvec4 pack_plane(Surface plane) {
    return floatBitsToUint(vec4(plane.inverse_depth, plane.depth_slope, 0.0));
}

Surface unpack_plane(uvec4 record) {
    return Surface(uintBitsToFloat(record.x), uintBitsToFloat(record.yz));
}

// The index of a block's plane in the array of planes.
uint plane_record(uvec2 block) {
    return block.y * binning.blocks.size.x + block.x;
}

vec2 middle_of_block(uvec2 block) {
    return (vec2(ivec2(block)) + 0.5) * bin_pixels(BLOCK_LEVEL);
}

// A block's plane, as it lies on the ground.
struct Plane {
    Pixel pixel; // A pixel of the plane, at the block's middle.
    vec2 per_column; // The metres for one step of the plane coordinates to the right,
    vec2 per_row; // and for one step down.
    // How far the plane coordinates of a pixel move if its ground lies beyond the plane, for each
    // relative unit of depth.
    vec2 parallax;
};

Plane plane_on_ground(Surface plane, uvec2 block) {
    Pixel pixel = pixel_at(middle_of_block(block), plane);
    vec2 per_column = vec2(pixel.step.x, 0.0) - pixel.ground * plane.depth_slope.x;
    vec2 per_row = vec2(0.0, pixel.step.y) - pixel.ground * plane.depth_slope.y;
    vec2 parallax = vec2(cross_2d(pixel.ground, per_row), cross_2d(per_column, pixel.ground))
        / cross_2d(per_column, per_row);
    return Plane(pixel, per_column, per_row, parallax);
}

// A place q in plane coordinates lies `offset + dot(across, q)` pixels beside the segment's line,
// and `dot(along, q)` pixels along it.
struct Strip {
    vec2 across; // A unit vector.
    float offset;
    vec2 along;
    vec2 ends; // Where the segment starts and ends along its line.
    // The half axes of a round end, in pixels across and along the line. The first is also half of
    // the line's width.
    float radius;
    float end_radius;
    float end_weight; // How much a squared distance along the line counts, against one across it.
    // A *far* segment stands for a bundle of lines. It is this many times as wide as one of them,
    // and covers the share `density` of that band. Both are 1 for any other segment.
    float widening;
    float density;
    uint tint; // Its colour's index in the palette, if the style colours its lines by a field.
    bool is_true; // Whether it is true enough to be drawn. If not, the other fields mean nothing.
};

struct PackedStrip {
    uvec4 first;
    uvec4 second;
};

// The offset and the radius are floats, since only their difference is small for a wide line. The
// other numbers are half floats.
PackedStrip pack_strip(Strip strip) {
    uvec4 first = uvec4(
        pack_halves(strip.across), pack_halves(strip.along), floatBitsToUint(strip.offset),
        floatBitsToUint(strip.radius));
    uvec4 second = uvec4(
        pack_halves(strip.ends), pack_halves(vec2(strip.end_radius, strip.end_weight)),
        pack_halves(vec2(strip.widening, strip.density)), strip.tint << 1 | uint(strip.is_true));
    return PackedStrip(first, second);
}

Strip unpack_strip(uvec4 first, uvec4 second) {
    vec2 end = unpackHalf2x16(second.y);
    vec2 band = unpackHalf2x16(second.z);
    return Strip(
        unpackHalf2x16(first.x), uintBitsToFloat(first.z), unpackHalf2x16(first.y),
        unpackHalf2x16(second.x), uintBitsToFloat(first.w), end.x, end.y, band.x, band.y,
        second.w >> 1, (second.w & 1u) != 0u);
}

#endif
