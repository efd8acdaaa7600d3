#version 460
// Lays out each block's list, once `bin.comp` has counted its segments. An invocation takes one block.
//
// It reserves the block's part of `lists`, replaces each class's count by the place of its entries, writes the batches,
// and queues the block if it has any. `list_records.glsl` describes the layout.

#include "binned/queues.glsl"
#include "binned/list_records.glsl"
#include "binned/list_words.glsl"

UPDATE_WORDS(2, 0, list_words);
WRITE_RECORDS(2, 1, lists);
WRITE_RECORDS(2, 2, occupied_blocks);

layout(local_size_x = WORKGROUP_SIZE) in;

bool is_overfull(uint segment_count) {
    return segment_count > binning.longest_list;
}

// An overfull list is reduced to one entry for each pixel.
uint entry_count(uint segment_count) {
    return is_overfull(segment_count) ? BLOCK_PIXELS : segment_count;
}

// Takes scratch words for an overfull list. They never run out: the host allows for as many such lists as the pairs
// could fill.
ClassList open_overfull_list(uint first_entry) {
    uint scratch = overfull_scratch(atomicAdd(queues[QUEUE_OVERFULL].count, 1u));
    STORE_WORD(list_words, scratch, first_entry);
    // One overfull list sends all pairs through `overfull.comp`. That is too rare to be worth queueing only its own.
    atomicMax(queues[QUEUE_OVERFULL].workgroups_x, queues[QUEUE_PAIRS + BLOCK_LEVEL].workgroups_x);
    return ClassList(true, scratch);
}

void main() {
    uvec2 block = gl_GlobalInvocationID.xy;
    if (any(greaterThanEqual(block, binning.blocks.size))) return;
    uint records_of_entries = 0u;
    uint batch_count = 0u;
    for (uint class_index = 0u; class_index < binning.class_count; class_index++) {
        uint entries = entry_count(LOAD_WORD(list_words, class_word(block, class_index)));
        records_of_entries += entries * entry_records(class_index);
        batch_count += (entries + BATCH_ENTRIES - 1u) / BATCH_ENTRIES;
    }

    uint records = records_of_entries + batch_count * (1u + CHILDREN);
    // Record 0 is never handed out, so that 0 can mean that there is no room.
    uint next_entry = reserve(QUEUE_LIST_RECORDS, records, NO_DISPATCH) + 1u;
    uint next_batch = next_entry + records_of_entries;
    bool has_list = batch_count > 0u && next_entry + records <= binning.list_capacity;
    uint place = reserve(QUEUE_BLOCKS, uint(has_list), WORKGROUP_SIZE / CHILDREN);
    OccupiedBin occupied = OccupiedBin(block, next_batch, next_batch + batch_count);
    if (has_list) STORE_RECORD(occupied_blocks, place, pack_occupied_bin(occupied));

    for (uint class_index = 0u; batch_count > 0u && class_index < binning.class_count; class_index++) {
        uint word = class_word(block, class_index);
        uint segment_count = has_list ? LOAD_WORD(list_words, word) : 0u;
        ClassList list = ClassList(false, has_list ? next_entry : 0u);
        if (is_overfull(segment_count)) list = open_overfull_list(next_entry);
        STORE_WORD(list_words, word, pack_class_list(list));

        uint stride = entry_records(class_index);
        for (uint left = entry_count(segment_count); left > 0u;) {
            uint count = min(left, BATCH_ENTRIES);
            STORE_RECORD(lists, next_batch++, pack_batch(Batch(next_entry, count, class_index, stride)));
            next_entry += count * stride;
            left -= count;
        }
    }
}
