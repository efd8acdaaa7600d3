#version 460
// *Traces* lines whose width is measured on the screen: finds where they run there, so that they
// can be drawn as flat strokes. It runs after `trace_tiles.comp`, and before the lists of segments
// are made. Such a line has a width in pixels, or one in metres with a least width on the screen.
//
// Other lines are drawn by each pixel measuring its distance to them on the ground. For a width in
// pixels, the pixel would have to take its terrain triangle to go on that far, which on hills tears
// the line and scatters specks around it.
//
// An invocation takes one *pair* of a segment and a *tile* of 4x4 pixels. Marching squares over
// `surfaces`, the terrain's G-buffer, find the segment's span in the tile. That becomes one
// straight *piece*: a further segment, whose coordinates are pixels. A `Pen` holds the width of a
// class of lines, which depends on the *scale*, the metres that a pixel spans.
//
// Reads:  the pairs that `trace_tiles.comp` has queued in `list_words`, their segments, and
//         `surfaces`.
// Writes: each piece, and a pair of it with each *block* (4x4 tiles) that its stroke touches.

#include "binned/queues.glsl"
#include "binned/far_levels.glsl"
#include "binned/list_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/visible_segment.glsl"
#include "common/surface.glsl"

// The pieces are appended to the arrays of the visible segments, so these four are two arrays.
// `ends` has the lengths along the line, for dashes.
READ_RECORDS(2, 0, visible_segments);
READ_RECORDS(2, 1, visible_ends);
WRITE_RECORDS(2, 2, pieces);
WRITE_RECORDS(2, 3, piece_ends);
UPDATE_WORDS(2, 4, pairs);
UPDATE_WORDS(2, 5, list_words);
READ_SURFACES(2, 6);

#include "binned/marching_squares.glsl"

// Pairs a piece with each block under its stroke's box, and counts it in their lists, as `bin.comp`
// does for other segments. `reserve` appends to a queue, and returns the first index. Its last
// argument sizes the indirect dispatch that will read the queue.
void pair_with_blocks(
    GroundSegment piece, uint piece_index, uint class_index, float radius, bool is_drawn
) {
    float reach = radius + PIECE_MARGIN;
    vec2 last_block = vec2(binning.blocks.size - 1u);
    vec2 end = piece.start + piece.step;
    uvec2 low = floor_to_int(
        clamp((min(piece.start, end) - reach) / bin_pixels(BLOCK_LEVEL), vec2(0.0), last_block));
    uvec2 high = floor_to_int(
        clamp((max(piece.start, end) + reach) / bin_pixels(BLOCK_LEVEL), vec2(0.0), last_block));
    uvec2 size = high - low + 1u;
    uint pair_index = reserve(
        QUEUE_PAIRS + BLOCK_LEVEL, is_drawn ? size.x * size.y : 0u, WORKGROUP_SIZE);
    uvec2 block = low;
    if (is_drawn && pair_index < binning.pair_capacity) do {
        Pair pair = Pair(piece_index, block, class_index);
        STORE_PAIR(pairs, BLOCK_LEVEL, pair_index, pair)
        COUNT_IN_BLOCK(pair, 1u);
        block = block.x < high.x ? block + uvec2(1u, 0u) : uvec2(low.x, block.y + 1u);
    } while (++pair_index < binning.pair_capacity && block.y <= high.y);
}

// Traces the pair at `place` in the queue, and writes its piece if it shows.
void trace_pair(uint place) {
    uint word = traced_pair_word(place);
    Pair pair = unpack_pair(uvec2(LOAD_WORD(list_words, word), LOAD_WORD(list_words, word + 1u)));
    Pen pen = pen_of(pair.class_index);
    PenExtras extras = extras_of(pen);
    VisibleSegment segment = unpack_visible_segment(RECORD(visible_segments, pair.segment));
    // The marching needs to know how many pixels the stroke may reach beside its centre line, the
    // *axis*. `grown_radius` is the pen's radius, widened to keep its least width from afar. In
    // pixels that is the same at any scale, so 1.0 serves. `screen_radius` is the least radius in
    // pixels of a line in metres.
    float widest_radius = pen.in_pixels ? grown_radius(pen, 1.0) : extras.screen_radius;
    Axis axis = axis_of(segment.ground, widest_radius);
    // Distant lines are drawn from thinned copies, the *far levels*, and near ones from the exact
    // lines. So each segment serves only a range of depths.
    DepthRange depths = drawn_depths(segment.is_far, segment.end_level, pen);
    Span span = trace_through_tile(pair.bin, axis, depths);

    // The scale at the span's first point. The root turns its depth into the distance along the
    // ray.
    vec2 image = on_image_plane(span.first.place);
    float scale = frame.inverse_focal * sqrt(1.0 + dot(image, image)) / span.first.inverse_depth;
    // The piece's radius, in pixels.
    float radius = traced_radius(pen, extras, scale);
    // A line in metres is drawn on the ground anyway, where a slant makes it look thin. It gets a
    // piece only where the piece is wider, by over 2 % so that the gain can be seen. Both sides are
    // metres across the line. `fade_factor` thins a line away at its style's farthest scales.
    bool is_too_thin = 1.02 * grown_radius(pen, scale) * fade_factor(pen, scale)
        < radius * span.metres_across_a_pixel;
    bool is_drawn = span.is_seen && radius > 0.0 && (pen.in_pixels || is_too_thin);

    // A *far* segment stands in for several distant lines: its *weight* says how many, and its
    // *spread* is the width of the band that they run in. Its piece is as wide as those lines side
    // by side, as far as that band has room for them.
    float half_spread = half_spread_of(segment) / max(span.metres_across_a_pixel, scale);
    float widening = min(weight_of(segment), 1.0 + half_spread / max(radius, 1e-6));
    GroundSegment on_screen = GroundSegment(span.first.place, span.last.place - span.first.place);
    VisibleSegment piece = piece_of_line(on_screen, segment.tint, scale, widening);
    // The piece's dashes go on from those of its segment. `along` wraps around and may fall, so its
    // difference is taken as signed.
    uvec2 source = unpack_segment_ends(RECORD(visible_ends, pair.segment)).along;
    vec2 shares = vec2(metres_along(span.first), metres_along(span.last)) / max(axis.metres, 1e-20);
    uvec2 along =
        source.x + wide_floor_to_int(clamp(shares, 0.0, 1.0) * float(int(source.y - source.x)));
    // `QUEUE_PIECES` only counts, so that the host can leave pieces out of the segments drawn.
    uint piece_index = reserve_both(QUEUE_VISIBLE, QUEUE_PIECES, uvec2(is_drawn), NO_DISPATCH).x;
    if (is_drawn && piece_index < binning.segment_capacity) {
        STORE_RECORD(pieces, piece_index, pack_visible_segment(piece));
        // The ends of a piece are no vertices of the map, so the overlay of vertices gets none.
        STORE_RECORD(
            piece_ends, piece_index, pack_segment_ends(SegmentEnds(along, uvec2(NO_VERTEX))));
    }
    // A frame whose buffers overflow is drawn again, so its pairs need only stay within the array.
    piece_index = min(piece_index, binning.segment_capacity - 1u);
    pair_with_blocks(
        on_screen, piece_index, pair.class_index, radius * widening_of(piece), is_drawn);
}

void main() {
    FOR_EACH(trace_pair, min(queues[QUEUE_TRACED].count, binning.traced_capacity))
}
