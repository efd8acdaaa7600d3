// `STATIC_ASSERT(what_must_hold, condition);` stops the compilation if a constant condition is
// false. Shaders use it where their masks and shifts rely on a constant from the host.
//
// GLSL has no static assertion, but it refuses an array of negative size, and names the file and
// the line. `name` becomes the name of an unused struct, so it must be unique.

#ifndef STATIC_ASSERT_GLSL
#define STATIC_ASSERT_GLSL

#define STATIC_ASSERT(name, condition) struct name { int holds[(condition) ? 1 : -1]; }

#endif
