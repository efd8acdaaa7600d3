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

#include "terrain/ground.glsl"
#include "terrain/light.glsl"
#include "terrain/sky.glsl"
#include "common/filtering.glsl"
#include "common/haze.glsl"
#include "common/srgb.glsl"

READ_SURFACES(2, 0);

layout(constant_id = 10) const bool HAS_IMAGE = false;
layout(constant_id = 11) const int MOST_IMAGE_SAMPLES = 2; // The limit of anisotropic filtering.
layout(constant_id = 12) const bool HAS_HEIGHTS = false;

layout(location = 0) out vec4 color;

// The narrowest filter, in texels. While a pyramid level blends into the next coarser one, the
// filter widens from 1 to 2, so that the tile's own mip level 1 stands in for that coarser level.
float least_footprint(TileLevel chosen) {
    return 1.0 + chosen.blend;
}

// Where a pixel reads a pool.
struct Lookup {
    Texel texel;
    vec3 place; // A texture coordinate.
    float least; // See `least_footprint`.
};

Lookup look_up(Pyramid pyramid, vec2 position, Place place) {
    TileLevel chosen = tile_level_at(position, pyramid);
    Texel texel = find_texel(pyramid, chosen.level, place);
    return Lookup(texel, vec3(texel.position * TEXEL_SIZE, texel.slot), least_footprint(chosen));
}

// An anisotropic filter: trilinear samples in a row along the pixel's footprint. The sampler's own
// filter is not used, since Vulkan leaves its shape to the driver, and lavapipe's takes its
// direction from neighbouring pixels, which may lie in another tile.
//
// The footprint's sides `per_column` and `per_row` are in texels.
vec4 filtered_image(Lookup lookup, vec2 per_column, vec2 per_row) {
    // One sample does for a footprint that is up to this many times as long as the sample is wide.
    const float ONE_SAMPLE = 1.5;
    // The names that end in 2 are squares, which spare most pixels a root.
    vec2 sides2 = vec2(dot(per_column, per_column), dot(per_row, per_row));
    float along2 = max(sides2.x, sides2.y);
    float least2 = lookup.least * lookup.least;
    if (max(along2, least2) <= FINEST_WIDTH2) return textureLod(finest_image, lookup.place, 0.0);

    // The footprint's width is its area over its length. The samples get wider where they are too
    // few to fill the footprint.
    float area = cross_2d(per_column, per_row);
    const float MOST_WIDTHS = ONE_SAMPLE * float(MOST_IMAGE_SAMPLES);
    float width2 = max(
        max(area * area / (along2 + 1e-18), along2 * (1.0 / (MOST_WIDTHS * MOST_WIDTHS))),
        least2);
    float level = mip_level_for(width2);
    if (along2 <= ONE_SAMPLE * ONE_SAMPLE * width2) {
        return textureLod(ground_image, lookup.place, level);
    }

    // From 1.5 to 2.5 widths the samples move apart from one spot, so that their number changes
    // unseen. With a limit of 2 that number is a constant, and so are the divisions by it.
    float widths = sqrt(along2 / width2);
    float spread = min(widths - ONE_SAMPLE, 1.0);
    float count = MOST_IMAGE_SAMPLES == 2
        ? 2.0
        : clamp(floor(widths + 0.5), 2.0, float(MOST_IMAGE_SAMPLES));
    float middle = 0.5 * (count - 1.0);
    // A triangle on a crest is seen edge-on, and its samples must not stray over the whole tile. So
    // none lies more texels than this tuned number from the middle.
    const float MOST_REACH = 3.0 * float(MOST_IMAGE_SAMPLES);
    float share_of_side = min(spread / count, MOST_REACH / middle * inversesqrt(along2));
    vec2 step = (sides2.x > sides2.y ? per_column : per_row) * (share_of_side * TEXEL_SIZE);
    vec4 sum = vec4(0.0);
    float taken = 0.0;
    do {
        sum += textureLod(ground_image, lookup.place + vec3((taken - middle) * step, 0.0), level);
    } while (++taken < count);
    return sum / count;
}

// A pixel's place in the image's cells. Like the image's corners, it is counted from `eye_texel`, a
// corner of a cell near the eye, which keeps the floats small.
vec2 offset_in_image(GroundPixel pixel) {
    return (pixel.position - ground.eye_texel_offset) * ground.texels_per_metre;
}

// The outermost texels keep their colour up to the image's edge.
Place nearest_in_image(GroundPixel pixel) {
    vec2 offset = offset_in_image(pixel);
    vec2 clamped = min(max(offset, ground.image_south_west + 0.5), ground.image_north_east - 0.5);
    return place_of(ground.eye_texel, clamped);
}

