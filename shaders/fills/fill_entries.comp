#version 460
// Copies the edges of filled polygons into the lists of the *blocks* (16x16 pixels) that they may
// touch. It runs after `fill_blocks.comp` has allocated the lists, and before `fill_tiles.comp`.
//
// An invocation takes one *pair* of a block and an edge. In place of an edge, a pair may have a
// *small ring*, such as a house: its box, and then its `ring_edges` edges. `fill_bin.comp` has
// given the pair its *rank*, its place among the block's records of its *slot*, a class of
// polygons.
//
// Reads:  the pairs, the edges, and in the block's *row* of the scratch array `words`, the index in
//         `lists` at which its edges of each slot start. That is NOT_LISTED for a block that is not
//         drawn from edges.
// Writes: the edges' records, in `lists`.

#include "binned/queues.glsl"
#include "fills/fill_records.glsl"
#include "fills/fill_words.glsl"

READ_RECORDS(2, 0, edges);
READ_RECORDS(2, 1, pairs);
READ_WORDS(2, 2, words);
WRITE_RECORDS(2, 3, lists);

void copy_edge(uint pair_index) {
    EdgePair pair = unpack_edge_pair(RECORD(pairs, pair_record(BLOCK_LEVEL, pair_index)));
    uint row = row_of(pyramid_record(binning.blocks, pair.bin));
    uint first = WORD(words, edges_word(row, pair.slot));
    uint copied = 0u;
    if (first != NOT_LISTED) do {
        STORE_RECORD(lists, first + pair.rank + copied, RECORD(edges, pair.edge + copied));
    } while (++copied <= pair.ring_edges);
}

void main() {
    FOR_EACH(copy_edge, pairs_in_queue(QUEUE_FILL_PAIRS + BLOCK_LEVEL))
}
