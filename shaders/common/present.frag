#version 460
// The viewer's last pass: copies the finished frame to the part of the window that the side panel
// leaves free. An invocation takes one pixel of the window. A frame that was drawn at a lower
// resolution is enlarged by the sampler's filter.

#include "common/srgb.glsl"

layout(set = 0, binding = 0) uniform sampler2D frame_color; // Sampling gives linear light.
// Whether the window's format encodes to sRGB by itself. If not, this shader does.
layout(constant_id = 0) const bool TARGET_ENCODES_SRGB = true;

// The rectangle that shows the map, in the window's pixels.
layout(push_constant) uniform MapArea {
    vec2 corner;
    vec2 size;
};

layout(location = 0) out vec4 color;

void main() {
    vec2 place = max(gl_FragCoord.xy - corner, 0.0);
    bool is_same_size = vec2(textureSize(frame_color, 0)) == size;
    vec3 linear = is_same_size
        ? texelFetch(frame_color, ivec2(place), 0).rgb
        : textureLod(frame_color, place / size, 0.0).rgb;
    color = vec4(TARGET_ENCODES_SRGB ? linear : to_srgb(linear), 1.0);
}
