#version 460
// The fragment shader of the terrain's mesh, the first pass of a frame. It writes no colour, but
// the *surface image*: a G-buffer with each pixel's inverse depth and the slope of that on the
// screen. Later passes find from it the pixel's place on the map, shade it, and draw lines and
// polygons there.

#include "common/surface.glsl"

layout(location = 0) out uvec2 surface;

void main() {
    // The clip position's w is the depth along the camera's axis, and `gl_FragCoord.w` its inverse.
    float inverse_depth = gl_FragCoord.w;
    surface = pack_surface(inverse_depth, vec2(dFdx(inverse_depth), dFdy(inverse_depth)));
}
