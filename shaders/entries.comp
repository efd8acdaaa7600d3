#version 460
// Copies each pair's piece to its place in its block's list, so that a pixel follows no pointer.

#include "queues.glsl"
#include "binned.glsl"

READ_RECORDS(2, 0, pieces);
READ_RECORDS(2, 1, sources);
READ_WORDS(2, 2, pairs);
UPDATE_WORDS(2, 3, words);
WRITE_RECORDS(2, 4, lists);

layout(local_size_x = GROUP) in;

void copy_entry(uint item) {
    uvec2 pair = LOAD_PAIR(pairs, pair_word(1u, item));
    uint mark = WORD(pairs, item), tiles = mark & 0xffffu;
    uint first = LOAD_WORD(words, count_word(node_of(pair), class_of(pair)));
    uint stride = entry_records(class_of(pair)), entry = first + (mark >> 16) * stride;
    if (tiles != 0u && first != 0u && first < CROWDED) {
        STORE_RECORD(lists, entry, RECORD(pieces, pair.x));
        STORE_WORD(words, bins.mask_start + entry, tiles);
        if (HAS_DASHES && stride == 2u) STORE_RECORD(lists, entry + 1u, RECORD(sources, pair.x));
    }
}

void main() {
    FOR_EACH(copy_entry, min(queues[QUEUE_PYRAMID + 1u].count, bins.pair_room))
}
