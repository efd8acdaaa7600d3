#version 460
// Copies each segment into the lists of its blocks, so that a pixel follows no pointer. An invocation takes one pair
// of a segment and a block. The pairs of overfull lists are queued for `overfull.comp` instead.

#include "binned/queues.glsl"
#include "binned/list_records.glsl"
#include "binned/list_words.glsl"
#include "binned/pair_records.glsl"

READ_RECORDS(2, 0, visible_segments);
READ_RECORDS(2, 1, visible_ends);
READ_WORDS(2, 2, pairs);
UPDATE_WORDS(2, 3, list_words);
WRITE_RECORDS(2, 4, lists);

layout(local_size_x = WORKGROUP_SIZE) in;
layout(constant_id = 9) const bool HAS_OVERFULL_LISTS = false;

void copy_entry(uint pair_index) {
    Pair pair = LOAD_PAIR(pairs, BLOCK_LEVEL, pair_index);
    uint hits = WORD(pairs, hits_word(pair_index));
    ClassList list = unpack_class_list(LOAD_WORD(list_words, class_word(pair.bin, pair.class_index)));
    uint stride = entry_records(pair.class_index);
    uint entry = list.start + WORD(pairs, rank_word(pair_index)) * stride;
    if (hits != 0u && list.start != 0u && !list.is_overfull) {
        STORE_RECORD(lists, entry, RECORD(visible_segments, pair.segment));
        STORE_WORD(list_words, entry_hits_word(entry), hits);
        if (HAS_DASHES && stride == 2u) STORE_RECORD(lists, entry + 1u, RECORD(visible_ends, pair.segment));
    }
    if (HAS_OVERFULL_LISTS) {
        bool is_queued = hits != 0u && list.is_overfull;
        uint place = reserve(QUEUE_OVERFULL_PAIRS, uint(is_queued), WORKGROUP_SIZE);
        if (is_queued) STORE_WORD(list_words, overfull_pair_word(place), pair_index);
    }
}

void main() {
    FOR_EACH(copy_entry, min(queues[QUEUE_PAIRS + BLOCK_LEVEL].count, binning.pair_capacity))
}
