#version 460
// The vertex shader of the terrain's mesh, the first pass of a frame. An instance is one *patch*, a
// square of PATCH_QUADS quads a side, and an invocation places one of its vertices. Vertices lie on
// the *lattice*, an integer grid that is a few times finer than the height samples. A patch of
// level n has quads of 2^n lattice steps, and is used up to its *range* from the eye, which is 2^n
// times `detail_range`.
//
// After Strugar, "Continuous Distance-Dependent Level of Detail for Rendering Heightmaps": towards
// the end of its range a patch slides its odd vertices onto even ones, and so becomes the coarser
// patch beside it. There are no cracks, and nothing pops.
//
// Reads: the frame's `patches`, and the tiles of heights.

#include "terrain/ground.glsl"
#include "terrain/patch.glsl"

READ_RECORDS(1, 4, patches);

// Metres east and north from the eye to a place that is `slide` steps from a lattice point.
// Subtracting a point near the eye in integers first keeps this precise on a large map.
vec2 from_eye(ivec2 lattice, vec2 slide) {
    return (vec2(lattice - ground.eye_lattice) + slide) * ground.lattice_step
        + ground.eye_lattice_offset;
}

void main() {
    Patch here = unpack_patch(RECORD(patches, gl_InstanceIndex));
    ivec2 vertex = ivec2(gl_VertexIndex % (PATCH_QUADS + 1u), gl_VertexIndex / (PATCH_QUADS + 1u));
    ivec2 fine = here.corner + (vertex << here.level);
    ivec2 coarse = min(here.corner + ((vertex & ~1) << here.level), ground.last_lattice);
    // `detail_height` stands in for the eye's height above the vertex, which is not known yet.
    float distance = length(vec3(from_eye(fine, vec2(0.0)), ground.detail_height));
    float share_of_range = distance / ldexp(ground.detail_range, here.level);
    // The vertex slides from `fine` to `coarse` between 75 % and 99 % of the patch's range. The
    // slide is counted from the coarse point, so that a finished one gives the coarser patch's
    // vertex exactly. A patch that overhangs the heights is clamped to `last_lattice`, their
    // north-east corner.
    vec2 slide = vec2(min(fine, ground.last_lattice) - coarse)
        * clamp((0.99 - share_of_range) / 0.24, 0.0, 1.0);

    vec2 position = from_eye(coarse, slide);
    // The distance also chooses how fine a tile of heights is read.
    TileLevel chosen = tile_level_at(position, ground.of_heights);
    float above_eye = height_at(place_in_heights(coarse, slide), chosen) * ground.exaggeration
        - ground.eye_height;
    gl_Position = to_clip(vec3(to_heading_frame(position), above_eye));
}
