#version 460
// Allocates a list of line segments for each *block*, a square of 16x16 pixels. It runs after
// `bin.comp` has counted the block's segments for each *class*, a kind of line in the style, and
// before `entries.comp` copies them into the list. An invocation takes one block.
//
// All lists lie in the array `lists`, of *records* of four words. A list has an *entry* for each
// segment, class by class. Then come its *batches*, each a run of up to 32 entries of one class, so
// that one word can mask it. Last is room for a copy of the batches for each of the block's 16
// tiles (4x4 pixels), in which `tiles.comp` puts those masks. A class with too many segments for a
// pixel's loop is *overfull*: in place of entries it gets scratch words in `list_words`, in which
// `overfull.comp` sums its coverage.
//
// Reads:  the counts in `list_words`.
// Writes: in place of each count, where that class's entries go; the batches, in `lists`; and the
//         queue of blocks that have any segment, for `tiles.comp`.

#include "binned/queues.glsl"
#include "binned/list_records.glsl"
#include "binned/list_words.glsl"

UPDATE_WORDS(2, 0, list_words);
WRITE_RECORDS(2, 1, lists);
WRITE_RECORDS(2, 2, occupied_blocks);

bool is_overfull(uint segment_count) {
    return segment_count > binning.longest_list;
}

// The entries that a class's segments take. An overfull list has none, and one batch.
uint entry_count(uint segment_count) {
    return is_overfull(segment_count) ? 0u : segment_count;
}

uint batches_for(uint segment_count) {
    return is_overfull(segment_count) ? 1u : (segment_count + BATCH_ENTRIES - 1u) / BATCH_ENTRIES;
}

// Takes scratch words for an overfull list. If none are left, it returns a list whose start is 0,
// which means that there is no room. `withhold_frame` then keeps the frame from being shown, and
// the host grows its buffers and draws again.
ClassList open_overfull_list() {
    uint overfull_index = atomicAdd(queues[QUEUE_OVERFULL].count, 1u);
    bool has_room = overfull_index < binning.overfull_capacity;
    if (!has_room) withhold_frame();
    return ClassList(has_room, has_room ? overfull_scratch(overfull_index) : 0u);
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

void main() {
    uvec2 block = gl_GlobalInvocationID.xy;
    if (is_outside(block, binning.blocks)) return;
    if (block == uvec2(0u) && has_lost_segments()) withhold_frame();

    // First size the list, and reserve it. An entry takes one record, or two if its class is
    // dashed. `reserve` adds to a queue's count atomically, and returns the count before.
    uint records_of_entries = 0u;
    uint batch_count = 0u;
    for (uint class_index = 0u; class_index < binning.class_count; class_index++) {
        uint segment_count = LOAD_WORD(list_words, class_word(block, class_index));
        records_of_entries += entry_count(segment_count) * entry_records(class_index);
        batch_count += batches_for(segment_count);
    }

    uint records = records_of_entries + batch_count * (1u + CHILDREN);
    // Record 0 is never handed out, so that 0 can mean that there is no room.
    uint next_entry = reserve(QUEUE_LIST_RECORDS, records, NO_DISPATCH) + 1u;
    uint next_batch = next_entry + records_of_entries;
    bool has_list = batch_count > 0u && next_entry + records <= binning.list_capacity;
    if (batch_count > 0u && !has_list) withhold_frame();
    // Reserving a place also sizes the dispatch of `tiles.comp`, at four invocations a block.
    uint place = reserve(QUEUE_BLOCKS, uint(has_list), WORKGROUP_SIZE / CHILDREN_A_SIDE);
    OccupiedBlock occupied = OccupiedBlock(block, next_entry, next_batch, next_batch + batch_count);
    if (has_list) STORE_RECORD(occupied_blocks, place, pack_occupied_block(occupied));

    // Then place each class's entries, and cut them into batches.
    for (uint class_index = 0u;
         batch_count > 0u && class_index < binning.class_count;
         class_index++) {
        uint word = class_word(block, class_index);
        uint segment_count = has_list ? LOAD_WORD(list_words, word) : 0u;
        ClassList list = ClassList(false, has_list ? next_entry : 0u);
        if (is_overfull(segment_count)) list = open_overfull_list();
        STORE_WORD(list_words, word, pack_class_list(list));

        uint stride = entry_records(class_index);
        uint left = entry_count(segment_count);
        uint batch_end = next_batch + batches_for(segment_count);
        if (next_batch < batch_end) do {
            uint count = min(left, BATCH_ENTRIES);
            uint first_entry = is_overfull(segment_count) ? list.start : next_entry;
            STORE_RECORD(
                lists, next_batch, pack_batch(Batch(first_entry, count, class_index, stride)));
            next_entry += count * stride;
            left -= count;
        } while (++next_batch < batch_end);
    }
}
