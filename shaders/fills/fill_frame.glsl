// What the passes of the fills know of the frame: the rest of descriptor set 1. `render/fills/frame.rs` fills it.
//
// The passes, in order. `docs/fills.md` has the reasons.
//
//   bounds, pyramid    make a depth pyramid of the pixels that are drawn from edges, with anchors;
//   cull, select       find the edges of the simplified rings that show, and small rings whole;
//   bin, inherit       take the edges and the winding numbers down the pyramid to the blocks;
//   blocks, entries,
//   tiles              make a list of edges for each block, and for each tile masks over it and winding numbers;
//   paint              works out each pixel's colour from its tile's edges, from the tone, or from both.
//
// The classes whose fills show are numbered from the top down. Such a number is a slot.

#ifndef FILL_FRAME_GLSL
#define FILL_FRAME_GLSL

#include "binned/binning.glsl"
#include "common/surface.glsl"

struct FillFrame {
    vec2 tone_at_eye; // In texels of the finest level.
    vec2 tone_per_metre;
    // The inverse depth at which the tone starts to fade in, outside the lens and inside it. It is 0 for never.
    vec2 tone_starts;
    uvec2 error_code_shifts; // See `reach.glsl`.
    vec2 lens_centre; // A ground position.
    float lens_radius; // Metres.
    uint slot_count;
    uint last_tone_level;
};

layout(set = 1, binding = 2, std140) uniform fill_frame_block { FillFrame fill_frame_uniforms; };
FillFrame fill_frame = fill_frame_uniforms;

// A colour for each slot. The other tables start at the constants FILL_TABLE_.
READ_RECORDS(1, 3, fill_tables);

// It is premultiplied, and in linear light.
vec4 color_of_slot(uint slot) {
    return uintBitsToFloat(RECORD(fill_tables, slot));
}

// It is NO_SLOT for a hidden class.
uint slot_of_group(uint group) {
    return RECORD(fill_tables, FILL_TABLE_SLOTS + group).x;
}

// Beyond this share of tone, a pixel takes nothing from edges.
const float ALL_TONE = 0.999;

// How much of a pixel's colour comes from the tone.
float share_of_tone(vec2 centre, Surface surface) {
    float depth = 1.0 / surface.inverse_depth;
    vec2 shares = clamp((depth * fill_frame.tone_starts - 1.0) * (100.0 / float(TONE_FADE_PERCENT)), 0.0, 1.0);
    if (!HAS_LENS) return shares.x;
    float to_lens = distance(ray_through(on_image_plane(centre)).xy * depth, fill_frame.lens_centre);
    float pixels_inside = (fill_frame.lens_radius - to_lens) * surface.inverse_depth * frame.focal;
    return mix(shares.x, shares.y, clamp(0.5 * pixels_inside + 1.0, 0.0, 1.0));
}

#endif
