#version 460
// The colour of the ground and the sky, in linear light. It comes from the surface image, so each pixel is shaded once,
// however small the triangles are.

#include "terrain/ground.glsl"
#include "common/surface.glsl"

layout(set = 2, binding = 0) uniform usampler2D surfaces;

layout(constant_id = 6) const bool HAS_IMAGE = false;
// Lavapipe's own anisotropic filter is slow and leaves specks, so there the shader spreads the samples itself.
layout(constant_id = 7) const bool SPREADS_SAMPLES = false;

layout(location = 0) out vec4 color;

const vec3 HAZE = vec3(0.66, 0.74, 0.84);
const vec3 ZENITH = vec3(0.16, 0.33, 0.68);
const vec3 BARE_GROUND = vec3(0.46, 0.48, 0.40);
// The light comes from the north-west, as on a printed relief map. It is scaled so that level ground shows its image
// unchanged.
const vec3 SUN = vec3(-0.62, 0.62, 1.0);
// The light on a slope that the sun does not reach.
const vec3 SHADE = vec3(0.26, 0.29, 0.36);

vec4 filtered(vec2 place, vec2 per_column, vec2 per_row) {
    if (!SPREADS_SAMPLES) return textureGrad(ground_image, place, per_column, per_row);
    vec2 size = vec2(textureSize(ground_image, 0));
    vec2 column = per_column * size;
    vec2 row = per_row * size;
    vec2 longer = dot(column, column) > dot(row, row) ? column : row;
    float along = length(longer) + 1e-20;
    float across = abs(column.x * row.y - column.y * row.x) / along;
    float level = log2(max(across, along / 3.0));
    vec2 step = 0.25 * longer / size;
    return 0.5 * (textureLod(ground_image, place - step, level) + textureLod(ground_image, place + step, level));
}

// `position` is metres east and north from the eye; the next two are its screen derivatives.
vec3 albedo_at(vec2 position, vec2 per_column, vec2 per_row) {
    if (!HAS_IMAGE) return BARE_GROUND;
    vec2 scale = ground.image_per_metre;
    vec2 place = ground.image_at_eye + position * scale;
    vec4 texel = filtered(place, per_column * scale, per_row * scale);
    vec2 inside = clamp((0.5 - abs(place - 0.5)) / ((abs(per_column) + abs(per_row)) * scale + 1e-12) + 0.5, 0.0, 1.0);
    texel *= inside.x * inside.y;
    return texel.rgb + BARE_GROUND * (1.0 - texel.a);
}

vec2 slope_at(vec2 position, float footprint) {
    vec2 lattice = lattice_of(position);
    vec2 place = (lattice / float(SUBDIVISIONS) + 0.5) / vec2(textureSize(slopes, 0));
    vec2 slope = textureLod(slopes, place, log2(footprint / (ground.lattice_step * float(SUBDIVISIONS)))).xy;
    return lattice == clamp(lattice, vec2(0.0), vec2(ground.last_lattice)) ? slope * ground.exaggeration : vec2(0.0);
}

vec3 ground_color(vec3 ray, Surface surface) {
    float depth = 1.0 / surface.inverse_depth;
    vec2 position = to_east_north(ray.xy * depth);
    vec2 step = ray_step() * depth;
    vec2 per_column = to_east_north(vec2(step.x, 0.0)) - position * surface.depth_slope.x;
    vec2 per_row = to_east_north(vec2(0.0, step.y)) - position * surface.depth_slope.y;
    vec2 slope = slope_at(position, max(length(per_column), length(per_row)));

    float sun = max(dot(normalize(vec3(-slope, 1.0)), SUN), 0.0);
    vec3 lit = albedo_at(position, per_column, per_row) * mix(SHADE, vec3(1.0), sun);
    float haze = length(position) * ground.haze_rate;
    return mix(HAZE, lit, 1.0 / (1.0 + haze * haze));
}

vec3 sky_color(vec3 ray) {
    return mix(ZENITH, HAZE, 1.0 / (1.0 + 7.0 * max(normalize(ray).z, 0.0)));
}

void main() {
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    vec3 ray = ray_through(on_image_plane(gl_FragCoord.xy));
    color = vec4(surface.inverse_depth > 0.0 ? ground_color(ray, surface) : sky_color(ray), 1.0);
}
