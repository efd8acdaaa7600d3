#version 460
// The endless flat plane around the terrain, or in its place on a map without heights. No mesh is
// both endless and precise, so an invocation intersects one pixel's ray with the plane.
//
// Writes: the pixel's texel of the *surface image*, the G-buffer of inverse depths and their
//         slopes from which later passes shade the ground and draw on it.

#include "common/surface.glsl"
#include "terrain/ground.glsl"

// Whether the plane lies around a mesh. If not, the image has not been cleared, and this shader
// writes every pixel.
layout(constant_id = 10) const bool HAS_MESH = true;

layout(location = 0) out uvec2 surface;

void main() {
    // The ray runs to the camera's right, ahead and up, and has a depth of 1. The plane lies
    // `plane_drop` metres below the eye.
    vec3 ray = ray_at(gl_FragCoord.xy);
    // Ground nearer to the horizon than this counts as sky, which keeps distances finite.
    bool is_sky = ray.z > -1e-6;
    float per_drop = 1.0 / ground.plane_drop;
    float inverse_depth = max(-ray.z, 1e-6) * per_drop;
    // The inverse depth changes by `per_row` from row to row, and not at all along a row.
    float per_row = frame.tilt.x * frame.inverse_focal * per_drop;
    surface = pack_surface(inverse_depth, vec2(0.0, per_row));
    if (!HAS_MESH) {
        if (is_sky || ground.plane_drop <= 0.0) surface = uvec2(0u);
        return;
    }

    // The two steps are the metres east and north from this pixel's ground to its neighbours'.
    vec2 here = ray.xy / inverse_depth;
    vec2 column_step = to_east_north(vec2(ray_step().x, 0.0)) / inverse_depth;
    vec2 row_step = to_east_north(vec2(0.0, ray_step().y) - here * per_row) / inverse_depth;

    // The plane has a hole for the terrain, which spans the points 0 to `last_lattice` of the
    // *lattice*, the integer grid of the mesh's vertices. The plane reaches under the terrain's
    // flat rim by `overlap`, a pixel and a hundredth of a lattice step, so that no crack opens
    // between them.
    vec2 lattice = lattice_offset_of(to_east_north(here)) + vec2(ground.eye_lattice);
    vec2 overlap = (abs(column_step) + abs(row_step)) * ground.inverse_lattice_step + 0.01;
    bool is_under_terrain =
        all(greaterThan(min(lattice, vec2(ground.last_lattice) - lattice), overlap));
    if (is_sky || is_under_terrain) discard;
}
