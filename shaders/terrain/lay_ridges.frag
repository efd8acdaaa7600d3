#version 460
// The second of the two draws that antialias the terrain's ridges and skyline. The first,
// `ridges.frag`, reads the frame, so it cannot also write it. It leaves a premultiplied colour for
// each pixel near a ridge in the image `ridges`. An invocation here copies one such pixel, and the
// pipeline blends it over the frame.

#include "common/floors.glsl"

layout(set = 1, binding = 1) uniform sampler2D ridges;

layout(location = 0) out vec4 color;

void main() {
    color = texelFetch(ridges, floor_to_int(gl_FragCoord.xy), 0);
}
