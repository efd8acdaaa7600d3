// The sRGB transfer curve, both ways. Shaders blend in linear light, while images and the window
// hold sRGB-encoded values. All components run from 0 to 1.

#ifndef SRGB_GLSL
#define SRGB_GLSL

vec3 to_srgb(vec3 linear) {
    return mix(
        1.055 * pow(linear, vec3(1.0 / 2.4)) - 0.055, 12.92 * linear,
        lessThan(linear, vec3(0.0031308)));
}

vec3 to_linear(vec3 encoded) {
    return mix(
        pow((encoded + 0.055) / 1.055, vec3(2.4)), encoded / 12.92,
        lessThan(encoded, vec3(0.04045)));
}

// A polynomial fit of `to_linear`, true to a fifth of an 8-bit step, and much cheaper on a CPU.
vec3 nearly_linear(vec3 encoded) {
    vec3 curve = 0.001144
        + encoded * (0.026455 + encoded * (0.569836 + encoded * (0.511604 - encoded * 0.109655)));
    return mix(curve, encoded * (1.0 / 12.92), lessThan(encoded, vec3(0.04045)));
}

#endif
