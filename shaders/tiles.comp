#version 460
// Turns the entries' masks of tiles into each tile's masks of entries, and queues the tiles that have any.

#include "queues.glsl"
#include "binned.glsl"

READ_RECORDS(2, 0, busy_blocks);
READ_WORDS(2, 1, words);
READ_RECORDS(2, 2, chunks);
WRITE_RECORDS(2, 3, runs);
WRITE_RECORDS(2, 4, spots);

layout(local_size_x = GROUP) in;

void list_tile(uint item) {
    uvec4 block = RECORD(busy_blocks, item / BLOCK_TILES);
    uint tile = item % BLOCK_TILES, first_run = block.y + block.z * (1u + tile), run = first_run;
    uint index = block.y;
    do {
        uvec4 chunk = RECORD(chunks, index);
        uint mask = 0u, first_word = bins.mask_start + chunk.x, entry = 0u;
        do {
            mask |= (WORD(words, first_word + entry * chunk.w) >> tile & 1u) << entry;
        } while (++entry < chunk.y);
        if (mask != 0u) STORE_RECORD(runs, run++, uvec4(chunk.x, mask, chunk.z, 0u));
    } while (++index < block.y + block.z);
    uint spot = reserve(QUEUE_SPOTS, uint(run > first_run), 0u);
    uint place = block.x * TILE + (tile % TILE | tile / TILE << 16);
    if (run > first_run) STORE_RECORD(spots, spot, uvec4(place, first_run, run, 0u));
}

void main() {
    FOR_EACH(list_tile, queues[QUEUE_BLOCKS].count * BLOCK_TILES)
}
