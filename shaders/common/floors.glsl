// Conversions from floats to integers, for code that runs in every pixel or for every segment.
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

#endif
