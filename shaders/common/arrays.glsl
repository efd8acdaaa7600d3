// The one accessor of the large arrays. A record is a uvec4 and a word a uint. The host picks the kind of buffer that
// reaches further on the device, and the variant of each shader that goes with it.
//
// A word that other invocations of the same pass change must be read with ATOMIC_LOAD. LOAD_WORD would be a data race.

#ifndef ARRAYS_GLSL
#define ARRAYS_GLSL

#extension GL_KHR_memory_scope_semantics : require
#define RELAXED gl_ScopeDevice, gl_StorageSemanticsNone, gl_SemanticsRelaxed

#ifdef TEXEL_ARRAYS

#define READ_RECORDS(s, b, name) layout(set = s, binding = b) uniform usamplerBuffer name
#define READ_WORDS(s, b, name) layout(set = s, binding = b) uniform usamplerBuffer name
#define WRITE_RECORDS(s, b, name) layout(set = s, binding = b, rgba32ui) uniform restrict writeonly uimageBuffer name
#define UPDATE_WORDS(s, b, name) layout(set = s, binding = b, r32ui) uniform restrict uimageBuffer name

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

#define RECORD(name, i) name.items[i]
#define WORD(name, i) name.items[i]
#define STORE_RECORD(name, i, value) name.items[i] = (value)
#define LOAD_WORD(name, i) name.items[i]
#define STORE_WORD(name, i, value) name.items[i] = (value)
#define ATOMIC(operation, name, i, value) atomic##operation(name.items[i], value)
#define ATOMIC_LOAD(name, i) atomicLoad(name.items[i], RELAXED)

#endif

#endif
