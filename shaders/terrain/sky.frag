#version 460
// Shades the rows of the frame that lie above all ground, and so need no look at the terrain's
// G-buffer. An invocation writes the sky's colour to one pixel.

#include "terrain/sky.glsl"

layout(location = 0) out vec4 color;

void main() {
    color = sky_color(gl_FragCoord.xy);
}
