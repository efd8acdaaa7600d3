#version 460
// Copies each visible line segment into the lists of the *blocks* (16x16 pixels) that it may
// colour, so that a pixel follows no pointer. It runs after `blocks.comp` has allocated the lists.
//
// An invocation takes one *pair* of a segment and a block, and the next free place among the
// block's entries of the segment's *class*, a kind of line in the style.
//
// Reads:  the pairs, the segments, and in `list_words` where each class's next entry goes.
// Writes: the *entry* in `lists`: the segment, and for a dashed class how far along their line its
//         ends lie. In a block that has one of the `planes`, any other segment is also set up as a
//         *strip* on that plane, once for all the block's pixels.
//
// A list that is too long for a pixel's loop is *overfull*, and has no entries. Its pairs are
// queued for `overfull.comp` instead.

#include "binned/queues.glsl"
#include "binned/list_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/strip_setup.glsl"

READ_RECORDS(2, 0, visible_segments);
READ_RECORDS(2, 1, visible_ends);
READ_WORDS(2, 2, pairs);
UPDATE_WORDS(2, 3, list_words);
WRITE_RECORDS(2, 4, lists);
READ_RECORDS(2, 7, planes);

// False until some frame has had an overfull list. Only then is there room to queue their pairs.
layout(constant_id = 10) const bool HAS_OVERFULL_LISTS = false;

void copy_entry(uint pair_index) {
    Pair pair = LOAD_PAIR(pairs, BLOCK_LEVEL, pair_index);
    if (pair.class_index == DROPPED_PAIR) return;
    uint word = class_word(pair.bin, pair.class_index);
    if (HAS_OVERFULL_LISTS && (ATOMIC_LOAD(list_words, word) & IS_OVERFULL) != 0u) {
        // `reserve` appends to the queue, returns the first index, and sizes the next dispatch.
        uint place = reserve(QUEUE_OVERFULL_PAIRS, 1u, WORKGROUP_SIZE);
        STORE_WORD(list_words, overfull_pair_word(place), pair_index);
        return;
    }
    Pen pen = pen_of(pair.class_index);
    Surface plane = unpack_plane(RECORD(planes, plane_record(pair.bin)));
    uint stride = entry_records(pen, !is_sky(plane));
    uint entry = ATOMIC(Add, list_words, word, stride);
    if (entry >= HAS_NO_ROOM) return;
    uvec4 segment = RECORD(visible_segments, pair.segment);
    STORE_RECORD(lists, entry, segment);
    if (pen.dashed) {
        STORE_RECORD(lists, entry + 1u, RECORD(visible_ends, pair.segment));
    }
    if (stride == RECORDS_WITH_STRIP) {
        PackedStrip strip = pack_strip(
            strip_of(unpack_visible_segment(segment), pen, plane_on_ground(plane, pair.bin)));
        STORE_RECORD(lists, entry + 1u, strip.first);
        STORE_RECORD(lists, entry + 2u, strip.second);
    }
}

void main() {
    FOR_EACH(copy_entry, pairs_in_queue(QUEUE_PAIRS + BLOCK_LEVEL))
}
