#version 460
// Gives each tile one run of the list array, with its classes in order from the top, and writes the pens into it.

#include "queues.glsl"
#include "binned.glsl"

UPDATE_WORDS(2, 0, tiles);
WRITE_RECORDS(2, 1, lists);

layout(local_size_x = GROUP_SIDE, local_size_y = GROUP_SIDE) in;

// A crowded class has one entry for each pixel.
uint entry_count(uint count) {
    return count > CROWD ? TILE * TILE : count;
}

uint first_class(uvec4 mask) {
    ivec4 lowest = findLSB(mask);
    return mask.x != 0u ? lowest.x : mask.y != 0u ? 32 + lowest.y : mask.z != 0u ? 64 + lowest.z : 96 + lowest.w;
}

uvec4 without_first(uvec4 mask) {
    return mask & mask - uvec4(true, mask.x == 0u, mask.xy == uvec2(0u), mask.xyz == uvec3(0u));
}

// Opens a crowd, and gives what its class's count word is to say.
uint open_crowd(uint first_entry) {
    // There is room, since a crowd has more than CROWD pairs.
    uint first = bins.crowd_start + atomicAdd(queues[QUEUE_CROWDS].count, 1u) * CROWD_WORDS;
    for (uint word = 0u; word < CROWD_WORDS; word++) STORE_WORD(tiles, first + word, word == 0u ? first_entry : ~0u);
    return CROWDED | first;
}

layout(constant_id = 4) const uint MASK_WORDS = 1u;

void main() {
    uvec2 tile = gl_GlobalInvocationID.xy;
    if (any(greaterThanEqual(tile, bins.levels[0].zw))) return;
    uvec4 classes = uvec4(LOAD_WORD(tiles, first_word(tile)), 0u, 0u, 0u);
    if (MASK_WORDS > 1u) classes.y = LOAD_WORD(tiles, first_word(tile) + 1u);
    if (MASK_WORDS > 2u) classes.z = LOAD_WORD(tiles, first_word(tile) + 2u);
    if (MASK_WORDS > 3u) classes.w = LOAD_WORD(tiles, first_word(tile) + 3u);

    uint records = 0u;
    for (uvec4 left = classes; left != uvec4(0u); left = without_first(left)) {
        uint class_index = first_class(left);
        records += 1u + entry_count(LOAD_WORD(tiles, count_word(tile, class_index))) * entry_records(frame.pens[class_index]);
    }
    // Record 0 is never handed out, so that 0 can mean no list.
    uint next = reserve(QUEUE_LIST, records, ~0u >> 1) + 1u;
    bool fits = next + records <= bins.list_room;
    if (records > 0u) STORE_WORD(tiles, first_word(tile), fits ? next : 0u);

    while (classes != uvec4(0u)) {
        uint class_index = first_class(classes), word = count_word(tile, class_index), count = LOAD_WORD(tiles, word);
        classes = without_first(classes);
        uvec4 pen = frame.pens[class_index];
        pen.x |= (count > CROWD ? PEN_CROWDED : count) | (classes == uvec4(0u) ? PEN_LAST : 0u);
        uint first_entry = 0u;
        if (fits) {
            STORE_RECORD(lists, next, pen);
            first_entry = count > CROWD ? open_crowd(next + 1u) : next + 1u;
        }
        STORE_WORD(tiles, word, first_entry);
        next += 1u + entry_count(count) * entry_records(pen);
    }
}
