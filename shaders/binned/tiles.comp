#version 460
// Makes each tile's view of its block's list of line segments. It runs after `entries.comp` has
// filled the lists, and before the pixels read them in `lines.frag`.
//
// A *block* has 4x4 *tiles*, of 4x4 pixels each. The *depth pyramid* divides a tile's pixels into
// its *back* (the farther ones) and its *front*, so that each pixel tests only what lies near its
// own depth. The *entries* of a block's list, one for each segment, are cut into *batches*: runs of
// up to 32 of one *class*, a kind of line. Each entry comes with its *hits*, a mask of the tiles'
// backs and fronts that it touches. This pass transposes those into each tile's masks of entries.
//
// An invocation takes one row of four tiles, and the components of its vectors are those tiles.
//
// Reads:  the blocks that have a list, their batches, entries and hits, and the depth pyramid.
// Writes: a `TileBatch`, which has those masks, for each batch that touches a tile; and the tiles
//         that have any, which are all that `lines.frag` runs on.
//
// Distant pixels draw a *far level*, a thinned copy of the lines, in place of *exact* segments.
// Most tiles of a near view are too near for that. These *plain* tiles have a queue of their own
// and a cheaper pipeline. They fill `occupied_tiles` from its start, and the others from its end. A
// *piece* is a segment in screen coordinates, from `trace.comp`.

#include "binned/queues.glsl"
#include "binned/far_levels.glsl"
#include "binned/list_records.glsl"
#include "binned/list_words.glsl"
#include "binned/visible_segment.glsl"

READ_RECORDS(2, 0, occupied_blocks);
READ_WORDS(2, 1, list_words);
// These two are one array.
READ_RECORDS(2, 2, lists);
WRITE_RECORDS(2, 3, tile_batches);
WRITE_RECORDS(2, 4, occupied_tiles);
READ_RECORDS(2, 5, depth_pyramid);

STATIC_ASSERT(a_row_of_tiles_fits_a_vector, TILE == 4u);

// Each mask has a bit for each entry of a batch.
struct Masks {
    uvec4 in_back;
    uvec4 in_front;
    uint exact;
    uint pieces;
    uint odd_levels; // The far segments of odd levels, which a pixel at an even level skips.
    uint first_end_level; // No mask, but the first far level at which any entry is no longer drawn.
};

// The masks of a batch for one row of tiles. An *overfull* list, which was too long to get entries,
// counts as one entry in every tile.
Masks masks_of(Batch batch, uint row) {
    bool is_overfull = batch.count == 0u;
    Masks masks = Masks(uvec4(is_overfull), uvec4(is_overfull), 0u, 0u, 0u, NO_FAR_LEVEL);
    uint entry = is_overfull ? 0u : batch.first_entry;
    uint bit = 0u;
    if (!is_overfull) do {
        // Shift the bit of each of the four tiles' backs to bit 0. That of its front is then 16.
        uint row_hits = WORD(list_words, entry_hits_word(entry)) >> row * CHILDREN_A_SIDE;
        uvec4 hits = uvec4(row_hits) >> uvec4(0u, 1u, 2u, 3u);
        masks.in_back |= (hits & 1u) << bit;
        masks.in_front |= (hits >> CHILDREN & 1u) << bit;
        if (HAS_FAR_LEVELS || HAS_TRACES) {
            VisibleSegment segment = unpack_visible_segment(RECORD(lists, entry));
            masks.exact |= uint(!segment.is_far) << bit;
            masks.pieces |= uint(segment.is_piece) << bit;
            // A far segment's level is one less than its end level.
            masks.odd_levels |= (segment.is_far ? ~segment.end_level & 1u : 0u) << bit;
            masks.first_end_level = min(masks.first_end_level, segment.end_level);
        }
        entry += batch.entry_records;
    } while (++bit < batch.count);
    return masks;
}

uint sum_of(uvec4 counts) {
    return counts.x + counts.y + counts.z + counts.w;
}

