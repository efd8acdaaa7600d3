#version 460
// Takes pairs one level down the pyramid. Each invocation tests 16 nodes, however long its segment is, so a segment
// that crosses the frame is shared out among many. At the tiles, each pair also takes its rank in its list.

#extension GL_EXT_control_flow_attributes : require

#include "queues.glsl"
#include "binned.glsl"

READ_RECORDS(2, 0, pyramid);
READ_RECORDS(2, 1, pieces);
READ_RECORDS(2, 2, parents);
WRITE_RECORDS(2, 3, pairs);
UPDATE_WORDS(2, 4, tiles);

#include "sight.glsl"

layout(local_size_x = GROUP) in;
layout(constant_id = 4) const bool REACHES_TILES = false;

layout(push_constant) uniform PyramidStep {
    uint level; // Of the pairs that are read.
};

uint children_that_see(Shape shape, Pen pen, uvec2 node) {
    float child_pixels = float(TILE << 2u * (level - 1u));
    Sighting sighting = sight(shape, pen, bins.levels[level], node, child_pixels * TILE);
    Probe probe = probe_of(shape, sighting.margin, child_pixels);
    uvec4 below = bins.levels[level - 1u];
    uint first = below.x + node.y * TILE * below.y + node.x * TILE, seeing = 0u;
    vec2 first_ray = ray_through(on_image_plane((vec2(node * TILE) + 0.5) * child_pixels)).xy;
    [[unroll]] for (uint index = 0u; index < TILE * TILE; index++) {
        uvec2 child = uvec2(index % TILE, index / TILE);
        vec4 slabs = uintBitsToFloat(RECORD(pyramid, first + child.y * below.y + child.x));
        vec2 range = range_along(probe, first_ray + vec2(child) * (ray_step() * child_pixels), sighting.range);
        if (any(meets(range, slabs))) seeing |= 1u << index;
    }
    return seeing;
}

void main() {
    FOR_EACH(item, min(queues[QUEUE_PYRAMID + level].count, bins.pair_room)) {
        uvec4 parent = RECORD(parents, item);
        uint class_index = class_of(parent);
        Shape shape = shape_of(uintBitsToFloat(RECORD(pieces, 2u * parent.x)));
        uint seeing = children_that_see(shape, unpack_pen(frame.pens[class_index]), node_of(parent));

        uint pair = reserve(QUEUE_PYRAMID + level - 1u, bitCount(seeing), GROUP);
        for (; seeing != 0u && pair < bins.pair_room; seeing &= seeing - 1u) {
            uint index = findLSB(seeing), rank = 0u;
            uvec2 child = node_of(parent) * TILE + uvec2(index % TILE, index / TILE);
            if (REACHES_TILES) {
                rank = ATOMIC(Add, tiles, count_word(child, class_index), 1u);
                if (rank == 0u) ATOMIC(Or, tiles, first_word(child) + class_index / 32u, 1u << class_index % 32u);
            }
            STORE_RECORD(pairs, pair++, uvec4(parent.x, pack_node(child, class_index), rank, 0u));
        }
    }
}
