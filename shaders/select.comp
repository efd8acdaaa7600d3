#version 460
// Runs the generator and splitter test on each segment of the surviving clusters, one cluster a workgroup. What is
// drawn moves into the turned frame, and is paired with the pyramid nodes that see it.

#include "queues.glsl"
#include "binned.glsl"

READ_RECORDS(2, 0, pyramid);
READ_RECORDS(2, 1, clusters);
READ_RECORDS(2, 2, segments);
READ_RECORDS(2, 3, points);
WRITE_RECORDS(2, 4, pieces);
WRITE_RECORDS(2, 5, sources);
WRITE_RECORDS(2, 6, pairs);

#include "inclusion.glsl"
#include "window.glsl"

layout(local_size_x = GROUP) in;
layout(constant_id = 4) const bool SHOWS_VERTICES = false;

layout(push_constant) uniform SelectStep {
    uint cluster_queue;
    uint cluster_start;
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

// The window is the whole workgroup's, and so is the queue that it picks.
void emit(vec4 piece, uvec4 source, Pen pen, Window window) {
    window = narrowed(window, shape_of(piece), reach_within(pen, window));
    uint count = bitCount(window.mask.x) + bitCount(window.mask.y), level = level_of(window);
    uint place = reserve(QUEUE_VISIBLE, min(count, 1u));
    bool fits = count > 0u && place < bins.piece_room;
    if (fits) {
        STORE_RECORD(pieces, place, floatBitsToUint(piece));
        if (HAS_DASHES || SHOWS_VERTICES) STORE_RECORD(sources, place, source);
    }
    uint pair = reserve(QUEUE_PYRAMID + level, fits ? count : 0u, GROUP);
    for (uvec2 bit; fits && window.mask != uvec2(0u) && pair < bins.pair_room; pair++) {
        STORE_RECORD(pairs, first_pair(level) + pair, uvec4(place, pack_node(take_node(window, bit), pen.class_index), 0u, 0u));
    }
}

void main() {
    FOR_EACH(item, queues[cluster_queue].count * GROUP) {
        uvec4 cluster = RECORD(clusters, cluster_start + item / GROUP);
        uint count = cluster.y & 0x7fu, member = item % GROUP;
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
        float area = exact_cross(ivec2(a.xy) - frame.eye_cell, cells) * frame.cell + offset.x * cells.y - offset.y * cells.x;
        vec2 cut = step.yx * vec2(1, -1) * (area * frame.cell * inverse_square);
        bool is_cut = foot > 0.0 && length(start) > 64.0 * max(length(cut), frame.clearance);
        uint along_cut = a.w + uint(int(foot * float(int(b.w - a.w))));

        for (uint part = 0u; part < uint(is_drawn) + uint(is_drawn && is_cut); part++) {
            vec4 piece = is_cut ? vec4(cut, step * (float(part) - foot)) : vec4(start, step);
            uvec4 half_source = uvec4(along_cut, part == 0u ? a.w : b.w, part == 0u ? ends.yx : ends);
            emit(piece, is_cut ? half_source : source, pen_of(cluster.y >> 7 & 0x7fu), unpack_window(cluster.y >> 15, cluster.zw));
        }
    }
}
