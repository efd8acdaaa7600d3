// The colour of the ground, in linear light.

#include "surface.glsl"

// Off, the ground is transparent and only its surface is written.
layout(constant_id = 4) const bool IS_SHADED = true;
layout(constant_id = 5) const bool HAS_IMAGE = false;

// Lavapipe's own anisotropic filter is slow and leaves specks, so there the shader spreads the samples itself.
layout(constant_id = 6) const bool SPREADS_SAMPLES = false;

layout(location = 0) out vec4 color;
layout(location = 1) out uvec2 surface;

const vec3 BARE_GROUND = vec3(0.46, 0.48, 0.40);
// From the north-west, as on a printed relief map, and scaled so that level ground shows its image unchanged.
const vec3 SUN = vec3(-0.62, 0.62, 1.0);

vec4 filtered(vec2 place, vec2 per_column, vec2 per_row) {
    if (!SPREADS_SAMPLES) return textureGrad(ground_image, place, per_column, per_row);
    vec2 size = vec2(textureSize(ground_image, 0)), column = per_column * size, row = per_row * size;
    vec2 longer = dot(column, column) > dot(row, row) ? column : row;
    float along = length(longer) + 1e-20, across = abs(column.x * row.y - column.y * row.x) / along;
    float level = log2(max(across, along / 3.0));
    vec2 step = 0.25 * longer / size;
    return 0.5 * (textureLod(ground_image, place - step, level) + textureLod(ground_image, place + step, level));
}

// `position` is metres east and north from the eye; the next two are its screen derivatives.
vec3 albedo_at(vec2 position, vec2 per_column, vec2 per_row) {
    if (!HAS_IMAGE) return BARE_GROUND;
    vec2 scale = ground.image_per_metre, place = ground.image_at_eye + position * scale;
    vec4 texel = filtered(place, per_column * scale, per_row * scale);
    vec2 inside = clamp((0.5 - abs(place - 0.5)) / ((abs(per_column) + abs(per_row)) * scale + 1e-12) + 0.5, 0.0, 1.0);
    texel *= inside.x * inside.y;
    return texel.rgb + BARE_GROUND * (1.0 - texel.a);
}

vec4 shaded(vec3 albedo, vec2 slope, vec2 position) {
    float sun = max(dot(normalize(vec3(-slope, 1.0)), SUN), 0.0);
    vec3 lit = albedo * mix(vec3(0.26, 0.29, 0.36), vec3(1.0), sun);
    float haze = length(position) * ground.haze_rate;
    return vec4(mix(HAZE, lit, 1.0 / (1.0 + haze * haze)), 1.0);
}
