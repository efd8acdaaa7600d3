#version 460
// Decides how each block is drawn, and lays out the list of one that has edges. An invocation takes one block.
//
// Reads:  the blocks' winding numbers and counts of edges.
// Writes: the blocks that show anything, by kind; their runs; and in place of each count, where those edges go.

#include "binned/queues.glsl"
#include "fills/fill_records.glsl"
#include "fills/fill_words.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

READ_RECORDS(2, 0, depth_pyramid);
UPDATE_WORDS(2, 1, words);
WRITE_RECORDS(2, 2, lists);
WRITE_RECORDS(2, 3, blocks);

// A part with no ground takes the winding number of the other.
Run run_at(uint row, uint slot, BinDepths depths) {
    ivec2 windings = unpack_windings(LOAD_WORD(words, windings_word(row, slot)));
    if (!has_ground(depths.back)) windings.x = has_ground(depths.front) ? windings.y : 0;
    if (!has_ground(depths.front)) windings.y = windings.x;
    return Run(slot, LOAD_WORD(words, edges_word(row, slot)), windings);
}

bool shows(Run run) {
    return run.edge_count > 0u || run.windings != ivec2(0);
}

void report_overflow() {
    bool has_overflowed = queues[QUEUE_FILL_EDGES].count > binning.segment_capacity;
    for (uint level = BLOCK_LEVEL; level <= binning.top_level; level++) {
        has_overflowed = has_overflowed || queues[QUEUE_FILL_PAIRS + level].count > binning.pair_capacity;
    }
    if (has_overflowed) atomicExchange(queues[QUEUE_WHOLE_FRAME].count, 0u);
}

void main() {
    uvec2 bin = gl_GlobalInvocationID.xy;
    if (any(greaterThanEqual(bin, binning.blocks.size))) return;
    if (bin == uvec2(0u)) report_overflow();
    uint record = pyramid_record(binning.blocks, bin);
    uint row = row_of(record);
    BinDepths depths = unpack_bin_depths(RECORD(depth_pyramid, record));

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

    bool has_tone = LOAD_WORD(words, tone_word(row)) != 0u;
    bool is_all_tone = has_tone && !has_ground(depths.back) && !has_ground(depths.front);
    uint kind = is_all_tone || block.edge_count > binning.longest_list ? BLOCKS_OF_TONE
        : has_tone ? BLOCKS_OF_BOTH : is_plain ? BLOCKS_PLAIN : BLOCKS_OF_EDGES;
    bool wants_list = kind == BLOCKS_OF_BOTH || kind == BLOCKS_OF_EDGES;
    uint records = wants_list ? block.run_count + block.edge_count + CHILDREN * block.batches_a_tile : 0u;
    block.first_run = reserve(QUEUE_FILL_LIST_RECORDS, records, NO_DISPATCH);
    bool has_list = wants_list && block.first_run + records <= binning.list_capacity;
    if (wants_list && !has_list) atomicExchange(queues[QUEUE_WHOLE_FRAME].count, 0u);

    uint next_run = block.first_run;
    uint next_edge = block.first_run + block.run_count;
    for (uint slot = 0u; slot < fill_frame.slot_count; slot++) {
        Run run = run_at(row, slot, depths);
        if (!shows(run)) continue;
        if (has_list) STORE_RECORD(lists, next_run++, pack_run(run));
        STORE_WORD(words, edges_word(row, slot), has_list ? next_edge : NOT_LISTED);
        next_edge += run.edge_count;
    }

    if (wants_list == has_list && (kind != BLOCKS_PLAIN || block.run_count > 0u)) {
        uint index = append(QUEUE_FILL_BLOCKS + kind, 1u, WORKGROUP_SIZE / CHILDREN);
        STORE_RECORD(blocks, block_record(kind, index), pack_fill_block(block, kind == BLOCKS_PLAIN));
    }
}
