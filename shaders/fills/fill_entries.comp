#version 460
// Copies each edge, or a small ring with its box, into the lists of the blocks that it may touch. An invocation takes
// one pair.

#include "binned/queues.glsl"
#include "fills/fill_records.glsl"
#include "fills/fill_words.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

READ_RECORDS(2, 0, edges);
READ_RECORDS(2, 1, pairs);
READ_WORDS(2, 2, words);
WRITE_RECORDS(2, 3, lists);

void copy_edge(uint pair_index) {
    EdgePair pair = unpack_edge_pair(RECORD(pairs, pair_record(BLOCK_LEVEL, pair_index)));
    uint first = WORD(words, edges_word(row_of(pyramid_record(binning.blocks, pair.bin)), pair.slot));
    uint copied = 0u;
    if (first != NOT_LISTED) do {
        STORE_RECORD(lists, first + pair.rank + copied, RECORD(edges, pair.edge + copied));
    } while (++copied <= pair.ring_edges);
}

void main() {
    FOR_EACH(copy_edge, min(queues[QUEUE_FILL_PAIRS + BLOCK_LEVEL].count, binning.pair_capacity))
}
