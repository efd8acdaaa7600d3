// Lifts points of the map onto the terrain, for the vertex shaders that draw geometry of their own:
// the baseline renderer's quad for each segment, and the overlay of dots on the lines' vertices. It
// reads the tiles of heights that `ground.glsl` declares, a pyramid in which each level is half as
// fine as the one before.

#ifndef DRAPED_GLSL
#define DRAPED_GLSL

#include "terrain/ground.glsl"

// A clip position outside the frustum, for the vertices of quads that are not needed.
const vec4 CLIPPED_AWAY = vec4(0.0, 0.0, -1.0, 1.0);

// The height in metres at `position`, which is in metres east and north of the eye. A place out of
// view has only coarse tiles, so this climbs the pyramid until it finds one.
float height_anywhere(vec2 position) {
    Place place = nearest_in_heights(position);
    int level = tile_level_at(position, ground.of_heights).level;
    Texel texel = find_texel(ground.of_heights, level, place);
    while (!texel.exists && level < ground.of_heights.top) {
        texel = find_texel(ground.of_heights, ++level, place);
    }
    return height_of(texel);
}

// Turns a position on the map's integer grid into a point on the terrain, in metres from the eye:
// to the camera's right, ahead and up. `last_lattice`, the far corner of the heights, is zero on a
// map that has none.
vec3 on_terrain(ivec2 position) {
    vec2 here = ground_of(position);
    float height = ground.last_lattice.x > 0 ? height_anywhere(to_east_north(here)) : 0.0;
    return vec3(here, height * ground.exaggeration - ground.eye_height);
}

// Moves a clip position 3 % nearer in the depth test, whose depth is reversed. The terrain's mesh
// is coarser than the heights, and would otherwise hide what lies on them. The amount is tuned.
vec4 with_depth_bias(vec4 clip) {
    return vec4(clip.xy, clip.z * 1.03, clip.w);
}

#endif
