// What every pass knows of the frame: descriptor set 0. `render/frame_set.rs` fills it.
//
// The map is a plane, with two kinds of coordinates:
//
// - Grid positions are integers, east and north, in cells of `frame.cell` metres. The stored points are in these.
// - Ground positions are floats, in metres from the eye, in the heading frame: x to the camera's right, y ahead and
//   level. Where there is a z, it is up.
//
// Depth is metres along the camera's axis. The passes keep its inverse, which is linear on the screen. A pixel's ray
// is scaled to a depth of 1, so the pixel's ground position is its ray divided by its inverse depth.
//
// Constants in capitals that no shader declares, such as TILE, come from `render/constants.rs`.

#ifndef FRAME_GLSL
#define FRAME_GLSL

#include "common/arrays.glsl"

// What the frame uses, so that a pipeline pays for nothing else. A shader's own constants start at id 9.
layout(constant_id = 0) const bool HAS_LENS = false;
layout(constant_id = 1) const bool HAS_DYNAMIC_WIDTHS = false;
layout(constant_id = 2) const bool HAS_PIXEL_WIDTHS = false;
layout(constant_id = 3) const bool HAS_DASHES = false;
layout(constant_id = 4) const bool HAS_MANY_STRIPES = false;
layout(constant_id = 5) const bool HAS_FAR_LEVELS = false;
layout(constant_id = 6) const bool HAS_TRACES = false;
layout(constant_id = 7) const bool HAS_TINTS = false;
layout(constant_id = 8) const bool HAS_MERGED_CASINGS = false;

struct Frame {
    ivec2 eye_cell; // The grid position that is nearest to the eye.
    vec2 eye_cell_offset; // Metres east and north from the eye to that position.
    vec2 right; // The direction to the camera's right, east and north.
    vec2 tilt; // The sine and cosine of the angle from straight down.
    vec2 half_size; // Half of the frame's width and height, in pixels.
    float focal; // The focal length, in pixels.
    float inverse_focal;
    float cell; // The side of a grid cell, in metres.
    float clearance; // Metres from the eye down to the ground.
    float near_plane; // Metres.
    float widest_reach; // No line whose width is in pixels can colour a pixel from more pixels away than this.
    ivec2 lens_cell; // The grid position of the lens: a circle on the ground with a tolerance of its own.
    uint lens_radius; // Cells.
    uint last_far_level; // These three choose far levels: see `binned/far_levels.glsl`.
    float far_units_per_depth;
    float hairline_radius_per_depth;
    // The first and the last error code of each table of reaches: see `reach.glsl`.
    uvec2 codes_outside_lens;
    uvec2 codes_inside_lens;
    float depth_slack; // A pixel may take ink from ground whose inverse depth differs by this share from its facet's.
    float haze_rate; // The inverse of the distance at which haze hides half of a colour.
    vec4 haze_color;
};

// The uniforms are copied once, since not every compiler moves a uniform's load out of a loop.
layout(set = 0, binding = 0, std140) uniform frame_block { Frame frame_uniforms; };
Frame frame = frame_uniforms;

// The tables that are indexed by a number that differs between invocations. Each starts at a TABLE_ constant.
READ_RECORDS(0, 1, tables);
// A layer for each class, which holds its colours from a line's centre to its edge.
layout(set = 0, binding = 2) uniform sampler1DArray styles;
READ_WORDS(0, 3, reaches);

vec2 to_heading_frame(vec2 east_north) {
    return vec2(dot(east_north, frame.right), dot(east_north, vec2(-frame.right.y, frame.right.x)));
}

vec2 to_east_north(vec2 ground) {
    return ground.x * frame.right + ground.y * vec2(-frame.right.y, frame.right.x);
}

// The ground position of a grid position. Subtracting in integers first keeps what is near the eye precise, however
// large the map is.
vec2 ground_of(ivec2 position) {
    return to_heading_frame(vec2(position - frame.eye_cell) * frame.cell + frame.eye_cell_offset);
}

// Where a place on the screen lies on the image plane at depth 1, to the right and up from its middle.
vec2 on_image_plane(vec2 pixel) {
    return (pixel - frame.half_size) * vec2(frame.inverse_focal, -frame.inverse_focal);
}

// The ray through a point of the image plane, in the heading frame.
vec3 ray_through(vec2 image) {
    return vec3(image.x, frame.tilt.x + image.y * frame.tilt.y, image.y * frame.tilt.x - frame.tilt.y);
}

// How a ray's x changes from one column of pixels to the next, and its y from one row to the next.
vec2 ray_step() {
    return vec2(1.0, -frame.tilt.y) * frame.inverse_focal;
}

// Projects a position in the heading frame. Depth is reversed and has no far plane, so floats hold it well at any
// distance.
vec4 to_clip(vec3 position) {
    vec2 image = vec2(position.x, -dot(position.yz, frame.tilt.yx));
    return vec4(image * frame.focal / frame.half_size, frame.near_plane, dot(position.yz, frame.tilt * vec2(1, -1)));
}

#endif
