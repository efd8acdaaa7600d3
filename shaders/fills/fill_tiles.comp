#version 460
// Makes each tile's view of its block's list of polygon edges. It runs after `fill_entries.comp`
// has filled the lists, and before the pixels read them in `paint.frag`. It is dispatched for each
// kind of block that has edges. An invocation takes one *tile* of 4x4 pixels, and goes through the
// whole list of its *block* of 4x4 tiles.
//
// The *depth pyramid* divides the ground of a tile or a block into two *parts*, the farther *back*
// and the nearer *front*. Each has an *anchor*, a place on the ground. The list has a `Run` for
// each *slot* (a class of polygons) from the topmost down: its count of edges, and its *winding
// numbers* at the block's anchors. Those count the rings around a place, and are not zero inside a
// polygon. Adding the *gain* (1 or -1) of each edge that crosses the straight way from there gives
// the numbers at the tile's anchors. A *small ring*, such as a house, stands in the list whole: its
// box, and then its edges. In a vector of two, x is for the back and y for the front.
//
// Reads:  the blocks, their runs and edges, and the depth pyramid with its anchors.
// Writes: the tile's *batches*: masks of which of 32 edges may touch each part, with the winding
//         numbers. A batch that says nothing is left out. The slots beneath the last that has
//         edges become one colour for each part, the *backdrop*. In `tiles`, where those records
//         are, and the depth at which a pixel passes from the back to the front.

#include "binned/queues.glsl"

READ_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, anchors);
READ_RECORDS(2, 2, blocks);
// These two are one array. The batches and the backdrops are written behind each block's edges.
READ_RECORDS(2, 3, lists);
WRITE_RECORDS(2, 4, batches);
WRITE_RECORDS(2, 5, tiles);

#include "fills/fill_records.glsl"
#include "fills/touching.glsl"

layout(push_constant) uniform BlockStep {
    uint kind; // BLOCKS_OF_EDGES, or BLOCKS_OF_BOTH where the image of distant fills fades in.
};

// A convex piece of ground that holds a part of a tile: a rectangle, swept along the tile's ray
// over the part's depths. All fields are in metres, and positions are counted from the eye.
struct Extent {
    vec2 middle;
    vec2 half_sweep; // From the middle to the far end of the sweep.
    vec2 half_size; // Half of the rectangle, which is the tile's size at the far end.
    vec2 low; // The box around it.
    vec2 high;
};

// The extent of a part. One with no ground lies out of all reach. The tile is fixed and the edges
// change, so testing against this is cheaper than the earlier passes' test, `overlaps_bin`, which
// prepares each edge for many squares of the screen.
Extent extent_of(DepthRange part, uvec2 tile) {
    if (!has_ground(part)) return Extent(vec2(1e30), vec2(0.0), vec2(0.0), vec2(1e30), vec2(1e30));
    vec2 depths = 1.0 / intBitsToFloat(ivec2(part.far, part.near));
    vec2 ray = middle_ray(tile, float(TILE));
    // The two small terms cover rounding.
    vec2 half_size = (abs(ray_step()) * (0.5 * float(TILE) + 0.02) + 1e-6) * depths.x;
    vec2 middle = ray * (0.5 * (depths.x + depths.y));
    vec2 half_sweep = ray * (0.5 * (depths.x - depths.y));
    vec2 reach = abs(half_sweep) + half_size;
    return Extent(middle, half_sweep, half_size, middle - reach, middle + reach);
}

// Whether an edge may meet an extent, by separating axes: x, y, and the edge's normal. With
// `is_box`, the edge stands for the box that it is the diagonal of.
bool may_touch(Edge edge, bool is_box, Extent extent) {
    vec2 step = edge.end - edge.start;
    vec2 start = edge.start - extent.middle;
    bool boxes_meet = all(lessThanEqual(min(edge.start, edge.end), extent.high))
        && all(greaterThanEqual(max(edge.start, edge.end), extent.low));
    float across = abs(cross_2d(step, extent.half_sweep)) + dot(abs(step.yx), extent.half_size);
    bool line_meets = abs(cross_2d(step, start)) <= across;
    return boxes_meet && (line_meets || is_box);
}

// What an edge adds to the winding number at a tile's `anchor`. The numbers of a block leave small
// rings out. Those are whole here, and so are counted from infinitely far behind the camera.
int gain_at(Edge edge, vec2 block_anchor, vec2 anchor) {
    return edge.is_of_small_ring
        ? gain_from_behind(edge, anchor)
        : gain_on_way(edge, block_anchor, anchor);
}

