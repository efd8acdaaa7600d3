#version 460
// Shades the ground and the sky in a frame that has no filled polygons. An invocation takes one
// pixel. `shade` reads the terrain's G-buffer, and writes the lit and hazed colour. Its argument is
// the premultiplied colour of the polygons, which `filled.frag` supplies where there are any.

#include "terrain/shading.glsl"

void main() {
    shade(vec4(0.0));
}
