// Macros that declare and access the large arrays of all shaders. An array holds either *records*
// (uvec4, 16 bytes) or *words* (uint).
//
// Some drivers allow far larger texel buffers than storage buffers, and others the reverse. So each
// shader is compiled for both kinds, with and without TEXEL_ARRAYS, and the host picks the kind
// that holds more on its device.
//
//   Declaration (set, binding, name)    Access (name, index, ...)
//   READ_RECORDS                        RECORD
//   READ_WORDS                          WORD
//   WRITE_RECORDS                       STORE_RECORD
//   UPDATE_WORDS                        LOAD_WORD, STORE_WORD, ATOMIC, ATOMIC_LOAD
//
// `ATOMIC(Add, name, index, value)` is `atomicAdd`, and returns the old word; likewise Max and Or.
// A word that other invocations of the same pass change must be read with ATOMIC_LOAD, since
// LOAD_WORD would be a data race.

#ifndef ARRAYS_GLSL
#define ARRAYS_GLSL

#extension GL_KHR_memory_scope_semantics : require
// The scope and semantics of an atomic load that orders no other memory access.
#define RELAXED gl_ScopeDevice, gl_StorageSemanticsNone, gl_SemanticsRelaxed

#ifdef TEXEL_ARRAYS

#define READ_RECORDS(s, b, name) layout(set = s, binding = b) uniform usamplerBuffer name
#define READ_WORDS READ_RECORDS
#define WRITE_RECORDS(s, b, name) \
    layout(set = s, binding = b, rgba32ui) uniform restrict writeonly uimageBuffer name
#define UPDATE_WORDS(s, b, name) \
    layout(set = s, binding = b, r32ui) uniform restrict uimageBuffer name

#define RECORD(name, i) texelFetch(name, int(i))
#define WORD(name, i) texelFetch(name, int(i)).x
#define STORE_RECORD(name, i, value) imageStore(name, int(i), value)
#define LOAD_WORD(name, i) imageLoad(name, int(i)).x
#define STORE_WORD(name, i, value) imageStore(name, int(i), uvec4(value))
#define ATOMIC(operation, name, i, value) imageAtomic##operation(name, int(i), value)
#define ATOMIC_LOAD(name, i) imageAtomicLoad(name, int(i), RELAXED)

#else

#define ARRAY(s, b, access, type, name) \
    layout(set = s, binding = b, std430) restrict access buffer name##_block { type items[]; } name
#define READ_RECORDS(s, b, name) ARRAY(s, b, readonly, uvec4, name)
#define READ_WORDS(s, b, name) ARRAY(s, b, readonly, uint, name)
#define WRITE_RECORDS(s, b, name) ARRAY(s, b, writeonly, uvec4, name)
#define UPDATE_WORDS(s, b, name) ARRAY(s, b, , uint, name)

// A storage buffer is indexed in the same way for records and for words.
#define RECORD(name, i) name.items[i]
#define WORD RECORD
#define LOAD_WORD RECORD
#define STORE_RECORD(name, i, value) name.items[i] = (value)
#define STORE_WORD STORE_RECORD
#define ATOMIC(operation, name, i, value) atomic##operation(name.items[i], value)
#define ATOMIC_LOAD(name, i) atomicLoad(name.items[i], RELAXED)

#endif

#endif