// `item` counts the 16 tiles of each queued block.
void mask_tile(uint item) {
    FillBlock block = unpack_fill_block(RECORD(blocks, block_record(kind, item / CHILDREN)));
    uvec2 tile = child_of(block.bin, item % CHILDREN);
    uint record = pyramid_record(binning.tiles, tile);
    uint block_place = pyramid_record(binning.blocks, block.bin);
    BinDepths depths = bin_depths_at(record);
    // Each part of the tile counts `from` the anchor of the block's part that it lies in.
    bvec2 from_front = are_in_front_of(bin_depths_at(block_place), depths);
    Anchors parent = anchors_at(block_place);
    Anchors from = Anchors(
        from_front.x ? parent.front : parent.back, from_front.y ? parent.front : parent.back);
    Anchors to = anchors_at(record);
    Extent back = extent_of(depths.back, tile);
    Extent front = extent_of(depths.front, tile);
    ivec2 has_parts = ivec2(has_ground(depths.back), has_ground(depths.front));

    uint first_edge = block.first_run + block.run_count;
    uint first_batch = first_edge + block.edge_count + item % CHILDREN * block.batches_a_tile;
    uint next_batch = first_batch;
    uint end_of_batches = first_batch;
    Backdrop backdrop = Backdrop(vec4(0.0), vec4(0.0));
    uint next_edge = 0u;
    uint next_run = block.first_run;
    // The outer loop takes a run, the middle one a batch, and the inner one an edge or a box.
    if (block.run_count > 0u) do {
        Run run = unpack_run(RECORD(lists, next_run));
        ivec2 windings = mix(run.windings.xx, run.windings.yy, from_front);
        uint end_of_run = next_edge + run.edge_count;
        // A batch is `held` back until it is known whether another follows, since the last of a
        // slot ends the pixel's loop and carries the winding numbers.
        FillBatch held = FillBatch(0u, 0u, 0u, run.slot, true, ivec2(0));
        if (next_edge < end_of_run) do {
            FillBatch batch = FillBatch(0u, 0u, next_edge, run.slot, true, ivec2(0));
            uint end_of_batch = min(next_edge + BATCH_EDGES, end_of_run);
            if (next_edge < end_of_batch) do {
                uvec4 entry = RECORD(lists, first_edge + next_edge);
                Edge edge = unpack_edge(entry);
                uint ring_edges = edges_in_ring_box(entry);
                bool is_box = ring_edges > 0u;
                bvec2 touches = bvec2(
                    may_touch(edge, is_box, back), may_touch(edge, is_box, front));
                uint bit = is_box ? 0u : 1u << next_edge - batch.first_edge;
                batch.in_back |= touches.x ? bit : 0u;
                batch.in_front |= touches.y ? bit : 0u;
                ivec2 gains = ivec2(
                    gain_at(edge, from.back, to.back), gain_at(edge, from.front, to.front));
                windings += is_box ? ivec2(0) : gains;
                // A ring whose box misses the tile holds neither anchor, and is passed over whole.
                next_edge += any(touches) ? 1u : 1u + ring_edges;
            } while (next_edge < end_of_batch);
            bool has_edges = (batch.in_back | batch.in_front) != 0u;
            bool holds_edges = (held.in_back | held.in_front) != 0u;
            if (has_edges && holds_edges) {
                STORE_RECORD(batches, next_batch++, pack_fill_batch(held));
            }
            if (has_edges) held = batch;
        } while (next_edge < end_of_run);
        // Only a list that has overflowed can lead beyond its run.
        next_edge = end_of_run;
        held.has_more = false;
        held.windings = windings * has_parts;
        bool has_edges = (held.in_back | held.in_front) != 0u;
        if (has_edges || held.windings != ivec2(0)) {
            STORE_RECORD(batches, next_batch++, pack_fill_batch(held));
        }

        // Add the slot to the backdrop. If the slot has edges, the backdrop starts anew beneath it.
        // Otherwise its batch lies beyond `end_of_batches`, until a lower slot has edges.
        vec4 color = color_of_slot(run.slot);
        vec2 showing = vec2(notEqual(held.windings, ivec2(0)))
            * (1.0 - vec2(backdrop.back.a, backdrop.front.a));
        backdrop = Backdrop(backdrop.back + color * showing.x, backdrop.front + color * showing.y);
        if (has_edges) {
            backdrop = Backdrop(vec4(0.0), vec4(0.0));
            end_of_batches = next_batch;
        }
        // Nothing shows beneath an opaque backdrop. The runs end where the edges start.
        bool is_covered =
            all(greaterThanEqual(vec2(backdrop.back.a, backdrop.front.a), vec2(has_parts)));
        next_run = is_covered ? first_edge : next_run + 1u;
    } while (next_run < first_edge);

    STORE_RECORD(batches, end_of_batches, pack_backdrop(backdrop));
    int split_depth = middle_of(whole_range(depths));
    FillTile listed = FillTile(first_batch, end_of_batches, first_edge, split_depth);
    STORE_RECORD(tiles, record, pack_fill_tile(listed));
}

void main() {
    FOR_EACH(mask_tile, queues[QUEUE_FILL_BLOCKS + kind].count * CHILDREN)
}
