#version 460
// Makes each tile's view of its block's list of line segments. It runs after `entries.comp` has
// filled the lists, and before the pixels read them in `lines.frag`.
//
// A *block* has 4x4 *tiles*, of 4x4 pixels each. The *depth pyramid* divides a tile's pixels into
// its *back* (the farther ones) and its *front*, so that each pixel tests only what lies near its
// own depth. An invocation takes one tile and one *slice* of the list. It works out the tile's
// ground once, the width of each *class* (a kind of line, whose `Pen` holds its width) once, and
// then tests each segment of the slice. The 16 tiles of a block read the same segments.
//
// Reads:  the slices, their runs and entries, and the depth pyramid.
// Writes: the tile's batches, which `list_records.glsl` describes; and the `sprites`, the squares
//         of the screen that `strips.frag` and `lines.frag` run on.
//
// Most tiles can be drawn from their block's *strips*, which `strip_setup.glsl` describes, in less
// time than from its segments. Their sprites have a queue and a pipeline of their own.

#define SHARES_LOADS
#include "binned/queues.glsl"
#include "binned/list_words.glsl"
#include "binned/sprite_places.glsl"
#include "binned/strip_setup.glsl"
#include "binned/tile_reach.glsl"

READ_SCALAR_RECORDS(2, 0, slices);
// These two are one array.
READ_SCALAR_RECORDS(2, 1, lists);
WRITE_RECORDS(2, 2, batches);
WRITE_RECORDS(2, 3, sprites);
READ_RECORDS(2, 4, depth_pyramid);
READ_SCALAR_RECORDS(2, 5, planes);

#include "binned/chain.glsl"

// Masks the entries of a run from `first` on, which take `stride` records each. `unsuited` gets a
// bit for each that cannot be drawn as a strip.
Batch batch_of(Run run, uint first, uint stride, TileReach reach, Pen pen, out uint unsuited) {
    uint first_entry = run.first_entry + first * stride;
    Batch batch = Batch(first_entry, run.class_index, 0u, 0u, 0u, 0u, false, 0u);
    uint count = min(run.count - first, BATCH_ENTRIES);
    uint pieces = 0u;
    uint index = 0u;
    unsuited = stride == RECORDS_WITH_STRIP ? 0u : ~0u;
    if (count > 0u) do {
        uint entry = first_entry + index * stride;
        VisibleSegment segment = unpack_visible_segment(SCALAR_RECORD(lists, entry));
        bvec2 touches = parts_touched(segment, reach, pen);
        uint bit = 1u << index;
        batch.in_back |= touches.x ? bit : 0u;
        batch.in_front |= touches.y ? bit : 0u;
        if (HAS_TRACES) pieces |= segment.is_piece ? bit : 0u;
        // An entry with no strip is unsuited already, whatever its last record says.
        bool is_true = unpack_strip(uvec4(0u), SCALAR_RECORD(lists, entry + stride - 1u)).is_true;
        bool is_drawn = is_drawn_throughout(segment, reach);
        unsuited |= is_true && is_drawn ? 0u : bit;
    } while (++index < count);
    uint touching = batch.in_back | batch.in_front;
    if (touching != 0u && (touching & ~pieces) == 0u) batch.flags = BATCH_HAS_ONLY_PIECES;
    return batch;
}

// An *overfull* list was too long to get entries. Its batch is in each tile that it can colour,
// which for traced lines includes the sky.
Batch overfull_batch(Run run, BinDepths depths, Pen pen) {
    uint is_touched = uint(has_ground(whole_range(depths)) || pen.is_traced);
    return Batch(
        run.first_entry, run.class_index, is_touched, is_touched * run.extra, 0u, BATCH_IS_OVERFULL,
        false, 0u);
}

