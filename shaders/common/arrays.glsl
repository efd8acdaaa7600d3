// Macros that declare and access the large arrays of all shaders. An array holds either *records*
// (uvec4, 16 bytes) or *words* (uint).
//
// Some drivers allow far larger texel buffers than storage buffers, and others the reverse. So each
// shader is compiled for both kinds, with and without TEXEL_ARRAYS, and the host picks the kind
// that holds more on its device.
//
//   Declaration (set, binding, name)    Access (name, index, ...)
//   READ_RECORDS                        RECORD
//   READ_SCALAR_RECORDS                 RECORD, SCALAR_RECORD
//   READ_WORDS                          WORD
//   WRITE_RECORDS                       STORE_RECORD
//   UPDATE_WORDS                        LOAD_WORD, STORE_WORD, ATOMIC, ATOMIC_LOAD
//
// `ATOMIC(Add, name, index, value)` is `atomicAdd`, and returns the old word; likewise Max and Or.
// A word that other invocations of the same pass change must be read with ATOMIC_LOAD, since
// LOAD_WORD would be a data race.
//
// Lavapipe, Mesa's driver for CPUs, needs texel buffers for large maps, and gathers from them
// fastest. But it stores twice as fast to a storage buffer, and only there loads a record once for
// a whole subgroup. So the host binds the start of each texel buffer as a storage buffer too, which
// is the array's *window*. With USES_WINDOWS, all stores and atomics go through the windows.
//
// A shader that defines SHARES_LOADS before its includes has SCALAR_RECORD read through them as
// well. That suits an index that all lanes of a subgroup share: see `subgroups.glsl`.

#ifndef ARRAYS_GLSL
#define ARRAYS_GLSL

#extension GL_KHR_memory_scope_semantics : require
// The scope and semantics of an atomic load that orders no other memory access.
#define RELAXED gl_ScopeDevice, gl_StorageSemanticsNone, gl_SemanticsRelaxed

// The host sets this only if all of the frame's lists fit their windows.
layout(constant_id = 9) const bool USES_WINDOWS = false;
#ifdef SHARES_LOADS
#define SCALAR_LOADS USES_WINDOWS
#else
#define SCALAR_LOADS false
#endif

#define ARRAY(s, b, access, type, name) \
    layout(set = s, binding = b, std430) restrict access buffer name##_block { type items[]; } name

#ifdef TEXEL_ARRAYS

#define WINDOW(s, b, access, type, name) ARRAY(s, b + WINDOW_BINDINGS, access, type, name##_window)
#define READ_RECORDS(s, b, name) layout(set = s, binding = b) uniform usamplerBuffer name
#define READ_SCALAR_RECORDS(s, b, name) \
    READ_RECORDS(s, b, name); WINDOW(s, b, readonly, uvec4, name)
#define READ_WORDS READ_RECORDS
#define WRITE_RECORDS(s, b, name) \
    layout(set = s, binding = b, rgba32ui) uniform restrict writeonly uimageBuffer name; \
    WINDOW(s, b, writeonly, uvec4, name)
#define UPDATE_WORDS(s, b, name) \
    layout(set = s, binding = b, r32ui) uniform restrict uimageBuffer name; \
    WINDOW(s, b, , uint, name)

#define RECORD(name, i) texelFetch(name, int(i))
// The host uses windows of at most 2^23 records. Saying so spares lavapipe half of a bounds check.
#define SCALAR_RECORD(name, i) \
    (SCALAR_LOADS ? name##_window.items[(i) & 0x7fffffu] : RECORD(name, i))
#define WORD(name, i) texelFetch(name, int(i)).x
#define STORE_RECORD(name, i, value) \
    if (USES_WINDOWS) name##_window.items[i] = (value); else imageStore(name, int(i), uvec4(value))
#define STORE_WORD STORE_RECORD
#define LOAD_WORD(name, i) (USES_WINDOWS ? name##_window.items[i] : imageLoad(name, int(i)).x)
#define ATOMIC(operation, name, i, value) (USES_WINDOWS \
    ? atomic##operation(name##_window.items[i], value) \
    : imageAtomic##operation(name, int(i), value))
#define ATOMIC_LOAD(name, i) (USES_WINDOWS \
    ? atomicLoad(name##_window.items[i], RELAXED) \
    : imageAtomicLoad(name, int(i), RELAXED))

#else

#define READ_RECORDS(s, b, name) ARRAY(s, b, readonly, uvec4, name)
#define READ_SCALAR_RECORDS READ_RECORDS
#define READ_WORDS(s, b, name) ARRAY(s, b, readonly, uint, name)
#define WRITE_RECORDS(s, b, name) ARRAY(s, b, writeonly, uvec4, name)
#define UPDATE_WORDS(s, b, name) ARRAY(s, b, , uint, name)

// A storage buffer is indexed in the same way for records and for words.
#define RECORD(name, i) name.items[i]
#define SCALAR_RECORD RECORD
#define WORD RECORD
#define LOAD_WORD RECORD
#define STORE_RECORD(name, i, value) name.items[i] = (value)
#define STORE_WORD STORE_RECORD
#define ATOMIC(operation, name, i, value) atomic##operation(name.items[i], value)
#define ATOMIC_LOAD(name, i) atomicLoad(name.items[i], RELAXED)

#endif

#endif
