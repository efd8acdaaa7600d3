#version 460
// Shades the rows of the frame that lie above all ground, and so need no look at the terrain's
// G-buffer. An invocation writes the sky's colour to one pixel. `transfer_uniforms` fetches the
// uniforms from the flat varyings in which `shading.vert` has sent them.

#include "terrain/uniform_varyings.glsl"
#include "terrain/sky.glsl"

layout(location = 0) out vec4 color;

void main() {
    transfer_uniforms();
    color = sky_color(gl_FragCoord.xy);
}
