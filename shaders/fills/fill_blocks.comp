#version 460
// Decides how the filled polygons of each *block*, a square of 16x16 pixels, are drawn, and
// allocates a list for its edges. It runs after `fill_bin.comp` has counted those, and before
// `fill_entries.comp` copies them. An invocation takes one block.
//
// A *slot* is a class of polygons that shows, numbered from the top down. The *depth pyramid*
// divides a block's ground into a *back* and a *front*. At one place in each, the earlier passes
// have found each slot's *winding number*, which is not zero inside a polygon. A `Run` holds those
// two numbers and the count of the slot's edges.
//
// A block is of one of four kinds, each with its own pipeline. It is *plain*, of one colour, or is
// drawn from its edges, from the *tone* (a prefiltered image of distant fills), or from both while
// the tone fades in. A block with more than `longest_list` edges, too many for a pixel's loop,
// takes the tone instead.
//
// Reads:  the depth pyramid, and the blocks' winding numbers and counts of edges in `words`, the
//         scratch array that has a *row* of counters for each block.
// Writes: the `blocks` that show anything, by kind; their runs, in `lists`; and in place of each
//         count, the index in `lists` at which those edges go.

#include "binned/queues.glsl"
#include "fills/fill_records.glsl"
#include "fills/fill_words.glsl"

READ_RECORDS(2, 0, depth_pyramid);
UPDATE_WORDS(2, 1, words);
WRITE_RECORDS(2, 2, lists);
WRITE_RECORDS(2, 3, blocks);

// A slot's run in the block whose words start at `row`. In `windings`, x is for the back and y for
// the front. A part with no ground takes the number of the other, so that it cannot keep the block
// from being plain.
Run run_at(uint row, uint slot, BinDepths depths) {
    ivec2 windings = unpack_windings(LOAD_WORD(words, windings_word(row, slot)));
    if (!has_ground(depths.back)) windings.x = has_ground(depths.front) ? windings.y : 0;
    if (!has_ground(depths.front)) windings.y = windings.x;
    return Run(slot, LOAD_WORD(words, edges_word(row, slot)), windings);
}

// Whether a slot may colour any pixel of the block.
bool shows(Run run) {
    return run.edge_count > 0u || run.windings != ivec2(0);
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
    // `batches_a_tile` is the room that each of its 16 *tiles* (4x4 pixels) needs: for each slot
    // its *batches*, masks over up to 32 edges, and one record for the colour beneath all edges.
    FillBlock block = FillBlock(bin, vec4(0.0), 0u, 0u, 0u, 1u);
    bool is_plain = true;
    for (uint slot = 0u; slot < fill_frame.slot_count; slot++) {
        Run run = run_at(row, slot, depths);
        if (!shows(run)) continue;
        block.run_count++;
        block.edge_count += run.edge_count;
        block.batches_a_tile += run.edge_count / BATCH_EDGES + 1u;
        block.color += color_of_slot(slot) * (1.0 - block.color.a);
        is_plain = is_plain && run.edge_count == 0u && run.windings.x != 0 && run.windings.y != 0;
    }

    // Then choose the kind, and reserve the list: the runs, the edges, and the room of the tiles.
    // Pixels that are all tone count as no ground in this depth pyramid.
    bool has_tone = LOAD_WORD(words, tone_word(row)) != 0u;
    bool is_all_tone = has_tone && !has_ground(depths.back) && !has_ground(depths.front);
    uint kind = is_all_tone || block.edge_count > binning.longest_list ? BLOCKS_OF_TONE
        : has_tone ? BLOCKS_OF_BOTH
        : is_plain ? BLOCKS_PLAIN
        : BLOCKS_OF_EDGES;
    bool wants_list = kind == BLOCKS_OF_BOTH || kind == BLOCKS_OF_EDGES;
    uint records = wants_list
        ? block.run_count + block.edge_count + CHILDREN * block.batches_a_tile
        : 0u;
    block.first_run = reserve(QUEUE_FILL_LIST_RECORDS, records, NO_DISPATCH);
    bool has_list = wants_list && block.first_run + records <= binning.list_capacity;
    if (wants_list && !has_list) withhold_frame();

    // Then write the runs, and where each slot's edges go.
    uint next_run = block.first_run;
    uint next_edge = block.first_run + block.run_count;
    for (uint slot = 0u; slot < fill_frame.slot_count; slot++) {
        Run run = run_at(row, slot, depths);
        if (!shows(run)) continue;
        if (has_list) STORE_RECORD(lists, next_run++, pack_run(run));
        STORE_WORD(words, edges_word(row, slot), has_list ? next_edge : NOT_LISTED);
        next_edge += run.edge_count;
    }

    // Queue the block, unless it is empty or got no room. Queueing also sizes the dispatch of
    // `fill_tiles.comp`, which takes an invocation for each tile.
    if (wants_list == has_list && (kind != BLOCKS_PLAIN || block.run_count > 0u)) {
        uint index = append(QUEUE_FILL_BLOCKS + kind, 1u, WORKGROUP_SIZE / CHILDREN);
        STORE_RECORD(
            blocks, block_record(kind, index), pack_fill_block(block, kind == BLOCKS_PLAIN));
    }
}
