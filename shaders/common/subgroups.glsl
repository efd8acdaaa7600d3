// Lets the lanes of a subgroup share their loads, in a pipeline with SCALAR_LOADS. `arrays.glsl`
// says which have that.
//
// Lavapipe, Mesa's driver for CPUs, loads a record for each lane by itself unless its compiler can
// prove that all lanes want the same one. It then takes a quarter of the time, and arithmetic on
// the record is done once too. The results of subgroup operations give that proof. A GPU gathers
// quickly and has far wider subgroups, so there SCALAR_LOADS is false and all of this does nothing.

#ifndef SUBGROUPS_GLSL
#define SUBGROUPS_GLSL

// The host picks the variant with RECONVERGES on devices that promise maximal reconvergence.
#ifdef RECONVERGES
#extension GL_EXT_spirv_intrinsics : require
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
// This is MaximallyReconvergesKHR, by its number, since older compilers have no word for it.
spirv_execution_mode(extensions = ["SPV_KHR_maximal_reconvergence"], 6023);
#define IN_FIRST_LANE(value) (SCALAR_LOADS ? subgroupBroadcastFirst(value) : value)
#define IN_ANY_LANE(bits) (SCALAR_LOADS ? subgroupOr(bits) : bits)
#else
#define IN_FIRST_LANE(value) value
#define IN_ANY_LANE(bits) bits
#endif

#include "common/arrays.glsl"

// The bits that any active lane has. A loop over them runs alike in all lanes, each of which skips
// the bits that are not its own.
uint in_any_lane(uint bits) {
    return IN_ANY_LANE(bits);
}

uvec2 in_any_lane(uvec2 bits) {
    return IN_ANY_LANE(bits);
}

bool in_any_lane(bool condition) {
    return in_any_lane(uint(condition)) != 0u;
}

// Runs `statement` once in each lane, with `name` set to that lane's `value`. The lanes that have
// the same value run it together, and the others wait their turn. So this is right for any size of
// subgroup, and fast where most subgroups have one value.
#define WITH_SCALAR(name, value, statement) { \
    uint own_value = value; \
    for (;;) { \
        uint name = IN_FIRST_LANE(own_value); \
        if (name == own_value) { \
            statement; \
            break; \
        } \
    } \
}

#endif