// The ground's image at a pixel, premultiplied and in linear light. It is clear outside the image.
vec4 image_at(GroundPixel pixel, Lookup lookup) {
    const float MOST_EDGE_STRETCH = 8.0; // Tuned: the most pixel widths over which the edge blurs.
    vec2 per_column = pixel.per_column * ground.texels_per_metre;
    vec2 per_row = pixel.per_row * ground.texels_per_metre;
    vec2 offset = offset_in_image(pixel);
    vec2 to_edge = min(offset - ground.image_south_west, ground.image_north_east - offset);
    // A triangle on a crest is seen edge-on, and must not count as reaching an edge far away.
    vec2 most_reach = MOST_EDGE_STRETCH * pixel.width * ground.texels_per_metre;
    bool is_well_inside = all(greaterThan(to_edge, most_reach));
    if (!lookup.texel.exists || any(lessThan(to_edge, -most_reach))) return vec4(0.0);

    float per_cell = lookup.texel.per_cell;
    vec4 encoded = filtered_image(lookup, per_column * per_cell, per_row * per_cell);
    float opacity = 1.0;
    if (encoded.a < 1.0 || !is_well_inside) {
        // `inside` antialiases the image's edge: it is the share of the footprint that lies within
        // the image, along each axis.
        vec2 reach = min(abs(per_column) + abs(per_row), most_reach);
        vec2 inside = clamp(to_edge / (reach + 1e-12) + 0.5, 0.0, 1.0);
        opacity = encoded.a * inside.x * inside.y;
        // The pool holds premultiplied sRGB, so alpha is divided out for the conversion.
        encoded.rgb *= 1.0 / max(encoded.a, 1e-3);
    }
    return vec4(nearly_linear(encoded.rgb) * opacity, opacity);
}

// The square of the longer side of a pixel's footprint, in texels of a tile of heights. A cell of
// the heights is SUBDIVISIONS steps of the mesh's lattice wide.
float relief_footprint2(GroundPixel pixel, Lookup lookup) {
    float per_metre = lookup.texel.per_cell * (ground.inverse_lattice_step / SUBDIVISIONS);
    return max(dot(pixel.per_column, pixel.per_column), dot(pixel.per_row, pixel.per_row))
        * (per_metre * per_metre);
}

// The relief's texel at a pixel, filtered over the longer side of its footprint. It holds the slope
// in xy, the height in kilometres in z, and in w 1 within the data and 0 beyond it.
vec4 relief_at(GroundPixel pixel, Lookup lookup) {
    if (!lookup.texel.exists) return vec4(0.0);
    float width2 = max(relief_footprint2(pixel, lookup), lookup.least * lookup.least);
    if (width2 <= FINEST_WIDTH2) return textureLod(finest_relief, lookup.place, 0.0);
    return textureLod(relief, lookup.place, mip_level_for(width2));
}

// The colour of ground that has no image and no fill.
vec3 bare_color(GroundPixel pixel, Lookup lookup, vec4 found) {
    vec3 tint = tint_of(found.xy, 1000.0 * found.z);
    if (found.w < 1.0) {
        // However large it is on the screen, the edge of the data is sharpened to about a pixel.
        float sharpness = inversesqrt(clamp(relief_footprint2(pixel, lookup), 1e-4, 1.0));
        float surveyed = clamp((found.w - 0.5) * sharpness + 0.5, 0.0, 1.0);
        tint = mix(ground.blank_color.rgb, tint, surveyed);
    }
    return tint;
}

// The lit and hazed colour of a pixel that shows ground. `fill` is as in `shade`. Whatever an
// opaque colour hides is not looked up.
vec4 ground_color(Surface surface, vec4 fill) {
    GroundPixel pixel = ground_pixel(gl_FragCoord.xy, surface);
    // Both look-ups come first, so that neither waits for the other's samples.
    Lookup in_heights;
    Lookup in_image;
    if (HAS_HEIGHTS) {
        in_heights = look_up(ground.of_heights, pixel.position, nearest_in_heights(pixel.position));
    }
    if (HAS_IMAGE) in_image = look_up(ground.of_image, pixel.position, nearest_in_image(pixel));

    vec4 found = HAS_HEIGHTS ? relief_at(pixel, in_heights) : vec4(0.0);
    vec3 light = HAS_HEIGHTS ? light_on(found.xy * ground.exaggeration, ground.sun.xyz) : vec3(1.0);
    vec4 albedo = fill;
    if (HAS_IMAGE && albedo.a < 1.0) albedo += image_at(pixel, in_image) * (1.0 - albedo.a);
    if (albedo.a < 1.0) {
        vec3 bare = HAS_HEIGHTS ? bare_color(pixel, in_heights, found) : ground.blank_color.rgb;
        albedo.rgb += bare * (1.0 - albedo.a);
    }
    return hazed(vec4(albedo.rgb * light, 1.0), pixel.position);
}

// Writes the pixel's colour. `fill` is the premultiplied colour of the polygons there.
void shade(vec4 fill) {
    Surface surface = SURFACE_AT(surfaces, floor_to_int(gl_FragCoord.xy));
    color = is_sky(surface) ? sky_color(gl_FragCoord.xy) : ground_color(surface, fill);
}

#endif
