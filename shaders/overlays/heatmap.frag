#version 460
// The heatmap overlay, which shows what each pixel costs. An invocation takes one pixel, and
// colours it by how many segments it fetched to draw the map, on a logarithmic scale. The sky is
// left alone. The edges of filled polygons count too, as do samples of the image of distant fills.
//
// Reads:  `tests`, into which the earlier passes have drawn those counts in place of colours, and
//         the surface image `surfaces`, the terrain's G-buffer, to tell ground from sky.
// Writes: an opaque colour in linear light.

#include "common/srgb.glsl"
#include "common/surface.glsl"

READ_SURFACES(1, 0);
layout(set = 1, binding = 1) uniform sampler2D tests;

layout(location = 0) out vec4 color;

// The sRGB colour of a stop of the scale. The HEAT_STOPS stops are the counts 0, 1, 2, 4 and so on
// up to 128. They are in `tables`, the frame's array of small tables, since an index into push
// constants must be the same for all pixels.
vec3 color_of_stop(uint stop) {
    return unpackUnorm4x8(SCALAR_RECORD(tables, TABLE_HEAT_COLORS + stop).x).rgb;
}

void main() {
    ivec2 place = floor_to_int(gl_FragCoord.xy);
    if (is_sky(SURFACE_AT(surfaces, place))) discard;
    float count = texelFetch(tests, place, 0).x;
    float position = count < 1.0 ? 0.0 : min(1.0 + log2(count), float(HEAT_STOPS - 1u));
    uint stop = min(uint(position), HEAT_STOPS - 2u);
    vec3 encoded = mix(color_of_stop(stop), color_of_stop(stop + 1u), position - float(stop));
    color = vec4(to_linear(encoded), 1.0);
}
