// What every pass knows of the frame: descriptor set 0. `render/frame.rs` is the host's side.
//
// Ground positions are metres from the eye in the turned frame: x to the camera's right, y ahead and level.
// Nearness is 1 / depth. It is linear on the screen, and a pixel's ground position is its ray over its nearness.

#include "arrays.glsl"

// What the frame uses, so that a pipeline pays for nothing else. A shader's own constants start at id 4.
layout(constant_id = 0) const bool HAS_LENS = false;
layout(constant_id = 1) const bool HAS_DYNAMIC_WIDTHS = false;
layout(constant_id = 2) const bool HAS_PIXEL_WIDTHS = false;
layout(constant_id = 3) const bool HAS_DASHES = false;

struct Frame {
    ivec2 eye_cell; // The grid point nearest to the eye.
    vec2 eye_cell_offset; // Metres east and north from the eye to it.
    vec2 right; // East and north.
    vec2 tilt; // Sine and cosine.
    vec2 half_size; // Pixels.
    float focal; // Pixels.
    float inverse_focal;
    float cell; // Metres.
    float clearance; // Metres from the eye down to the ground.
    float near_plane; // Metres.
    float widest_reach; // Pixels from a pixel's centre within which a line of any pixel width can colour it.
    ivec2 lens_cell;
    uint lens_radius; // Cells.
};

// Copied once, since not every compiler moves a uniform's load out of a loop.
layout(set = 0, binding = 0, std140) uniform frame_block { Frame frame_uniforms; };
Frame frame = frame_uniforms;

// What is looked up by a number that differs between invocations. It starts with the reach of each error code, outside
// the lens and inside; the other tables start at the TABLE_ constants.
READ_RECORDS(0, 1, tables);
layout(set = 0, binding = 2) uniform sampler1DArray styles;

vec2 turned(vec2 east_north) {
    return vec2(dot(east_north, frame.right), dot(east_north, vec2(-frame.right.y, frame.right.x)));
}

vec2 unturned(vec2 ground) {
    return ground.x * frame.right + ground.y * vec2(-frame.right.y, frame.right.x);
}

// Subtracting in integers first keeps what is near the eye precise, however large the map.
vec2 ground_of(ivec2 position) {
    return turned(vec2(position - frame.eye_cell) * frame.cell + frame.eye_cell_offset);
}

// Right and up on the image plane at depth 1.
vec2 on_image_plane(vec2 pixel) {
    return (pixel - frame.half_size) * vec2(frame.inverse_focal, -frame.inverse_focal);
}

// The ray through a point of the image plane, in the turned frame with z up.
vec3 ray_through(vec2 image) {
    return vec3(image.x, frame.tilt.x + image.y * frame.tilt.y, image.y * frame.tilt.x - frame.tilt.y);
}

// How a ray's x changes from one column to the next, and its y from one row to the next.
vec2 ray_step() {
    return vec2(1.0, -frame.tilt.y) * frame.inverse_focal;
}

// From the turned frame. Depth is reversed and has no far plane, so floats hold it well at any distance.
vec4 to_clip(vec3 position) {
    vec2 image = vec2(position.x, -dot(position.yz, frame.tilt.yx));
    return vec4(image * frame.focal / frame.half_size, frame.near_plane, dot(position.yz, frame.tilt * vec2(1, -1)));
}
