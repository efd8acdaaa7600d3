#version 460
// One level of the cluster tree: keeps the nodes that may hold a drawn segment, by box, fade and error.
//
// A survivor is (first child or record, count | class << 7 | wide << 14 | window's corner << 16, window's mask).
// Those of each level take that level's places in the tree, so there is always room. Clusters that have a coarse window
// fill theirs from the end, and the rest from the start.

#include "queues.glsl"
#include "binned.glsl"

READ_RECORDS(2, 0, pyramid);
READ_RECORDS(2, 1, nodes);
READ_RECORDS(2, 2, parents);
WRITE_RECORDS(2, 3, survivors);

#include "window.glsl"

layout(local_size_x = GROUP) in;
layout(constant_id = 4) const bool HOLDS_CLUSTERS = false;

layout(push_constant) uniform CullStep {
    uint level;
    uint root_count;
    uint parent_start;
    uint survivor_start;
    uint survivor_end;
};

// Floats suffice here, with this much slack: what passes gets the exact test.
const float SLACK = 1e-5;

bool may_be_selected(vec2 middle, vec2 half_size, uint codes) {
    uvec2 generator = RECORD(tables, codes & 0xffffu).xy, splitter = RECORD(tables, codes >> 16).xy;
    if (HAS_LENS) {
        vec2 from_lens = abs(middle - vec2(frame.lens_cell - frame.eye_cell));
        float slack = SLACK * (length(middle) + length(half_size) + length(from_lens)) + 2.0;
        if (length(max(from_lens - half_size, 0.0)) <= float(frame.lens_radius) + slack) {
            generator.x = max(generator.x, generator.y);
            splitter.x = min(splitter.x, splitter.y);
        }
    }
    float farthest = length(abs(middle) + half_size), slack = SLACK * farthest + 2.0;
    bool has_generator = generator.x != 0u && length(max(abs(middle) - half_size, 0.0)) < float(generator.x) + slack;
    bool all_are_split = codes >> 16 != 0u && farthest + slack < float(splitter.x);
    return has_generator && !all_are_split;
}

void cull_node(uint item) {
    uint top_count = bins.top.z * bins.top.w;
    uvec2 candidates = uvec2(~0u >> 32u - min(top_count, 32u), top_count > 32u ? ~0u >> 64u - top_count : 0u);
    uint index = item;
    if (level > 0u) {
        uvec4 parent = RECORD(parents, parent_start + item / FAN_OUT);
        bool exists = item % FAN_OUT < (parent.y & 0x7fu);
        index = parent.x + (exists ? item % FAN_OUT : 0u);
        candidates = exists ? parent.zw : uvec2(0u);
    }
    ivec4 box = ivec4(RECORD(nodes, 2u * index));
    uvec4 node = RECORD(nodes, 2u * index + 1u);
    Pen pen = unpack_pen(RECORD(tables, TABLE_GROUP_PENS + (node.y >> 8 & 0xffu)));

    vec2 low = vec2(box.xy - frame.eye_cell), high = vec2(box.zw - frame.eye_cell);
    vec2 middle = 0.5 * (low + high), half_size = 0.5 * (high - low);
    if (pen.radius == 0.0 || !may_be_selected(middle, half_size + float(node.w), node.z)) candidates = uvec2(0u);

    vec2 centre = turned(middle * frame.cell + frame.eye_cell_offset);
    vec2 extent = vec2(dot(half_size, abs(frame.right)), dot(half_size, abs(frame.right.yx))) * frame.cell;
    extent += SLACK * (length(centre) + length(extent));
    Shape shape = Shape(centre - extent, centre + extent, vec2(0.0), 0.0);
    Window window = Window(false, uvec2(0u), candidates);
    window = narrowed(window, shape, reach_within(pen, window));
    if (HOLDS_CLUSTERS) window = finest(window, shape, pen);

    bool survives = window.mask != uvec2(0u);
    uint count = node.y & 0xffu, corner = window.corner.x | window.corner.y << 8;
    uint about = count | pen.class_index << 7 | node.y >> 16 << 14 | corner << 16;
    bool is_coarse = HOLDS_CLUSTERS && !window.is_fine;
    uint per_group = GROUP / (HOLDS_CLUSTERS ? CLUSTER : FAN_OUT);
    uint place = survivor_start + reserve(QUEUE_TREE + level, uint(survives && !is_coarse), per_group);
    if (HOLDS_CLUSTERS) {
        uint from_end = reserve(QUEUE_COARSE, uint(survives && is_coarse), per_group);
        if (is_coarse) place = survivor_end - 1u - from_end;
        reserve(QUEUE_FETCHED, survives ? count : 0u, 0u);
    }
    if (survives) STORE_RECORD(survivors, place, uvec4(node.x, about, window.mask));
}

void main() {
    FOR_EACH(cull_node, level == 0u ? root_count : queues[QUEUE_TREE + max(level, 1u) - 1u].count * FAN_OUT)
}
