#version 460
// The vertex shader of passes that shade every pixel. Drawn with three vertices and no buffers, it
// makes one triangle that covers the frame: (-1, -1), (3, -1) and (-1, 3) in clip space. Its z of 0
// is infinitely far away, since depth is reversed.

void main() {
    gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0.0, 1.0);
}
