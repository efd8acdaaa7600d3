#version 460
// The endless level plane around the terrain, or in place of it. It is intersected here, since no mesh is both
// endless and precise.

#include "terrain/carried.glsl"
#include "common/surface.glsl"

layout(location = 0) out uvec2 surface;

void main() {
    carry_uniforms();
    vec3 ray = ray_through(on_image_plane(gl_FragCoord.xy));
    // Ground nearer to the horizon than this counts as sky, which keeps distances finite.
    bool is_sky = ray.z > -1e-6;
    float inverse_depth = max(-ray.z, 1e-6) / ground.plane_drop;
    float per_row = frame.tilt.x * frame.inverse_focal / ground.plane_drop;
    vec2 here = ray.xy / inverse_depth;
    vec2 column_step = to_east_north(vec2(ray_step().x, 0.0)) / inverse_depth;
    vec2 row_step = to_east_north(vec2(0.0, ray_step().y) - here * per_row) / inverse_depth;

    // The plane reaches a little way under the terrain's level rim, so that no crack opens between them.
    vec2 lattice = lattice_offset_of(to_east_north(here)) + vec2(ground.eye_lattice);
    vec2 overlap = (abs(column_step) + abs(row_step)) * ground.inverse_lattice_step + 0.01;
    bool is_under_terrain = all(greaterThan(min(lattice, vec2(ground.last_lattice) - lattice), overlap));

    surface = pack_surface(inverse_depth, vec2(0.0, per_row));
    if (is_sky || is_under_terrain) discard;
}
