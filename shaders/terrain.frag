#version 460

#include "frame.glsl"
#include "surface.glsl"

layout(location = 0) out uvec2 surface;

void main() {
    float nearness = gl_FragCoord.w;
    surface = pack_surface(nearness, vec2(dFdx(nearness), dFdy(nearness)));
}
