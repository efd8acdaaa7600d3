#version 460
// Copies each pair's piece to its place in its tile's list, so that a pixel follows no pointer.

#include "queues.glsl"
#include "binned.glsl"

READ_RECORDS(2, 0, pieces);
READ_RECORDS(2, 1, pairs);
READ_WORDS(2, 2, tiles);
WRITE_RECORDS(2, 3, lists);
WRITE_RECORDS(2, 4, crowded_pairs);

layout(local_size_x = GROUP) in;

void main() {
    FOR_EACH(item, min(queues[QUEUE_PYRAMID].count, bins.pair_room)) {
        uvec4 pair = RECORD(pairs, item);
        uint first_entry = WORD(tiles, count_word(node_of(pair), class_of(pair)));
        bool is_crowded = first_entry >= CROWDED;
        uint records = entry_records(frame.pens[class_of(pair)]), place = first_entry + pair.z * records;
        if (first_entry != 0u && !is_crowded) {
            STORE_RECORD(lists, place, RECORD(pieces, 2u * pair.x));
            if (HAS_DASHES && records == 2u) STORE_RECORD(lists, place + 1u, RECORD(pieces, 2u * pair.x + 1u));
        }
        place = reserve(QUEUE_CROWDED, uint(is_crowded), GROUP);
        if (is_crowded) STORE_RECORD(crowded_pairs, place, uvec4(pair.xyz, first_entry - CROWDED));
    }
}
