// Deferred shading of the ground and the sky, in linear light. This is the body of `shading.frag`
// and `filled.frag`, which run before the lines are drawn. An invocation takes one pixel, so each
// is shaded once, however small the terrain's triangles are.
//
// The *surface image* `surfaces`, the terrain's G-buffer, gives the pixel's place on the map and
// its *footprint*, the ground that it covers. Its colour is the filled polygons, over the ground's
// image, over a tint by height. That is multiplied by the sunlight, and hazed by distance.
//
// The image and the *relief* (slopes and heights) are pyramids of tiles, whose levels are chosen by
// distance. The resident tiles lie in *pools*, image arrays in which `find_texel` looks them up. A
// *cell* is a texel of pyramid level 0, the finest. The global `ground` holds the uniforms.

#ifndef SHADING_GLSL
#define SHADING_GLSL

#include "terrain/uniform_varyings.glsl"
#include "terrain/light.glsl"
#include "terrain/sky.glsl"
#include "common/filtering.glsl"
#include "common/haze.glsl"
#include "common/srgb.glsl"

layout(set = 2, binding = 0) uniform usampler2D surfaces;

layout(constant_id = 9) const bool HAS_IMAGE = false;
layout(constant_id = 10) const int MOST_IMAGE_SAMPLES = 2; // The limit of anisotropic filtering.
layout(constant_id = 11) const bool HAS_HEIGHTS = false;

layout(location = 0) out vec4 color;

// The narrowest filter, in texels. While a pyramid level blends into the next coarser one, the
// filter widens from 1 to 2, so that the tile's own mip level 1 stands in for that coarser level.
float least_footprint(TileLevel chosen) {
    return 1.0 + chosen.blend;
}

// An anisotropic filter: trilinear samples in a row along the pixel's footprint. The sampler's own
// filter is not used, since Vulkan leaves its shape to the driver, and lavapipe's takes its
// direction from neighbouring pixels, which may lie in another tile.
//
// `place` is a texture coordinate in the pool. The footprint's sides `per_column` and `per_row` are
// in texels, and so is `least`, the narrowest sample.
vec4 filtered_image(vec3 place, vec2 per_column, vec2 per_row, float least) {
    // A triangle on a crest is seen edge-on, and its samples must not stray over the whole tile. So
    // none lies more texels than this tuned number from `place`.
    float most_reach = 3.0 * float(MOST_IMAGE_SAMPLES);
    vec2 longer = dot(per_column, per_column) > dot(per_row, per_row) ? per_column : per_row;
    float along = length(longer) + 1e-9;
    // The footprint's width is its area over its length.
    float across = abs(cross_2d(per_column, per_row)) / along;
    // The samples get wider where they are too few to fill the footprint, so that they are at most
    // 1.5 of their widths apart.
    float width = max(max(across, along / (1.5 * float(MOST_IMAGE_SAMPLES))), least);
    float widths = along / width;
    // One sample does for a footprint of up to 1.5 widths. From there to 2.5 the samples move apart
    // from one spot, so that their number changes unseen.
    float spread = clamp(widths - 1.5, 0.0, 1.0);
    // With a limit of 2 this is a constant, and so are the divisions by it.
    int spaced_count = MOST_IMAGE_SAMPLES == 2
        ? 2
        : clamp(int(widths + 0.5), 2, MOST_IMAGE_SAMPLES);
    float middle = 0.5 * float(spaced_count - 1);
    vec3 step = vec3(
        longer * (min(spread / float(spaced_count), most_reach / (middle * along)) * TEXEL_SIZE),
        0.0);
    float level = log2(width);
    bool takes_one = spread == 0.0;
    int last = takes_one ? 0 : spaced_count - 1;
    vec4 sum = vec4(0.0);
    for (int taken = 0; taken <= last; ++taken) {
        sum += textureLod(ground_image, place + (float(taken) - middle) * step, level);
    }
    return takes_one ? sum : sum / float(spaced_count);
}

