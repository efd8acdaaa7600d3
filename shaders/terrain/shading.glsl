// The colour of the ground and the sky, in linear light. It comes from the surface image, so each pixel is shaded once,
// however small the triangles are.

#ifndef SHADING_GLSL
#define SHADING_GLSL

#include "terrain/ground.glsl"
#include "terrain/light.glsl"
#include "common/filtering.glsl"
#include "common/haze.glsl"
#include "common/srgb.glsl"

layout(set = 2, binding = 0) uniform usampler2D surfaces;

layout(constant_id = 9) const bool HAS_IMAGE = false;
layout(constant_id = 10) const bool SPREADS_SAMPLES = false;
layout(constant_id = 11) const bool HAS_HEIGHTS = false;

layout(location = 0) out vec4 color;

// In texels. A tile's second mip level stands for the next level of tiles while the two blend.
float least_footprint(TileLevel chosen) {
    return 1.0 + chosen.blend;
}

// `per_column` and `per_row` are in texels.
vec4 filtered_image(vec3 place, vec2 per_column, vec2 per_row, float least) {
    if (SPREADS_SAMPLES) {
        Spread spread = spread_of(per_column, per_row);
        // The samples must stay within the tile's border.
        vec2 step = spread.step * min(1.0, 0.75 * float(TILE_BORDER) * inversesqrt(dot(spread.step, spread.step) + 1e-9));
        vec3 offset = vec3(step / STORED_SIDE, 0.0);
        float level = log2(max(spread.width, least));
        return 0.5 * (textureLod(ground_image, place - offset, level) + textureLod(ground_image, place + offset, level));
    }
    vec2 lengths = vec2(length(per_column), length(per_row)) + 1e-9;
    vec2 factors = clamp(lengths, least, 2.0 * float(TILE_BORDER)) / lengths / STORED_SIDE;
    return textureGrad(ground_image, place, per_column * factors.x, per_row * factors.y);
}

// It is premultiplied, in linear light.
vec4 image_at(GroundPixel pixel) {
    vec2 inset = 0.5 * ground.texel_size;
    vec2 position = min(max(pixel.position, ground.image_south_west + inset), ground.image_north_east - inset);
    TileLevel chosen = tile_level_at(position, ground.image_reach, ground.top_of_image);
    Place place = place_of(ground.eye_texel, (position - ground.eye_texel_offset) / ground.texel_size);
    Texel texel = find_texel(OF_IMAGE, chosen.level, place);
    vec2 per_metre = texel.per_cell / ground.texel_size;
    vec3 in_pool = vec3(texel.position / STORED_SIDE, texel.slot);
    vec4 encoded = filtered_image(in_pool, pixel.per_column * per_metre, pixel.per_row * per_metre, least_footprint(chosen));

    vec2 to_edge = min(pixel.position - ground.image_south_west, ground.image_north_east - pixel.position);
    vec2 inside = clamp(to_edge / (abs(pixel.per_column) + abs(pixel.per_row) + 1e-12) + 0.5, 0.0, 1.0);
    vec3 straight = to_linear(encoded.rgb / max(encoded.a, 1e-3));
    return texel.exists ? vec4(straight, 1.0) * (encoded.a * inside.x * inside.y) : vec4(0.0);
}

Relief relief_at(GroundPixel pixel) {
    TileLevel chosen = tile_level_at(pixel.position, ground.heights_reach, ground.top_of_heights);
    Texel texel = find_texel(OF_HEIGHTS, chosen.level, place_in_heights(ground.eye_lattice, lattice_offset_of(pixel.position)));
    float metres = sqrt(max(dot(pixel.per_column, pixel.per_column), dot(pixel.per_row, pixel.per_row)));
    float footprint = metres * texel.per_cell / (ground.lattice_step * float(SUBDIVISIONS));
    vec3 in_pool = vec3(texel.position / STORED_SIDE, texel.slot);
    vec4 found = textureLod(relief, in_pool, log2(max(footprint, least_footprint(chosen))));
    found = texel.exists ? found : vec4(0.0);
    // However large a texel is on the screen, the edge of the data is a pixel wide.
    float surveyed = clamp((found.w - 0.5) / clamp(footprint, 1e-2, 1.0) + 0.5, 0.0, 1.0);
    return Relief(found.xy, 1000.0 * found.z, surveyed);
}

vec4 ground_color(Surface surface, vec4 fill) {
    GroundPixel pixel = ground_pixel(gl_FragCoord.xy, surface);
    vec3 albedo = ground.blank_color.rgb;
    vec3 light = vec3(1.0);
    if (HAS_HEIGHTS) {
        Relief here = relief_at(pixel);
        albedo = mix(albedo, tint_of(here), here.surveyed);
        light = light_on(normalize(vec3(-here.slope * ground.exaggeration, 1.0)), ground.sun.xyz);
    }
    if (HAS_IMAGE) {
        vec4 image = image_at(pixel);
        albedo = image.rgb + albedo * (1.0 - image.a);
    }
    return hazed(vec4((fill.rgb + albedo * (1.0 - fill.a)) * light, 1.0), pixel.position);
}

vec4 sky_color(vec3 ray) {
    return mix(ground.zenith_color, frame.haze_color, 1.0 / (1.0 + 7.0 * max(normalize(ray).z, 0.0)));
}

// `fill` lies over the ground's own colour, and is premultiplied.
void shade(vec4 fill) {
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    color = is_sky(surface) ? sky_color(ray_through(on_image_plane(gl_FragCoord.xy))) : ground_color(surface, fill);
}

#endif
