#version 460

#include "ground.glsl"
#include "shading.glsl"

layout(location = 0) in vec2 position;
layout(location = 1) in vec2 slope_place;

void main() {
    float nearness = gl_FragCoord.w;
    surface = pack_surface(nearness, vec2(dFdx(nearness), dFdy(nearness)));
    color = vec4(0.0);
    if (IS_SHADED) {
        vec2 slope = texture(slopes, slope_place).xy * ground.exaggeration;
        color = shaded(albedo_at(position, dFdx(position), dFdy(position)), slope, position);
    }
}
