#version 460
// Shows the frame in the window, enlarged if it was drawn smaller.

#include "common/srgb.glsl"

layout(set = 0, binding = 0) uniform sampler2D frame_color;
layout(constant_id = 0) const bool TARGET_ENCODES_SRGB = true;

layout(push_constant) uniform WindowSize {
    vec2 window_size;
};

layout(location = 0) out vec4 color;

void main() {
    bool is_same_size = vec2(textureSize(frame_color, 0)) == window_size;
    vec3 linear = is_same_size ? texelFetch(frame_color, ivec2(gl_FragCoord.xy), 0).rgb
                               : textureLod(frame_color, gl_FragCoord.xy / window_size, 0.0).rgb;
    color = vec4(TARGET_ENCODES_SRGB ? linear : to_srgb(linear), 1.0);
}
