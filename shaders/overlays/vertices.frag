#version 460
// The overlay that marks the vertices of the simplified lines with dark blue dots. `vertices.vert`
// makes a square for each, and this cuts it to a disc. Dots are opaque, so that their order does
// not matter.

// The offset from the dot's centre in xy, and its radius in z. Both are pixels.
layout(location = 0) in vec3 offset_and_radius;
layout(location = 0) out vec4 color;

void main() {
    if (length(offset_and_radius.xy) > offset_and_radius.z) discard;
    color = vec4(0.01, 0.03, 0.35, 1.0);
}