// The tiles that this one's sprite is to draw, as a bit for each tile of the block, or 0 if it has
// no sprite. A CPU takes longer to set up a point than to pass over a tile in it. So where the four
// tiles of a quarter of the block share a subgroup, the first draws all that are `is_drawn`, if
// those are several.
uint tiles_of_sprite(uint child, bool is_drawn) {
    uint corner = child & 10u;
    uint quarter = 0x33u << corner;
    uint own = is_drawn ? 1u << child : 0u;
    uint in_subgroup = in_any_lane(own | 1u << CHILDREN + child);
    uint drawn = in_subgroup & quarter;
    bool is_shared = (in_subgroup >> CHILDREN & quarter) == quarter && (drawn & drawn - 1u) != 0u;
    return !is_shared ? own : child == corner ? drawn : 0u;
}

// Queues a tile's sprites: x says whether the tile is drawn by the exact path, and y from strips.
// `reserve_both` appends to two queues, and returns the first index in each.
void queue_sprites(Slice slice, uint child, bvec2 is_drawn) {
    uvec2 tiles = uvec2(tiles_of_sprite(child, is_drawn.x), tiles_of_sprite(child, is_drawn.y));
    uvec2 indices =
        reserve_both(QUEUE_EXACT_SPRITES, QUEUE_STRIP_SPRITES, min(tiles, 1u), NO_DISPATCH);
    [[unroll]] for (uint kind = 0u; kind < 2u; kind++) {
        if (tiles[kind] == 0u) continue;
        uint side = tiles[kind] == 1u << child ? 1u : 2u;
        Sprite sprite =
            Sprite(child_of(slice.block, child), side, slice.first_row, uvec2(tiles[kind], 0u));
        STORE_RECORD(sprites, sprite_place(kind == 1u, indices[kind]), pack_sprite(sprite));
    }
}

// `child` is the tile's number in its block.
void mask_slice(uint slice_index, uint child) {
    Slice slice = unpack_slice(SCALAR_RECORD(slices, slice_index));
    Surface plane = unpack_plane(SCALAR_RECORD(planes, plane_record(slice.block)));
    uvec2 tile = child_of(slice.block, child);
    BinDepths depths =
        unpack_bin_depths(RECORD(depth_pyramid, pyramid_record(binning.tiles, tile)));
    DepthRange whole = whole_range(depths);
    TileGround ground = tile_ground(depths, tile);

    Chain chain = begin_chain(slice, child);
    chain.held.extra = middle_of(whole);
    // Any bit here sends the tile down the exact path. A `bool` would take scalar registers, of
    // which these loops leave a GPU few.
    uint misfits = uint(!suits_plane(whole, plane));
    uint run_index = 0u;
    do {
        Run run = unpack_run(SCALAR_RECORD(lists, slice.first_run + run_index));
        Pen pen = pen_of(run.class_index);
        uint stride = entry_records(pen, !is_sky(plane));
        TileReach reach = reach_in(ground, pen);
        uint first = 0u;
        do {
            uint unsuited;
            Batch batch = batch_of(run, first, stride, reach, pen, unsuited);
            if (run.count == 0u) batch = overfull_batch(run, depths, pen);
            batch.extra = middle_of(whole);
            uint touching = batch.in_back | batch.in_front;
            misfits |= touching & unsuited;
            add_batch(chain, batch, touching != 0u);
        } while ((first += BATCH_ENTRIES) < run.count);
    } while (++run_index < slice.run_count);

    bool is_drawn = chain.holds_batch || !slice.is_last;
    if (is_drawn) end_chain(chain, slice);
    // The first slice queues the sprites, and knows nothing of the others.
    if (!slice.is_first) return;
    bool suits_strips = misfits == 0u && slice.is_last;
    queue_sprites(slice, child, bvec2(is_drawn && !suits_strips, is_drawn && suits_strips));
}

// `item` counts the 16 tiles of each queued slice.
void mask_tile(uint item) {
    WITH_SCALAR(slice_index, item / CHILDREN, mask_slice(slice_index, item % CHILDREN))
}

void main() {
    FOR_EACH(mask_tile, queues[QUEUE_SLICES].count * CHILDREN)
}
