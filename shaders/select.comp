#version 460
// Runs the generator and splitter test on each segment of the surviving clusters. What is drawn moves into the
// turned frame, and is paired with the pyramid nodes that see it.

#include "queues.glsl"
#include "binned.glsl"

READ_RECORDS(2, 0, pyramid);
READ_RECORDS(2, 1, clusters);
READ_RECORDS(2, 2, segments);
READ_RECORDS(2, 3, points);
WRITE_RECORDS(2, 4, pieces);
WRITE_RECORDS(2, 5, sources);
UPDATE_WORDS(2, 6, pairs);

#include "inclusion.glsl"
#include "window.glsl"

layout(local_size_x = GROUP) in;
layout(constant_id = 4) const bool SHOWS_VERTICES = false;
layout(constant_id = 5) const bool HAS_FINE_WINDOWS = true;

layout(push_constant) uniform SelectStep {
    uint cluster_queue;
    uint first_cluster; // Those with coarse windows run backwards from it.
};

// (a, b - a, splitter - a, generator), as `index/clusters.rs` packs it.
uvec4 segment_of(uvec4 cluster, uint member) {
    bool is_wide = (cluster.y & 1u << 14) != 0u;
    uvec4 record = RECORD(segments, cluster.x + (is_wide ? member : member / 2u));
    uvec2 narrow = member % 2u == 0u ? record.xy : record.zw;
    return is_wide ? record : uvec4(narrow.x, narrow.y & 0x7fffu, narrow.y >> 15 & 0x7fffu, narrow.y >> 30);
}

// The products cancel nearly to nothing for a long segment that passes near the eye, so they are taken in 64 bits.
float exact_cross(ivec2 u, ivec2 v) {
    ivec2 high, low;
    imulExtended(u, v.yx, high, low);
    uint rest = uint(low.x) - uint(low.y);
    int wraps = high.x - high.y - int(uint(low.x) < uint(low.y)) + int(rest >> 31);
    return float(wraps) * 4294967296.0 + float(int(rest));
}

void emit(vec4 piece, uvec4 source, Pen pen, Window window) {
    window = narrowed(window, shape_of(piece), reach_within(pen, window));
    uint count = bitCount(window.mask.x) + bitCount(window.mask.y), level = level_of(window);
    uvec2 first = reserve_both(QUEUE_VISIBLE, QUEUE_PYRAMID + level, uvec2(min(count, 1u), count)), bit;
    if (count > 0u && first.x < bins.piece_room) {
        STORE_RECORD(pieces, first.x, floatBitsToUint(piece));
        if (HAS_DASHES || SHOWS_VERTICES) STORE_RECORD(sources, first.x, source);
    }
    // A frame that overflows is drawn again, so its pairs need only name some piece.
    uint place = min(first.x, bins.piece_room - 1u), pair = first.y;
    if (count > 0u && pair < bins.pair_room) do {
        STORE_PAIR(pairs, pair_word(level, pair), place, pack_node(take_node(window, bit), pen.class_index))
    } while (++pair < bins.pair_room && window.mask != uvec2(0u));
}

void select_segment(uint item) {
    uvec4 cluster = RECORD(clusters, first_cluster + (HAS_FINE_WINDOWS ? item / CLUSTER : -(item / CLUSTER)));
    uint count = cluster.y & 0x7fu, member = item % CLUSTER;
    uvec4 segment = segment_of(cluster, min(member, count - 1u));
    uvec2 ends = segment.x + uvec2(0u, segment.y);
    uvec4 a = RECORD(points, ends.x), b = RECORD(points, ends.y);
    bool is_drawn = member < count && (segment.w == 0u || includes(segment.w == 1u ? a : b));
    is_drawn = is_drawn && (segment.z == 0u || !includes(RECORD(points, segment.x + segment.z)));

    // A float is precise only near the eye, so a piece starts at its end that is nearer.
    vec2 start = ground_of(ivec2(a.xy)), other = ground_of(ivec2(b.xy));
    if (dot(other, other) < dot(start, start)) {
        uvec4 nearer = b;
        b = a;
        a = nearer;
        start = other;
        ends = ends.yx;
    }
    ivec2 cells = ivec2(b.xy - a.xy);
    vec2 step = turned(vec2(cells) * frame.cell);
    uvec4 source = uvec4(a.w, b.w, ends);

    // Where the eye is far nearer to the middle than to either end, the segment is cut in two there.
    float inverse_square = 1.0 / max(dot(step, step), 1e-30), foot = -dot(start, step) * inverse_square;
    vec2 offset = frame.eye_cell_offset;
    float area = exact_cross(ivec2(a.xy) - frame.eye_cell, cells) * frame.cell;
    area = area + offset.x * cells.y - offset.y * cells.x;
    vec2 cut = step.yx * vec2(1, -1) * (area * frame.cell * inverse_square);
    bool is_cut = foot > 0.0 && length(start) > 64.0 * max(length(cut), frame.clearance);
    uint along_cut = a.w + uint(int(foot * float(int(b.w - a.w))));

    Window window = Window(HAS_FINE_WINDOWS, uvec2(cluster.y >> 16 & 0xffu, cluster.y >> 24), cluster.zw);
    uint part = 0u;
    if (is_drawn) do {
        vec4 piece = is_cut ? vec4(cut, step * (float(part) - foot)) : vec4(start, step);
        uvec4 half_source = uvec4(along_cut, part == 0u ? a.w : b.w, part == 0u ? ends.yx : ends);
        emit(piece, is_cut ? half_source : source, pen_of(cluster.y >> 7 & 0x7fu), window);
    } while (is_cut && ++part < 2u);
}

void main() {
    FOR_EACH(select_segment, queues[cluster_queue].count * CLUSTER)
}
