// The colour of the ground and the sky, in linear light. It comes from the surface image, so each pixel is shaded once,
// however small the triangles are.

#ifndef SHADING_GLSL
#define SHADING_GLSL

#include "terrain/ground.glsl"
#include "common/filtering.glsl"

layout(set = 2, binding = 0) uniform usampler2D surfaces;

layout(constant_id = 9) const bool HAS_IMAGE = false;
layout(constant_id = 10) const bool SPREADS_SAMPLES = false;

layout(location = 0) out vec4 color;

const vec3 HAZE = vec3(0.66, 0.74, 0.84);
const vec3 ZENITH = vec3(0.16, 0.33, 0.68);
const vec3 BARE_GROUND = vec3(0.46, 0.48, 0.40);
// The light comes from the north-west, as on a printed relief map. It is scaled so that level ground shows its image
// unchanged.
const vec3 SUN = vec3(-0.62, 0.62, 1.0);
// The light on a slope that the sun does not reach.
const vec3 SHADE = vec3(0.26, 0.29, 0.36);

vec3 albedo_at(GroundPixel pixel) {
    if (!HAS_IMAGE) return BARE_GROUND;
    vec2 place = ground.image_at_eye + pixel.position * ground.image_per_metre;
    vec2 per_column = pixel.per_column * ground.image_per_metre;
    vec2 per_row = pixel.per_row * ground.image_per_metre;
    vec4 texel = filtered(ground_image, SPREADS_SAMPLES, place, per_column, per_row);
    texel *= share_on_image(place, per_column, per_row);
    return texel.rgb + BARE_GROUND * (1.0 - texel.a);
}

vec2 slope_at(vec2 position, float footprint) {
    vec2 lattice = lattice_of(position);
    vec2 place = (lattice / float(SUBDIVISIONS) + 0.5) / vec2(textureSize(slopes, 0));
    vec2 slope = textureLod(slopes, place, log2(footprint / (ground.lattice_step * float(SUBDIVISIONS)))).xy;
    return lattice == clamp(lattice, vec2(0.0), vec2(ground.last_lattice)) ? slope * ground.exaggeration : vec2(0.0);
}

vec3 ground_color(Surface surface, vec4 fill) {
    GroundPixel pixel = ground_pixel(gl_FragCoord.xy, surface);
    vec2 slope = slope_at(pixel.position, max(length(pixel.per_column), length(pixel.per_row)));

    float sun = max(dot(normalize(vec3(-slope, 1.0)), SUN), 0.0);
    vec3 lit = (fill.rgb + albedo_at(pixel) * (1.0 - fill.a)) * mix(SHADE, vec3(1.0), sun);
    float haze = length(pixel.position) * ground.haze_rate;
    return mix(HAZE, lit, 1.0 / (1.0 + haze * haze));
}

vec3 sky_color(vec3 ray) {
    return mix(ZENITH, HAZE, 1.0 / (1.0 + 7.0 * max(normalize(ray).z, 0.0)));
}

// `fill` lies over the ground's own colour, and is premultiplied.
void shade(vec4 fill) {
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    vec3 ray = ray_through(on_image_plane(gl_FragCoord.xy));
    color = vec4(surface.inverse_depth > 0.0 ? ground_color(surface, fill) : sky_color(ray), 1.0);
}

#endif
