// Descriptor set 0, which every pass shares: the camera, the frame's tables, and the conversions
// between the map and the screen. The host's `FrameUniforms` mirrors `Frame`.
//
// The map is a plane, with two kinds of coordinates:
//
// - *Grid positions* are integers, east and north, in cells of `frame.cell` metres. The map's
//   points are stored as these.
// - *Ground positions* are floats, in metres from the eye, in the *heading frame*: x points to the
//   camera's right, and y ahead and horizontally. Where there is a z, it points up.
//
// Depth is metres along the camera's axis. The passes keep its inverse, which is linear on the
// screen. A pixel's ray is scaled to a depth of 1, so the pixel's ground position is its ray
// divided by its inverse depth.
//
// A *class* is a kind of line in the style, such as motorways. Constants in capitals that no shader
// declares, such as TILE, are macros from the host's module `constants`.

#ifndef FRAME_GLSL
#define FRAME_GLSL

#include "common/arrays.glsl"
#include "common/floors.glsl"
#include "common/vectors.glsl"

// The features that the frame uses, so that a pipeline pays for no others. Id 9 is USES_WINDOWS,
// and a shader's own specialization constants start at id 10.
layout(constant_id = 0) const bool HAS_LENS = false; // See `lens_cell`.
layout(constant_id = 1) const bool HAS_DYNAMIC_WIDTHS = false; // Lines grow or fade with distance.
layout(constant_id = 2) const bool HAS_PIXEL_WIDTHS = false; // Widths in pixels, not metres.
layout(constant_id = 3) const bool HAS_DASHES = false;
layout(constant_id = 4) const bool HAS_MANY_STRIPES = false; // A line has three colours or more.
layout(constant_id = 5) const bool HAS_FAR_LEVELS = false; // Thinned stand-ins for distant lines.
layout(constant_id = 6) const bool HAS_TRACES = false; // Lines are stroked in screen space.
layout(constant_id = 7) const bool HAS_TINTS = false; // Segments have colours of their own.
layout(constant_id = 8) const bool HAS_MERGED_CASINGS = false; // Road borders merge at junctions.

struct Frame {
    ivec2 eye_cell; // The grid position that is nearest to the eye.
    vec2 eye_cell_offset; // Metres east and north from the eye to that position.
    vec2 right; // The direction to the camera's right, east and north.
    vec2 tilt; // The sine and cosine of the angle from straight down.
    vec2 half_size; // Half of the frame's width and height, in pixels.
    float focal; // The focal length, in pixels.
    float inverse_focal;
    float cell; // The side of a grid cell, in metres.
    float clearance; // Metres from the eye down to the ground: the scale of the nearest ground.
    float near_plane; // The depth of the near clipping plane, in metres.
    // No line whose width is in pixels can colour a pixel from more pixels away than this. It
    // bounds the ground around a pixel on which lines are looked for.
    float widest_reach;
    // The grid position of the lens: a circle on the ground in which lines are simplified to a
    // tolerance of its own.
    ivec2 lens_cell;
    uint lens_radius; // Cells.
    // The next three choose the *far level* that a pixel draws: a thinned copy of the lines, whose
    // error doubles from each level to the next. See `binned/far_levels.glsl`.
    uint last_far_level;
    float far_units_per_depth; // The allowed error at a depth of 1 m, over that of far level 0.
    // Metres, at a depth of 1 m. A thinner line is too faint to show its exact course, and may take
    // a coarser far level.
    float hairline_radius_per_depth;
    // The first and the last *error code*, a simplification error on a logarithmic scale, in each
    // of the two tables of `reaches`.
    uvec2 codes_outside_lens;
    uvec2 codes_inside_lens;
    // A pixel may be coloured by lines on ground whose inverse depth differs by this share from
    // that of its own terrain triangle. Culling by depth allows for that.
    float depth_slack;
    float haze_rate; // The inverse of the distance in metres at which haze hides half of a colour.
    vec4 haze_color; // In linear light.
    // The first far level that may replace *rough* lines, those that a coarse tolerance changes
    // visibly.
    uint rough_from;
    // Chooses where hairlines are drawn as a tone, or is 0 for nowhere. See `tone/octaves.glsl`.
    float tone_units_per_depth;
};

layout(set = 0, binding = 0, std140) uniform frame_block { Frame frame; };

// Small tables, such as each class's width and colours. Each starts at a TABLE_ constant.
READ_SCALAR_RECORDS(0, 1, tables);
// An array layer for each class: its colours from a line's centre to its edge, or its palette.
layout(set = 0, binding = 2) uniform sampler1DArray styles;
// For each size of simplification error, the distance within which it shows: see `reach.glsl`.
READ_WORDS(0, 3, reaches);

// These two turn a vector from the map's axes to the heading frame, and back.
vec2 to_heading_frame(vec2 east_north) {
    return vec2(dot(east_north, frame.right), dot(east_north, turned_left(frame.right)));
}

vec2 to_east_north(vec2 ground) {
    return ground.x * frame.right + ground.y * turned_left(frame.right);
}

// The ground position of a grid position. Subtracting in integers first keeps what is near the eye
// precise, however large the map is.
vec2 ground_of(ivec2 position) {
    return to_heading_frame(vec2(position - frame.eye_cell) * frame.cell + frame.eye_cell_offset);
}

// Turns a step between grid positions into metres in the heading frame.
vec2 ground_step_of(ivec2 cells) {
    return to_heading_frame(vec2(cells) * frame.cell);
}

// The frame's last column and row.
ivec2 last_pixel() {
    return floor_to_int(2.0 * frame.half_size) - 1;
}

// Where a place on the screen lies on the image plane at depth 1, to the right and up from its
// middle.
vec2 on_image_plane(vec2 pixel) {
    return (pixel - frame.half_size) * vec2(frame.inverse_focal, -frame.inverse_focal);
}

// The ray through a point of the image plane, in the heading frame. Its depth is 1.
vec3 ray_through(vec2 image) {
    return vec3(
        image.x, frame.tilt.x + image.y * frame.tilt.y, image.y * frame.tilt.x - frame.tilt.y);
}

// The ray through a place on the screen, which is in pixels from the top left corner.
vec3 ray_at(vec2 pixel) {
    return ray_through(on_image_plane(pixel));
}

// How a ray's x changes from one column of pixels to the next, and its y from one row to the next.
vec2 ray_step() {
    return vec2(1.0, -frame.tilt.y) * frame.inverse_focal;
}

// Projects a position in the heading frame to clip space. The depth buffer gets near / depth:
// reversed and with no far plane, so that floats hold it well at any distance.
vec4 to_clip(vec3 position) {
    vec2 image = vec2(position.x, -dot(position.yz, frame.tilt.yx));
    return vec4(
        image * frame.focal / frame.half_size, frame.near_plane,
        dot(position.yz, frame.tilt * vec2(1, -1)));
}

#endif
