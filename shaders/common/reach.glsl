// The frame's tolerance, as a table by error code. `render/frame_set.rs` packs it.

#ifndef REACH_GLSL
#define REACH_GLSL

#include "common/frame.glsl"

// Within how many cells of the eye an error shows, so that a point with that error is included. Zero means nowhere.
// The reach never falls as the error code rises.
struct Reach {
    uint outside_lens;
    uint inside_lens;
};

Reach unpack_reach(uvec4 record) {
    return Reach(record.x, record.y);
}

Reach reach_of(uint error_code) {
    return unpack_reach(RECORD(tables, TABLE_REACHES + error_code));
}

#endif
