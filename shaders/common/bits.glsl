// A fast search for the lowest set bit, for the hot loops that visit each bit of a mask.

#ifndef BITS_GLSL
#define BITS_GLSL

// The index of the lowest set bit of a mask that is not zero. This equals `findLSB`, which takes
// four times as long on lavapipe, Mesa's Vulkan driver for CPUs.
//
// `mask & -mask` isolates the bit. That power of two converts to a float exactly, and the float's
// exponent (bits 23 to 30, biased by 127) is the index.
uint lowest_bit(uint mask) {
    return (floatBitsToUint(float(int(mask & -mask))) >> 23 & 0xffu) - 127u;
}

#endif
