// Conversions from floats to integers and to half floats, for code that runs in every pixel or for
// every segment.
//
// The cast `int(x)` is one instruction on a GPU. Lavapipe, Mesa's driver for CPUs, converts each
// lane by itself, in some 55 instructions. The functions here take a few on any device.

#ifndef FLOORS_GLSL
#define FLOORS_GLSL

// The floats near 1.5 * 2^23 are exactly one apart. Adding a whole number to that float therefore
// adds the same number to its bits, whatever the device's rounding mode.
const float WHOLE_NUMBERS = 12582912.0;

// The floor of a number whose magnitude is under 2^22.
int floor_to_int(float value) {
    return floatBitsToInt(floor(value) + WHOLE_NUMBERS) - floatBitsToInt(WHOLE_NUMBERS);
}

ivec2 floor_to_int(vec2 values) {
    return ivec2(floor_to_int(values.x), floor_to_int(values.y));
}

// The floors of numbers that may have any magnitude that fits an int. Each is converted in two
// halves.
ivec2 wide_floor_to_int(vec2 values) {
    vec2 high = floor(values * (1.0 / 65536.0));
    return (floor_to_int(high) << 16) + floor_to_int(floor(values) - 65536.0 * high);
}

// Does what `packHalf2x16` does in a fifth of lavapipe's instructions, for finite numbers that a
// half float can hold. Magnitudes under 2^-14 may be off by half of that.
uint pack_halves(vec2 values) {
    // This is the difference of the two formats' exponent biases, at a float's exponent.
    const int REBIAS = 127 - 15 << 23;
    uvec2 magnitudes = uvec2(max(floatBitsToInt(abs(values)), REBIAS) - REBIAS + (1 << 12)) >> 13;
    uvec2 halves = magnitudes | floatBitsToUint(values) >> 16 & 0x8000u;
    return halves.x | halves.y << 16;
}

#endif
