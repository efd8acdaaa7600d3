// Writes one tile's batches for one slice of a block's list, for `tiles.comp` and
// `fill_tiles.comp`. `list_records.glsl` describes batches, slices and rows. The includer declares
// the one array of lists twice: as `lists` to read it, and as `batches` to write it.
//
// A batch says what follows it, so that a pixel fetches none in vain. Each is therefore held back
// until the next is known.

#ifndef CHAIN_GLSL
#define CHAIN_GLSL

#include "binned/binning.glsl"
#include "binned/list_records.glsl"

struct Chain {
    uint place; // Where `held` goes in `lists`.
    Batch held;
    bool holds_batch;
    // The chain of the slice before leads to this slice's first row, and has counted on the class
    // of its first run. So the first batch is kept even if it says nothing.
    bool keeps_first;
};

// `tile` is the tile's number in its block.
Chain begin_chain(Slice slice, uint tile) {
    uint place = slice.first_row + tile;
    return Chain(place, Batch(place, 0u, 0u, 0u, 0u, 0u, false, 0u), false, !slice.is_first);
}

// Offers each batch of the slice in turn. One that is not `is_needed` is left out, if it can be.
void add_batch(inout Chain chain, Batch batch, bool is_needed) {
    if (!is_needed && (chain.holds_batch || !chain.keeps_first)) return;
    if (chain.holds_batch) {
        chain.held.class_goes_on = chain.held.class_index == batch.class_index;
        chain.held.rows_to_next = 1u;
        STORE_RECORD(batches, chain.place, pack_batch(chain.held, chain.place));
        chain.place += CHILDREN;
    }
    chain.held = batch;
    chain.holds_batch = true;
}

// Writes the last batch, which leads on to the next slice. A tile with none gets an empty one.
void end_chain(Chain chain, Slice slice) {
    if (!slice.is_last) {
        Run next = unpack_run(SCALAR_RECORD(lists, slice.first_run + slice.run_count));
        chain.held.class_goes_on = chain.holds_batch && chain.held.class_index == next.class_index;
        chain.held.rows_to_next = slice.row_count - (chain.place - slice.first_row) / CHILDREN;
    }
    STORE_RECORD(batches, chain.place, pack_batch(chain.held, chain.place));
}

#endif
