// Puts geometry of its own on the terrain, as a forward renderer does.

#include "ground.glsl"

// From the eye, in the turned frame.
vec3 on_terrain(ivec2 position) {
    vec2 here = ground_of(position);
    vec2 lattice = lattice_of(unturned(here));
    vec2 sample_place = clamp(lattice, vec2(0.0), vec2(ground.last_lattice)) / float(SUBDIVISIONS);
    float height = ground.last_lattice.x > 0 ? height_at(sample_place) : 0.0;
    return vec3(here, height * ground.exaggeration - ground.eye_height);
}

// The mesh is coarser than the heights, and would otherwise hide what lies on them.
vec4 lifted(vec4 clip) {
    return vec4(clip.xy, clip.z * 1.03, clip.w);
}
