#version 460
// Writes the surface image for the terrain mesh.

#include "common/surface.glsl"

layout(location = 0) out uvec2 surface;

void main() {
    float inverse_depth = gl_FragCoord.w;
    surface = pack_surface(inverse_depth, vec2(dFdx(inverse_depth), dFdy(inverse_depth)));
}
