// Puts geometry of its own on the terrain, as a forward renderer does.

#ifndef DRAPED_GLSL
#define DRAPED_GLSL

#include "terrain/ground.glsl"

// A clip position outside the frustum, for the vertices of quads that are not needed.
const vec4 CLIPPED_AWAY = vec4(0.0, 0.0, -1.0, 1.0);

// `position` is in metres east and north of the eye. It may be out of view, where only coarse tiles are there.
float height_anywhere(vec2 position) {
    Place place = nearest_in_heights(position);
    int level = tile_level_at(position, ground.of_heights).level;
    Texel texel = find_texel(ground.of_heights, level, place);
    while (!texel.exists && level < ground.of_heights.top) texel = find_texel(ground.of_heights, ++level, place);
    return height_of(texel);
}

// A grid position at the height of the terrain, in metres from the eye in the heading frame.
vec3 on_terrain(ivec2 position) {
    vec2 here = ground_of(position);
    float height = ground.last_lattice.x > 0 ? height_anywhere(to_east_north(here)) : 0.0;
    return vec3(here, height * ground.exaggeration - ground.eye_height);
}

// The mesh is coarser than the heights, and would otherwise hide what lies on them.
vec4 with_depth_bias(vec4 clip) {
    return vec4(clip.xy, clip.z * 1.03, clip.w);
}

#endif
