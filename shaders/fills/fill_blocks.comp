#version 460
// Decides how the filled polygons of each *block*, a square of 16x16 pixels, are drawn, and
// allocates a list for its edges. It runs after `fill_bin.comp` has counted those, and before
// `fill_entries.comp` copies them. An invocation takes one block.
//
// A *slot* is a class of polygons that shows, numbered from the top down. The *depth pyramid*
// divides a block's ground into a *back* and a *front*. At one place in each, the earlier passes
// have found each slot's *winding number*, which is not zero inside a polygon. A `SlotInBlock`
// holds those two numbers and the count of the slot's edges.
//
// A block is of one of four kinds, each with its own pipeline. It is *plain*, of one colour, or is
// drawn from its edges, from the *tone* (a prefiltered image of distant fills), or from both while
// the tone fades in. A block with more than `longest_list` edges, too many for a pixel's loop,
// takes the tone instead.
//
// Reads:  the depth pyramid, and the blocks' winding numbers and counts of edges in `words`, the
//         scratch array that has a *row* of counters for each block.
// Writes: the blocks that show anything, by kind, in `sprites`; their lists' runs and `slices`; and
//         in place of each count, the index in `lists` at which those edges go.

#include "binned/queues.glsl"
#include "fills/fill_records.glsl"
#include "fills/fill_words.glsl"

READ_RECORDS(2, 0, depth_pyramid);
UPDATE_WORDS(2, 1, words);
WRITE_RECORDS(2, 2, lists);
WRITE_RECORDS(2, 3, slices);
WRITE_RECORDS(2, 4, sprites);

#include "binned/list_layout.glsl"

struct SlotInBlock {
    uint edge_count; // The boxes of small rings count too.
    ivec2 windings;
};

// A slot in the block whose words start at `row`. In `windings`, x is for the back and y for
// the front. A part with no ground takes the number of the other, so that it cannot keep the block
// from being plain.
SlotInBlock slot_at(uint row, uint slot, BinDepths depths) {
    ivec2 windings = unpack_windings(LOAD_WORD(words, windings_word(row, slot)));
    if (!has_ground(depths.back)) windings.x = has_ground(depths.front) ? windings.y : 0;
    if (!has_ground(depths.front)) windings.y = windings.x;
    return SlotInBlock(LOAD_WORD(words, edges_word(row, slot)), windings);
}

// Whether a slot may colour any pixel of the block.
bool shows(SlotInBlock here) {
    return here.edge_count > 0u || here.windings != ivec2(0);
}

// Whether any pixel of a block may have some tone. The fills' own depths leave out the pixels that
// are all tone, so this asks those of the lines.
bool may_have_tone(uint record) {
    uvec4 of_lines = RECORD(depth_pyramid, record - pyramid_section_records());
    vec2 starts = fill_frame.tone_start.inverse_depths;
    return intBitsToFloat(whole_range(unpack_bin_depths(of_lines)).far) < max(starts.x, starts.y);
}

// Keeps the frame from being shown if an earlier pass has run out of room for edges, or for *pairs*
// of an edge and a square of the screen. The host then grows its buffers and draws again.
void report_overflow() {
    bool has_overflowed = queues[QUEUE_FILL_EDGES].count > binning.segment_capacity;
    for (uint level = BLOCK_LEVEL; level <= binning.top_level; level++) {
        has_overflowed = has_overflowed
            || queues[QUEUE_FILL_PAIRS + level].count > binning.pair_capacity;
    }
    if (has_overflowed) withhold_frame();
}

void main() {
    uvec2 bin = gl_GlobalInvocationID.xy;
    if (is_outside(bin, binning.blocks)) return;
    if (bin == uvec2(0u)) report_overflow();
    uint record = pyramid_record(binning.blocks, bin);
    uint row = row_of(record);
    BinDepths depths = unpack_bin_depths(RECORD(depth_pyramid, record));

    // First count what shows, and composite the colour that the block has if it is plain.
    ListSize size = NO_LIST;
    vec4 color = vec4(0.0);
    bool is_plain = true;
    for (uint slot = 0u; slot < fill_frame.slot_count; slot++) {
        SlotInBlock here = slot_at(row, slot, depths);
        if (!shows(here)) continue;
        add_to_size(size, here.edge_count, 1u);
        color += color_of_slot(slot) * (1.0 - color.a);
        is_plain = is_plain && here.edge_count == 0u && all(notEqual(here.windings, ivec2(0)));
    }

    // Then choose the kind, and reserve the list. Pixels that are all tone count as no ground here.
    bool has_tone = may_have_tone(record);
    bool is_all_tone = has_tone && !has_ground(depths.back) && !has_ground(depths.front);
    uint kind = is_all_tone || size.entry_records > binning.longest_list ? BLOCKS_OF_TONE
        : has_tone ? BLOCKS_OF_BOTH
        : is_plain ? BLOCKS_PLAIN
        : BLOCKS_OF_EDGES;
    bool wants_list = size.runs > 0u && (kind == BLOCKS_OF_BOTH || kind == BLOCKS_OF_EDGES);
    uint records = wants_list ? records_of(size) : 0u;
    uint start = reserve(QUEUE_FILL_LIST_RECORDS, records, NO_DISPATCH);
    bool has_list = wants_list && start + records <= binning.list_capacity;
    if (wants_list && !has_list) withhold_frame();

    // Then write the runs, and where each slot's edges go.
    ListWriter writer = begin_list(bin, start, size, QUEUE_FILL_SLICES);
    uint first_row = has_list ? writer.slice.first_row : NO_ROWS;
    Sprite sprite = Sprite(bin * CHILDREN_A_SIDE, CHILDREN_A_SIDE, first_row, pack_color(color));
    for (uint slot = 0u; slot < fill_frame.slot_count; slot++) {
        SlotInBlock here = slot_at(row, slot, depths);
        if (!shows(here)) continue;
        STORE_WORD(words, edges_word(row, slot), has_list ? writer.next_entry : NOT_LISTED);
        if (has_list) add_class(writer, slot, here.edge_count, 1u, pack_windings(here.windings));
    }
    if (has_list) end_list(writer);

    // Queue the block, unless it is empty or got no room.
    bool is_drawn = wants_list == has_list && (kind != BLOCKS_PLAIN || size.runs > 0u);
    [[unroll]] for (uint queued = 0u; queued < BLOCK_KINDS; queued++) {
        bool is_queued = is_drawn && kind == queued;
        uint index = reserve(QUEUE_FILL_BLOCKS + queued, uint(is_queued), NO_DISPATCH);
        if (is_queued) STORE_RECORD(sprites, block_record(kind, index), pack_sprite(sprite));
    }
}
