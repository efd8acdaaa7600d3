// Operations on vectors in a plane that GLSL lacks. Left and right are as seen from above, with x
// to the right and y ahead.

#ifndef VECTORS_GLSL
#define VECTORS_GLSL

// The signed area of the parallelogram that two vectors span. It is positive if `v` points to the
// left of `u`.
float cross_2d(vec2 u, vec2 v) {
    return u.x * v.y - u.y * v.x;
}

// These two turn a vector by a right angle, and keep its length.
vec2 turned_left(vec2 v) {
    return vec2(-v.y, v.x);
}

vec2 turned_right(vec2 v) {
    return v.yx * vec2(1, -1);
}

#endif
