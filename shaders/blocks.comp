#version 460
// Gives each block its part of the list array, with its classes in order from the top, and cuts them into chunks.
// A block that has any is queued as (x | y << 16, first chunk, chunks, 0).

#include "queues.glsl"
#include "binned.glsl"

UPDATE_WORDS(2, 0, words);
WRITE_RECORDS(2, 1, lists);
WRITE_RECORDS(2, 2, busy_blocks);

layout(local_size_x = GROUP) in;

// A crowded class has one entry for each pixel.
uint entry_count(uint pairs) {
    return pairs > bins.crowd ? BLOCK_PIXELS : pairs;
}

// Gives what its class's count is to say. There is room, since a crowd has more than `bins.crowd` pairs.
uint open_crowd(uint first_entry) {
    uint first = bins.crowd_start + atomicAdd(queues[QUEUE_CROWDS].count, 1u) * (1u + 2u * BLOCK_PIXELS);
    STORE_WORD(words, first, first_entry);
    // One crowd sends all pairs through `crowd.comp`. That is too rare to need a queue of its own.
    atomicMax(queues[QUEUE_CROWDS].groups_x, queues[QUEUE_PYRAMID + 1u].groups_x);
    return CROWDED | first;
}

void main() {
    uvec2 block = gl_GlobalInvocationID.xy;
    if (any(greaterThanEqual(block, bins.blocks.zw))) return;
    uint records = 0u, chunks = 0u;
    for (uint class_index = 0u; class_index < bins.class_count; class_index++) {
        uint entries = entry_count(LOAD_WORD(words, count_word(block, class_index)));
        records += entries * entry_records(class_index);
        chunks += (entries + 31u) / 32u;
    }
    // Record 0 is never handed out, so that 0 can mean no room.
    uint size = records + chunks * (1u + BLOCK_TILES), entry = reserve(QUEUE_LIST, size, 0u) + 1u;
    uint chunk = entry + records;
    bool is_busy = chunks > 0u && entry + size <= bins.list_room;
    uint place = reserve(QUEUE_BLOCKS, uint(is_busy), GROUP / BLOCK_TILES);
    if (is_busy) STORE_RECORD(busy_blocks, place, uvec4(block.x | block.y << 16, chunk, chunks, 0u));

    for (uint class_index = 0u; chunks > 0u && class_index < bins.class_count; class_index++) {
        uint word = count_word(block, class_index), pairs = LOAD_WORD(words, word), stride = entry_records(class_index);
        STORE_WORD(words, word, !is_busy ? 0u : pairs > bins.crowd ? open_crowd(entry) : entry);
        for (uint left = is_busy ? entry_count(pairs) : 0u; left > 0u; left -= min(left, 32u)) {
            STORE_RECORD(lists, chunk++, uvec4(entry, min(left, 32u), class_index, stride));
            entry += min(left, 32u) * stride;
        }
    }
}
