// Passes the uniforms of a full-screen terrain pass from its vertex shader to its fragment shader,
// as flat varyings. A GPU does not mind either way. But lavapipe 22.3, Mesa's driver for CPUs,
// loads each uniform once for every pixel, which would take half of the shading's time.
//
// Both stages call `transfer_uniforms` first, so both go through the same fields in the same order.
// The vertex shader defines SENDS_UNIFORMS, and writes each field to the next varying. The fragment
// shader reads it back into the globals `frame` and `ground`, which are writable copies of the
// uniforms.

#ifndef UNIFORM_VARYINGS_GLSL
#define UNIFORM_VARYINGS_GLSL

#include "terrain/ground.glsl"

// Enough for the 53 words that `transfer_uniforms` sends. Every device has room for 16 vectors.
const int VARYING_VECTORS = 14;
// The next word of `varyings`. It is a constant wherever the calls are inlined.
int cursor = 0;

#ifdef SENDS_UNIFORMS
layout(location = 0) flat out uvec4 varyings[VARYING_VECTORS];
void transfer(inout uint word) { varyings[cursor / 4][cursor % 4] = word; ++cursor; }
#else
layout(location = 0) flat in uvec4 varyings[VARYING_VECTORS];
void transfer(inout uint word) { word = varyings[cursor / 4][cursor % 4]; ++cursor; }
#endif

// Every other type travels as the bits of its words.
void transfer(inout int value) { uint word = uint(value); transfer(word); value = int(word); }
void transfer(inout float value) {
    uint word = floatBitsToUint(value);
    transfer(word);
    value = uintBitsToFloat(word);
}
void transfer(inout uvec2 value) { transfer(value.x); transfer(value.y); }
void transfer(inout ivec2 value) { transfer(value.x); transfer(value.y); }
void transfer(inout vec2 value) { transfer(value.x); transfer(value.y); }
void transfer(inout vec3 value) { transfer(value.xy); transfer(value.z); }

void transfer(inout Pyramid pyramid) {
    transfer(pyramid.table_bits);
    transfer(pyramid.first_entry);
    transfer(pyramid.inverse_reach);
    transfer(pyramid.finest);
    transfer(pyramid.top);
}

// A field that is left out here still has the right value, since it is then read as a uniform.
void transfer_uniforms() {
    transfer(frame.right);
    transfer(frame.tilt);
    transfer(frame.half_size);
    transfer(frame.focal);
    transfer(frame.inverse_focal);
    transfer(frame.haze_rate);
    transfer(frame.haze_color.rgb);
    transfer(ground.of_heights);
    transfer(ground.of_image);
    transfer(ground.sun.xyz);
    transfer(ground.blank_color.rgb);
    transfer(ground.zenith_color.rgb);
    transfer(ground.eye_lattice);
    transfer(ground.eye_lattice_offset);
    transfer(ground.last_lattice);
    transfer(ground.eye_texel);
    transfer(ground.eye_texel_offset);
    transfer(ground.texels_per_metre);
    transfer(ground.image_south_west);
    transfer(ground.image_north_east);
    transfer(ground.inverse_lattice_step);
    transfer(ground.exaggeration);
    transfer(ground.plane_drop);
    transfer(ground.tile_height);
}

#endif
