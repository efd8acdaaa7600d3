// GLSL has no static assertion, but it refuses an array of negative size, and names the file and the line.

#ifndef STATIC_ASSERT_GLSL
#define STATIC_ASSERT_GLSL

#define STATIC_ASSERT(name, condition) struct name { int holds[(condition) ? 1 : -1]; }

#endif
