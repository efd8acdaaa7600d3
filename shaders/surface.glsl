// The surface image: all that the line passes know of the ground. Zero is sky.

#ifndef SURFACE_GLSL
#define SURFACE_GLSL

struct Surface {
    float nearness;
    vec2 lean; // The facet's normal, as the relative change of nearness from one pixel to the next.
};

// A facet seen edge-on would give a pixel a footprint that reaches over the ridge.
float most_stretch() {
    return min(64.0, 0.5 * frame.focal);
}

uvec2 pack_surface(float nearness, vec2 gradient) {
    vec2 stretch = gradient * (frame.focal / nearness);
    float most = most_stretch();
    return uvec2(floatBitsToUint(nearness), packHalf2x16(stretch * (most / max(length(stretch), most))));
}

Surface unpack_surface(uvec2 texel) {
    return Surface(uintBitsToFloat(texel.x), unpackHalf2x16(texel.y) * frame.inverse_focal);
}

#endif