// `item` counts the four rows of tiles of each queued block.
void list_tiles(uint item) {
    OccupiedBlock block = unpack_occupied_block(RECORD(occupied_blocks, item / CHILDREN_A_SIDE));
    uint row = item % CHILDREN_A_SIDE;
    // Each tile has room for all batches, behind the block's own. It is filled from its end, with
    // the last batch first, so that each knows what follows it.
    uint room = block.batch_end - block.first_batch;
    uvec4 first_batches = block.batch_end + (row * CHILDREN_A_SIDE + uvec4(1u, 2u, 3u, 4u)) * room;
    uvec4 first_classes = uvec4(NO_CLASS);
    // A tile is plain if the bits of all its inverse depths are greater than this, so that it is
    // nearer than where any of its segments starts to fade into a far level.
    ivec4 exact_beyond = ivec4(0);
    uvec4 has_pieces = uvec4(0u);
    bvec4 has_only_pieces = bvec4(false);
    uint place = block.batch_end;
    if (place > block.first_batch) do {
        Batch batch = unpack_batch(RECORD(lists, --place));
        bool is_overfull = batch.count == 0u;
        Masks masks = masks_of(batch, row);
        int fades_at = start_of_fading(masks.first_end_level, pen_of(batch.class_index));
        [[unroll]] for (uint tile = 0u; tile < CHILDREN_A_SIDE; tile++) {
            uint touching = masks.in_back[tile] | masks.in_front[tile];
            if (touching == 0u) continue;
            bool is_last_of_class = first_classes[tile] != batch.class_index;
            has_only_pieces[tile] = (touching & ~masks.pieces) == 0u
                && (is_last_of_class || has_only_pieces[tile]);
            TileBatch in_tile = TileBatch(
                is_overfull ? 0u : batch.first_entry - block.first_entry,
                masks.in_back[tile], masks.in_front[tile],
                is_overfull ? batch.first_entry : masks.odd_levels, (masks.exact & touching) != 0u,
                has_only_pieces[tile], is_overfull, is_last_of_class, first_classes[tile]);
            STORE_RECORD(tile_batches, --first_batches[tile], pack_tile_batch(in_tile));
            first_classes[tile] = batch.class_index;
            has_pieces[tile] |= uint((touching & masks.pieces) != 0u);
            // Any far segment rules out a plain tile, since `NO_DEPTHS.far` exceeds every depth's
            // bits.
            int limit = (touching & ~masks.exact) == 0u ? fades_at : NO_DEPTHS.far;
            exact_beyond[tile] = max(exact_beyond[tile], limit);
        }
    } while (place > block.first_batch);

    // Now list the tiles that have any batch, each with the depth between its back and its front.
    ivec4 split_depths;
    uvec4 is_plain;
    uvec4 has_ground;
    [[unroll]] for (uint tile = 0u; tile < CHILDREN_A_SIDE; tile++) {
        uint record =
            pyramid_record(binning.tiles, child_of(block.bin, row * CHILDREN_A_SIDE)) + tile;
        BinDepths depths = unpack_bin_depths(RECORD(depth_pyramid, record));
        DepthRange whole = whole_range(depths);
        has_ground[tile] = uint(whole.near > 0);
        split_depths[tile] = middle_of(whole);
        is_plain[tile] = uint(!HAS_FAR_LEVELS || whole.far > exact_beyond[tile]);
    }
    // An overfull list touches even the tiles that show only sky, or lie beyond the frame. Those
    // are left out, unless they have pieces, which may reach into the sky.
    uvec4 is_occupied = uvec4(notEqual(first_classes, uvec4(NO_CLASS))) & (has_ground | has_pieces);
    uvec2 counts = uvec2(sum_of(is_occupied * is_plain), sum_of(is_occupied * (1u - is_plain)));
    // `reserve_both` appends to two queues, and returns the first index in each.
    uvec2 places = reserve_both(QUEUE_PLAIN_TILES, QUEUE_LAYERED_TILES, counts, NO_DISPATCH);
    uint last_place = binning.tiles.size.x * binning.tiles.size.y - 1u;
    [[unroll]] for (uint tile = 0u; tile < CHILDREN_A_SIDE; tile++) {
        if (is_occupied[tile] == 0u) continue;
        uvec2 bin = child_of(block.bin, row * CHILDREN_A_SIDE + tile);
        OccupiedTile own = OccupiedTile(
            bin, first_classes[tile], block.first_entry, first_batches[tile], split_depths[tile]);
        uint index = is_plain[tile] != 0u ? places.x : last_place - places.y;
        STORE_RECORD(occupied_tiles, index, pack_occupied_tile(own));
        places += uvec2(is_plain[tile], 1u - is_plain[tile]);
    }
}

void main() {
    FOR_EACH(list_tiles, queues[QUEUE_BLOCKS].count * CHILDREN_A_SIDE)
}
