// Carries the uniforms that a pass over the whole frame needs from its vertex shader to its fragment shader, as flat
// varyings. A GPU does not mind either way, but lavapipe 22.3 loads each uniform once for every pixel, which would take
// half of the shading's time. A vertex shader defines SENDS_UNIFORMS, and both call `carry_uniforms` first.

#ifndef CARRIED_GLSL
#define CARRIED_GLSL

#include "terrain/ground.glsl"

// Every device has room for 16.
const int CARRIED_VECTORS = 14;
int carried_words = 0;

#ifdef SENDS_UNIFORMS
layout(location = 0) flat out uvec4 carried[CARRIED_VECTORS];
void carry(inout uint word) { carried[carried_words / 4][carried_words % 4] = word; ++carried_words; }
#else
layout(location = 0) flat in uvec4 carried[CARRIED_VECTORS];
void carry(inout uint word) { word = carried[carried_words / 4][carried_words % 4]; ++carried_words; }
#endif

void carry(inout int value) { uint word = uint(value); carry(word); value = int(word); }
void carry(inout float value) { uint word = floatBitsToUint(value); carry(word); value = uintBitsToFloat(word); }
void carry(inout uvec2 value) { carry(value.x); carry(value.y); }
void carry(inout ivec2 value) { carry(value.x); carry(value.y); }
void carry(inout vec2 value) { carry(value.x); carry(value.y); }
void carry(inout vec3 value) { carry(value.xy); carry(value.z); }

void carry(inout Pyramid pyramid) {
    carry(pyramid.table_bits);
    carry(pyramid.first_entry);
    carry(pyramid.inverse_reach);
    carry(pyramid.finest);
    carry(pyramid.top);
}

// A field that is left out is still right, since it is then read as a uniform.
void carry_uniforms() {
    carry(frame.right);
    carry(frame.tilt);
    carry(frame.half_size);
    carry(frame.focal);
    carry(frame.inverse_focal);
    carry(frame.haze_rate);
    carry(frame.haze_color.rgb);
    carry(ground.of_heights);
    carry(ground.of_image);
    carry(ground.sun.xyz);
    carry(ground.blank_color.rgb);
    carry(ground.zenith_color.rgb);
    carry(ground.eye_lattice);
    carry(ground.eye_lattice_offset);
    carry(ground.last_lattice);
    carry(ground.eye_texel);
    carry(ground.eye_texel_offset);
    carry(ground.texels_per_metre);
    carry(ground.image_south_west);
    carry(ground.image_north_east);
    carry(ground.inverse_lattice_step);
    carry(ground.exaggeration);
    carry(ground.plane_drop);
    carry(ground.tile_height);
}

#endif