// The ground's image at a pixel, premultiplied and in linear light. It is clear outside the image.
vec4 image_at(GroundPixel pixel) {
    const float MOST_EDGE_STRETCH = 8.0; // Tuned: the most pixel widths over which the edge blurs.
    // These three are in cells. `offset` and the image's corners are counted from `eye_texel`, a
    // corner of a cell near the eye, which keeps the floats small.
    vec2 offset = (pixel.position - ground.eye_texel_offset) * ground.texels_per_metre;
    vec2 per_column = pixel.per_column * ground.texels_per_metre;
    vec2 per_row = pixel.per_row * ground.texels_per_metre;

    // The outermost texels keep their colour up to the image's edge. `inside` antialiases that
    // edge: it is the share of the footprint that lies within the image, along each axis.
    vec2 clamped = min(max(offset, ground.image_south_west + 0.5), ground.image_north_east - 0.5);
    Place place = place_of(ground.eye_texel, clamped);
    vec2 to_edge = min(offset - ground.image_south_west, ground.image_north_east - offset);
    // A triangle on a crest is seen edge-on, and must not count as reaching an edge far away.
    vec2 reach = min(
        abs(per_column) + abs(per_row), MOST_EDGE_STRETCH * pixel.width * ground.texels_per_metre);
    vec2 inside = clamp(to_edge / (reach + 1e-12) + 0.5, 0.0, 1.0);

    TileLevel chosen = tile_level_at(pixel.position, ground.of_image);
    Texel texel = find_texel(ground.of_image, chosen.level, place);
    vec3 in_pool = vec3(texel.position * TEXEL_SIZE, texel.slot);
    float least = least_footprint(chosen);
    vec4 encoded = filtered_image(
        in_pool, per_column * texel.per_cell, per_row * texel.per_cell, least);
    // The pool holds premultiplied sRGB, so alpha is divided out for the conversion.
    vec3 straight = nearly_linear(encoded.rgb * (1.0 / max(encoded.a, 1e-3)));
    return texel.exists ? vec4(straight, 1.0) * (encoded.a * inside.x * inside.y) : vec4(0.0);
}

// The slope and height at a pixel, filtered over the longer side of its footprint.
Relief relief_at(GroundPixel pixel) {
    TileLevel chosen = tile_level_at(pixel.position, ground.of_heights);
    Texel texel = find_texel(ground.of_heights, chosen.level, nearest_in_heights(pixel.position));
    float metres =
        sqrt(max(dot(pixel.per_column, pixel.per_column), dot(pixel.per_row, pixel.per_row)));
    // In texels of the tile. A cell of the heights is SUBDIVISIONS steps of the mesh's lattice
    // wide.
    float footprint = metres * texel.per_cell * ground.inverse_lattice_step * (1.0 / SUBDIVISIONS);
    vec3 in_pool = vec3(texel.position * TEXEL_SIZE, texel.slot);
    vec4 found = textureLod(relief, in_pool, log2(max(footprint, least_footprint(chosen))));
    found = texel.exists ? found : vec4(0.0);
    // A texel holds the slope in xy, the height in kilometres in z, and in w 1 within the data and
    // 0 beyond it. However large it is on the screen, the edge of the data is sharpened to about a
    // pixel.
    float surveyed = clamp((found.w - 0.5) / clamp(footprint, 1e-2, 1.0) + 0.5, 0.0, 1.0);
    return Relief(found.xy, 1000.0 * found.z, surveyed);
}

// The lit and hazed colour of a pixel that shows ground. `fill` is as in `shade`.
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

// Writes the pixel's colour. `fill` is the premultiplied colour of the polygons there.
void shade(vec4 fill) {
    transfer_uniforms();
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    color = is_sky(surface) ? sky_color(gl_FragCoord.xy) : ground_color(surface, fill);
}

#endif
