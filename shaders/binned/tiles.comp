#version 460
// Transposes the entries' masks of tiles into each tile's masks of entries, and queues the tiles that have any. An
// invocation takes one tile of an occupied block.

#include "binned/queues.glsl"
#include "binned/list_records.glsl"
#include "binned/list_words.glsl"

READ_RECORDS(2, 0, occupied_blocks);
READ_WORDS(2, 1, list_words);
// These two are one array, `lists`.
READ_RECORDS(2, 2, batches);
WRITE_RECORDS(2, 3, tile_batches);
WRITE_RECORDS(2, 4, occupied_tiles);

layout(local_size_x = WORKGROUP_SIZE) in;

// A bit for each entry of a batch that touches a tile.
uint entries_in_tile(Batch batch, uint tile_number) {
    uint first_word = tile_mask_word(batch.first_entry);
    uint mask = 0u;
    uint entry = 0u;
    do {
        uint tile_mask = WORD(list_words, first_word + entry * batch.entry_records);
        mask |= (tile_mask >> tile_number & 1u) << entry;
    } while (++entry < batch.count);
    return mask;
}

void list_tile(uint item) {
    OccupiedBin block = unpack_occupied_bin(RECORD(occupied_blocks, item / CHILDREN));
    uint tile_number = item % CHILDREN;
    uint first_tile_batch = block.batch_end + tile_number * (block.batch_end - block.first_batch);
    OccupiedBin tile = OccupiedBin(child_of(block.bin, tile_number), first_tile_batch, first_tile_batch);
    uint next_batch = block.first_batch;
    do {
        Batch batch = unpack_batch(RECORD(batches, next_batch));
        TileBatch in_tile = TileBatch(batch.first_entry, entries_in_tile(batch, tile_number), batch.class_index);
        if (in_tile.entry_mask != 0u) STORE_RECORD(tile_batches, tile.batch_end++, pack_tile_batch(in_tile));
    } while (++next_batch < block.batch_end);

    bool is_occupied = tile.batch_end > tile.first_batch;
    uint place = reserve(QUEUE_TILES, uint(is_occupied), NO_DISPATCH);
    if (is_occupied) STORE_RECORD(occupied_tiles, place, pack_occupied_bin(tile));
}

void main() {
    FOR_EACH(list_tile, queues[QUEUE_BLOCKS].count * CHILDREN)
}
