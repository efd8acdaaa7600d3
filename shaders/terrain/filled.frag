#version 460
// Shades the ground and the sky in a frame that has filled polygons. An invocation takes one pixel.
// `fills/paint.frag` has drawn the polygons, premultiplied and unlit, into the image `fills`.
// `shade` lays that colour over the ground's own, gives both the same light and haze, and writes
// the result. `shading.frag` is the variant with no fills.

#include "terrain/shading.glsl"

layout(set = 2, binding = 1) uniform sampler2D fills;

void main() {
    shade(texelFetch(fills, floor_to_int(gl_FragCoord.xy), 0));
}
