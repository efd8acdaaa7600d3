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

// The part of a batch that touches a tile. An overfull list counts as one entry, in every tile.
TileBatch part_in_tile(Batch batch, uint tile_number) {
    bool is_overfull = batch.count == 0u;
    uint first_word = entry_hits_word(is_overfull ? 0u : batch.first_entry);
    uvec2 masks = uvec2(is_overfull);
    uint entry = 0u;
    do {
        masks |= hits_tile(WORD(list_words, first_word + entry * batch.entry_records), tile_number) << entry;
    } while (++entry < batch.count);
    return TileBatch(batch.first_entry, masks.x, masks.y, batch.class_index, is_overfull);
}

void list_tile(uint item) {
    OccupiedBin block = unpack_occupied_bin(RECORD(occupied_blocks, item / CHILDREN));
    uint tile_number = item % CHILDREN;
    uint first_tile_batch = block.batch_end + tile_number * (block.batch_end - block.first_batch);
    OccupiedBin tile = OccupiedBin(child_of(block.bin, tile_number), first_tile_batch, first_tile_batch);
    uint next_batch = block.first_batch;
    do {
        TileBatch in_tile = part_in_tile(unpack_batch(RECORD(batches, next_batch)), tile_number);
        bool is_empty = (in_tile.in_even_layers | in_tile.in_odd_layers) == 0u;
        if (!is_empty) STORE_RECORD(tile_batches, tile.batch_end++, pack_tile_batch(in_tile));
    } while (++next_batch < block.batch_end);

    bool is_occupied = tile.batch_end > tile.first_batch;
    uint place = reserve(QUEUE_TILES, uint(is_occupied), NO_DISPATCH);
    if (is_occupied) STORE_RECORD(occupied_tiles, place, pack_occupied_bin(tile));
}

void main() {
    FOR_EACH(list_tile, queues[QUEUE_BLOCKS].count * CHILDREN)
}
