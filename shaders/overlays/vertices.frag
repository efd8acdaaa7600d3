#version 460
// Rounds the quad of a dot. Dots are opaque, so that their order does not matter.

layout(location = 0) in vec3 offset_and_radius;
layout(location = 0) out vec4 color;

void main() {
    if (length(offset_and_radius.xy) > offset_and_radius.z) discard;
    color = vec4(0.01, 0.03, 0.35, 1.0);
}
