// The colour of the ground and the sky, in linear light. It comes from the surface image, so each pixel is shaded once,
// however small the triangles are.

#ifndef SHADING_GLSL
#define SHADING_GLSL

#include "terrain/carried.glsl"
#include "terrain/light.glsl"
#include "terrain/sky.glsl"
#include "common/filtering.glsl"
#include "common/haze.glsl"
#include "common/srgb.glsl"

layout(set = 2, binding = 0) uniform usampler2D surfaces;

layout(constant_id = 9) const bool HAS_IMAGE = false;
layout(constant_id = 10) const int MOST_IMAGE_SAMPLES = 2;
layout(constant_id = 11) const bool HAS_HEIGHTS = false;

layout(location = 0) out vec4 color;

// In texels. A tile's second mip level stands for the next level of tiles while the two blend.
float least_footprint(TileLevel chosen) {
    return 1.0 + chosen.blend;
}

// An anisotropic filter: trilinear samples in a row along the pixel's footprint. The sampler's own filter is not used,
// since the specification leaves its shape to the driver, and lavapipe's takes its direction from neighbouring pixels,
// which may lie in another tile. `per_column` and `per_row` are in texels, and so is `least`, the narrowest sample.
vec4 filtered_image(vec3 place, vec2 per_column, vec2 per_row, float least) {
    // A facet on a crest is seen edge-on, and its samples must not stray over the whole tile.
    float most_reach = 3.0 * float(MOST_IMAGE_SAMPLES);
    vec2 longer = dot(per_column, per_column) > dot(per_row, per_row) ? per_column : per_row;
    float along = length(longer) + 1e-9;
    float across = abs(per_column.x * per_row.y - per_column.y * per_row.x) / along;
    // The samples get wider where they are too few to fill the footprint.
    float width = max(max(across, along / (1.5 * float(MOST_IMAGE_SAMPLES))), least);
    float widths = along / width;
    // The samples close in where one is nearly enough.
    float spread = clamp(widths - 1.5, 0.0, 1.0);
    // With a limit of 2 this is a constant, and so are the divisions by it.
    int spaced_count = MOST_IMAGE_SAMPLES == 2 ? 2 : clamp(int(widths + 0.5), 2, MOST_IMAGE_SAMPLES);
    float middle = 0.5 * float(spaced_count - 1);
    vec3 step = vec3(longer * (min(spread / float(spaced_count), most_reach / (middle * along)) * TEXEL_SIZE), 0.0);
    float level = log2(width);
    bool takes_one = spread == 0.0;
    int last = takes_one ? 0 : spaced_count - 1;
    vec4 sum = vec4(0.0);
    for (int taken = 0; taken <= last; ++taken) {
        sum += textureLod(ground_image, place + (float(taken) - middle) * step, level);
    }
    return takes_one ? sum : sum / float(spaced_count);
}

// It is premultiplied, in linear light.
vec4 image_at(GroundPixel pixel) {
    const float MOST_EDGE_STRETCH = 8.0;
    // These three are in cells of level 0.
    vec2 offset = (pixel.position - ground.eye_texel_offset) * ground.texels_per_metre;
    vec2 per_column = pixel.per_column * ground.texels_per_metre;
    vec2 per_row = pixel.per_row * ground.texels_per_metre;

    // The outermost texels keep their colour up to the image's edge, which is antialiased by itself.
    vec2 clamped = min(max(offset, ground.image_south_west + 0.5), ground.image_north_east - 0.5);
    Place place = place_of(ground.eye_texel, clamped);
    vec2 to_edge = min(offset - ground.image_south_west, ground.image_north_east - offset);
    // A facet on a crest is seen edge-on, and must not count as reaching an edge that is far away.
    vec2 reach = min(abs(per_column) + abs(per_row), MOST_EDGE_STRETCH * pixel.width * ground.texels_per_metre);
    vec2 inside = clamp(to_edge / (reach + 1e-12) + 0.5, 0.0, 1.0);

    TileLevel chosen = tile_level_at(pixel.position, ground.of_image);
    Texel texel = find_texel(ground.of_image, chosen.level, place);
    vec3 in_pool = vec3(texel.position * TEXEL_SIZE, texel.slot);
    float least = least_footprint(chosen);
    vec4 encoded = filtered_image(in_pool, per_column * texel.per_cell, per_row * texel.per_cell, least);
    vec3 straight = nearly_linear(encoded.rgb * (1.0 / max(encoded.a, 1e-3)));
    return texel.exists ? vec4(straight, 1.0) * (encoded.a * inside.x * inside.y) : vec4(0.0);
}

Relief relief_at(GroundPixel pixel) {
    TileLevel chosen = tile_level_at(pixel.position, ground.of_heights);
    Texel texel = find_texel(ground.of_heights, chosen.level, nearest_in_heights(pixel.position));
    float metres = sqrt(max(dot(pixel.per_column, pixel.per_column), dot(pixel.per_row, pixel.per_row)));
    float footprint = metres * texel.per_cell * ground.inverse_lattice_step * (1.0 / SUBDIVISIONS);
    vec3 in_pool = vec3(texel.position * TEXEL_SIZE, texel.slot);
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

// `fill` lies over the ground's own colour, and is premultiplied.
void shade(vec4 fill) {
    carry_uniforms();
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    color = is_sky(surface) ? sky_color(gl_FragCoord.xy) : ground_color(surface, fill);
}

#endif
