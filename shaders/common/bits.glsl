// Tricks with bits.

#ifndef BITS_GLSL
#define BITS_GLSL

// This is `findLSB`, by the exponent of a float. Lavapipe takes four times as long over the built-in function.
uint lowest_bit(uint mask) {
    return (floatBitsToUint(float(int(mask & -mask))) >> 23 & 0xffu) - 127u;
}

#endif
