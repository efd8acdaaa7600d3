#version 460
// Copies each visible line segment into the lists of the *blocks* (16x16 pixels) that it may
// colour, so that a pixel follows no pointer. It runs after `blocks.comp` has allocated the lists.
//
// An invocation takes one *pair* of a segment and a block. `bin.comp` has given the pair its
// *rank*, its place among the block's segments of its *class* (a kind of line in the style), and
// its *hits*, a mask of the block's tiles (4x4 pixels) that it may colour.
//
// Reads:  the pairs, the segments, and in `list_words` where each class's list starts.
// Writes: the *entry* in `lists`, which is one record of four words for the segment and, if its
//         class is dashed, a second for how far along their line its ends lie; and the entry's
//         hits in `list_words`, from which `tiles.comp` finds each tile's entries.
//
// A list that is too long for a pixel's loop is *overfull*, and has no entries. Its pairs are
// queued for `overfull.comp` instead.

#include "binned/queues.glsl"
#include "binned/list_records.glsl"
#include "binned/list_words.glsl"
#include "binned/pair_records.glsl"

READ_RECORDS(2, 0, visible_segments);
READ_RECORDS(2, 1, visible_ends);
READ_WORDS(2, 2, pairs);
UPDATE_WORDS(2, 3, list_words);
WRITE_RECORDS(2, 4, lists);

// False until some frame has had an overfull list. Only then is there room to queue their pairs.
layout(constant_id = 9) const bool HAS_OVERFULL_LISTS = false;

void copy_entry(uint pair_index) {
    Pair pair = LOAD_PAIR(pairs, BLOCK_LEVEL, pair_index);
    uint hits = WORD(pairs, hits_word(pair_index));
    ClassList list =
        unpack_class_list(LOAD_WORD(list_words, class_word(pair.bin, pair.class_index)));
    uint stride = entry_records(pair.class_index);
    uint entry = list.start + WORD(pairs, rank_word(pair_index)) * stride;
    // A start of 0 means that the list got no room, and the frame will be drawn again.
    if (hits != 0u && list.start != 0u && !list.is_overfull) {
        STORE_RECORD(lists, entry, RECORD(visible_segments, pair.segment));
        STORE_WORD(list_words, entry_hits_word(entry), hits);
        if (HAS_DASHES && stride == 2u) {
            STORE_RECORD(lists, entry + 1u, RECORD(visible_ends, pair.segment));
        }
    }
    if (HAS_OVERFULL_LISTS) {
        bool is_queued = hits != 0u && list.is_overfull;
        // `reserve` appends to the queue, returns the first index, and sizes the next dispatch.
        uint place = reserve(QUEUE_OVERFULL_PAIRS, uint(is_queued), WORKGROUP_SIZE);
        if (is_queued) STORE_WORD(list_words, overfull_pair_word(place), pair_index);
    }
}

void main() {
    FOR_EACH(copy_entry, pairs_in_queue(QUEUE_PAIRS + BLOCK_LEVEL))
}
