#version 460
// One vertex of a terrain patch. After Strugar, "Continuous Distance-Dependent Level of Detail for Rendering
// Heightmaps": towards the end of its range a patch slides its odd vertices onto even ones, and so becomes the coarser
// patch beside it. There are no cracks, and nothing pops.

#include "terrain/ground.glsl"
#include "terrain/patch.glsl"

READ_RECORDS(1, 4, patches);

vec2 from_eye(ivec2 lattice, vec2 slide) {
    return (vec2(lattice - ground.eye_lattice) + slide) * ground.lattice_step + ground.eye_lattice_offset;
}

void main() {
    Patch here = unpack_patch(RECORD(patches, gl_InstanceIndex));
    ivec2 vertex = ivec2(gl_VertexIndex % (PATCH_QUADS + 1u), gl_VertexIndex / (PATCH_QUADS + 1u));
    ivec2 fine = here.corner + (vertex << here.level);
    ivec2 coarse = min(here.corner + ((vertex & ~1) << here.level), ground.last_lattice);
    float distance = length(vec3(from_eye(fine, vec2(0.0)), ground.detail_height));
    float share_of_range = distance / ldexp(ground.detail_range, here.level);
    // The slide is counted from the coarse point, so that a finished one gives the coarser patch's vertex exactly.
    vec2 slide = vec2(min(fine, ground.last_lattice) - coarse) * clamp((0.99 - share_of_range) / 0.24, 0.0, 1.0);

    vec2 position = from_eye(coarse, slide);
    TileLevel chosen = tile_level_at(position, ground.of_heights);
    float above_eye = height_at(place_in_heights(coarse, slide), chosen) * ground.exaggeration - ground.eye_height;
    gl_Position = to_clip(vec3(to_heading_frame(position), above_eye));
}
