#version 460
// Makes each tile's view of its block's list of polygon edges. It runs after `fill_entries.comp`
// has filled the lists, and before the pixels read them in `paint.frag`. An invocation takes one
// *tile* of 4x4 pixels, and one *slice* of the list of its *block* of 4x4 tiles.
//
// The *depth pyramid* divides the ground of a tile or a block into two *parts*, the farther *back*
// and the nearer *front*. Each has an *anchor*, a place on the ground. The list has runs of edges
// for each *slot* (a class of polygons) from the topmost down, and each slot's first run has its
// *winding numbers* at the block's anchors. Those count the rings around a place, and are not zero
// inside a polygon. Adding the *gain* (1 or -1) of each edge that crosses the straight way from
// there gives the numbers at the tile's anchors. A *small ring*, such as a house, stands in the
// list whole: its box, and then its edges. In a vector of two, x is for the back and y for the
// front.
//
// Reads:  the slices, their runs and edges, and the depth pyramid with its anchors.
// Writes: the tile's *batches*: masks of which of 32 edges may touch each part, and what those
//         edges add to the winding numbers. `binned/list_records.glsl` describes them.

#define SHARES_LOADS
#include "binned/queues.glsl"
#include "binned/extent.glsl"
#include "fills/fill_records.glsl"

READ_SCALAR_RECORDS(2, 0, depth_pyramid);
READ_SCALAR_RECORDS(2, 1, slices);
// These two are one array.
READ_SCALAR_RECORDS(2, 2, lists);
WRITE_RECORDS(2, 3, batches);

#include "binned/chain.glsl"
#include "fills/touching.glsl"

// One part of a tile, as the edges are tested against it.
struct Part {
    Extent extent;
    vec2 block_anchor; // The anchor of the block's part that this one lies in.
    vec2 anchor;
};

// Whether an edge's box meets a part. A small ring's box unpacks as its diagonal.
bool box_touches(Edge edge, Part part) {
    return box_meets(min(edge.start, edge.end), max(edge.start, edge.end), 0.0, part.extent);
}

bool line_touches(Edge edge, Part part) {
    return line_meets(edge.start, edge.end - edge.start, 0.0, part.extent);
}

// What an edge adds to the winding numbers at a tile's anchors. The numbers of a block leave small
// rings out. Those are whole here, and so are counted from infinitely far behind the camera.
ivec2 gains_of(Edge edge, Part back, Part front) {
    if (edge.is_of_small_ring) {
        return ivec2(gain_from_behind(edge, back.anchor), gain_from_behind(edge, front.anchor));
    }
    return ivec2(
        gain_on_way(edge, back.block_anchor, back.anchor),
        gain_on_way(edge, front.block_anchor, front.anchor));
}

// Masks the edges of a run from `next` on, and moves `next` past them. Their gains are added to
// `windings`.
Batch batch_of(Run run, inout uint next, Part back, Part front, inout ivec2 windings) {
    uint first = next;
    Batch batch = Batch(run.first_entry + first, run.class_index, 0u, 0u, 0u, 0u, false, 0u);
    uint end = min(first + BATCH_ENTRIES, run.count);
    if (next < end) do {
        uvec4 entry = SCALAR_RECORD(lists, run.first_entry + next);
        Edge edge = unpack_edge(entry);
        uint ring_edges = edges_in_ring_box(entry);
        // These two have a bit for the back, and the next for the front.
        uint boxes_meet = uint(box_touches(edge, back)) | uint(box_touches(edge, front)) << 1;
        if (ring_edges == 0u) {
            uint lines_meet = uint(line_touches(edge, back)) | uint(line_touches(edge, front)) << 1;
            batch.in_back |= (boxes_meet & lines_meet & 1u) << next - first;
            batch.in_front |= (boxes_meet & lines_meet) >> 1 << next - first;
            windings += gains_of(edge, back, front);
        }
        // A ring whose box misses the tile holds neither anchor, and is passed over. Only the gains
        // of a whole ring cancel, so it must not go on in the next run.
        uint must_stay = in_any_lane(boxes_meet) | uint(next + ring_edges >= run.count);
        next += 1u + ring_edges * uint(must_stay == 0u);
    } while (next < end);
    return batch;
}

// `child` is the tile's number in its block.
void mask_slice(uint slice_index, uint child) {
    Slice slice = unpack_slice(SCALAR_RECORD(slices, slice_index));
    uvec2 tile = child_of(slice.block, child);
    uint record = pyramid_record(binning.tiles, tile);
    BinDepths depths = unpack_bin_depths(RECORD(depth_pyramid, record));
    Anchors own = unpack_anchors(RECORD(depth_pyramid, anchors_record(record)));
    uint block_place = pyramid_record(binning.blocks, slice.block);
    bvec2 from_front = are_in_front_of(bin_depths_at(block_place), depths);
    Anchors parent = anchors_at(block_place);
    Part back = Part(
        extent_of(depths.back, tile), from_front.x ? parent.front : parent.back, own.back);
    Part front = Part(
        extent_of(depths.front, tile), from_front.y ? parent.front : parent.back, own.front);
    ivec2 has_parts = ivec2(has_ground(depths.back), has_ground(depths.front));

    Chain chain = begin_chain(slice, child);
    uint run_index = 0u;
    do {
        Run run = unpack_run(SCALAR_RECORD(lists, slice.first_run + run_index));
        ivec2 of_block = unpack_windings(run.extra);
        ivec2 windings = mix(of_block.xx, of_block.yy, from_front);
        uint next = 0u;
        do {
            Batch batch = batch_of(run, next, back, front, windings);
            // The winding numbers ride on a batch that has edges, or else on the run's last.
            bool has_edges = (batch.in_back | batch.in_front) != 0u;
            if (has_edges || next >= run.count) {
                batch.extra = pack_windings(windings * has_parts);
                windings = ivec2(0);
            }
            add_batch(chain, batch, has_edges || batch.extra != 0u);
        } while (next < run.count);
    } while (++run_index < slice.run_count);
    end_chain(chain, slice);
}

// `item` counts the 16 tiles of each queued slice.
void mask_tile(uint item) {
    WITH_SCALAR(slice_index, item / CHILDREN, mask_slice(slice_index, item % CHILDREN))
}

void main() {
    FOR_EACH(mask_tile, queues[QUEUE_FILL_SLICES].count * CHILDREN)
}
