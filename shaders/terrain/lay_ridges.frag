#version 460
// Blends what `ridges.frag` has found over the frame, which that could not both read and write.

layout(set = 1, binding = 1) uniform sampler2D ridges;

layout(location = 0) out vec4 color;

void main() {
    color = texelFetch(ridges, ivec2(gl_FragCoord.xy), 0);
}
