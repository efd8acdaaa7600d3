#version 460
// Allocates a list of line segments for each *block*, a square of 16x16 pixels. It runs after
// `bin.comp` has counted the block's segments for each *class*, a kind of line in the style, and
// before `entries.comp` copies them into the list. An invocation takes one block.
//
// `list_records.glsl` describes the list. A class with too many segments for a pixel's loop is
// *overfull*: in place of entries it gets scratch words in `list_words`, in which `overfull.comp`
// sums its coverage.
//
// Reads:  the counts in `list_words`.
// Writes: in place of each count, where that class's entries go; the list's runs, in `lists`; and
//         its `slices`, for `tiles.comp`. In `planes`, the plane on which the block's segments are
//         set up as strips, which `strip_records.glsl` describes.

#define SHARES_LOADS
#include "binned/queues.glsl"
#include "binned/list_words.glsl"
#include "binned/strip_records.glsl"

UPDATE_WORDS(2, 0, list_words);
WRITE_RECORDS(2, 1, lists);
WRITE_RECORDS(2, 2, slices);
WRITE_RECORDS(2, 3, planes);
READ_SURFACES(2, 4);

#include "binned/list_layout.glsl"

bool is_overfull(uint segment_count) {
    return segment_count > binning.longest_list;
}

// The entries that a class's segments take. An overfull list has none.
uint entry_count(uint segment_count) {
    return is_overfull(segment_count) ? 0u : segment_count;
}

// Takes scratch words for an overfull list, and returns what `entries.comp` is told of it. If none
// are left, `withhold_frame` keeps the frame from being shown, and the host grows its buffers and
// draws again.
uint open_overfull_list() {
    uint overfull_index = atomicAdd(queues[QUEUE_OVERFULL].count, 1u);
    if (overfull_index < binning.overfull_capacity) {
        return IS_OVERFULL | overfull_scratch(overfull_index);
    }
    withhold_frame();
    return HAS_NO_ROOM;
}

// Whether `select.comp`, `bin.comp` or `trace.comp` has run out of room. Their queues count on past
// the capacity, and one invocation of this pass checks them all.
bool has_lost_segments() {
    bool has_lost = queues[QUEUE_VISIBLE].count > binning.segment_capacity;
    has_lost = has_lost || queues[QUEUE_TRACED].count > binning.traced_capacity;
    [[unroll]] for (uint level = BLOCK_LEVEL; level < MAX_PYRAMID_LEVELS; level++) {
        has_lost = has_lost || queues[QUEUE_PAIRS + level].count > binning.pair_capacity;
    }
    return has_lost;
}

// The plane for a block's strips. Its middle is the corner of a pixel.
Surface plane_of(uvec2 block) {
    ivec2 pixel = min(floor_to_int(middle_of_block(block)), last_pixel());
    Surface plane = SURFACE_AT(surfaces, pixel);
    vec2 to_middle = middle_of_block(block) - (vec2(pixel) + 0.5);
    plane.inverse_depth *= max(1.0 + dot(plane.depth_slope, to_middle), 0.0);
    return plane;
}

void main() {
    uvec2 block = gl_GlobalInvocationID.xy;
    if (is_outside(block, binning.blocks)) return;
    if (block == uvec2(0u) && has_lost_segments()) withhold_frame();

    // First size the list, and reserve it. `reserve` adds to a queue's count atomically, and
    // returns the count before.
    ListSize size = NO_LIST;
    uint entries = 0u;
    uint records_of_strips = 0u;
    for (uint class_index = 0u; class_index < binning.class_count; class_index++) {
        uint count = LOAD_WORD(list_words, class_word(block, class_index));
        Pen pen = pen_of(class_index);
        uint stride = entry_records(pen, false);
        if (count > 0u) add_to_size(size, entry_count(count), stride);
        entries += count;
        records_of_strips += count * (entry_records(pen, true) - stride);
    }
    // A dense block is seldom smooth, and would take much memory for its strips.
    Surface plane = Surface(0.0, vec2(0.0));
    if (entries - 1u < min(SLICE_ENTRIES, binning.longest_list)) plane = plane_of(block);
    bool has_strips = !is_sky(plane);
    if (has_strips) size.entry_records += records_of_strips;
    uint start = reserve(QUEUE_LIST_RECORDS, records_of(size), NO_DISPATCH);
    if (size.runs == 0u) return;
    bool has_room = start + records_of(size) <= binning.list_capacity;
    if (!has_room) withhold_frame();
    STORE_RECORD(planes, plane_record(block), pack_plane(plane));

    // Then place each class's entries.
    ListWriter writer = begin_list(block, start, size, QUEUE_SLICES);
    for (uint class_index = 0u; class_index < binning.class_count; class_index++) {
        uint word = class_word(block, class_index);
        uint count = LOAD_WORD(list_words, word);
        if (count > 0u) {
            uint place = has_room ? writer.next_entry : HAS_NO_ROOM;
            uint scratch = 0u;
            if (is_overfull(count)) {
                place = open_overfull_list();
                scratch = place & ~(IS_OVERFULL | HAS_NO_ROOM);
            }
            STORE_WORD(list_words, word, place);
            uint stride = entry_records(pen_of(class_index), has_strips);
            if (has_room) add_class(writer, class_index, entry_count(count), stride, scratch);
        }
    }
    if (has_room) end_list(writer);
}
