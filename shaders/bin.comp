#version 460
// Takes pairs one level down the pyramid. Each invocation tests 16 nodes, however long its segment is, so a segment
// that crosses the frame is shared out among many. The pair of a block just notes its tiles, and takes its rank.

#include "queues.glsl"
#include "binned.glsl"

READ_RECORDS(2, 0, pyramid);
READ_RECORDS(2, 1, pieces);
READ_RECORDS(2, 2, parents);
WRITE_RECORDS(2, 3, pairs);
UPDATE_WORDS(2, 4, words);

#include "sight.glsl"

layout(local_size_x = GROUP) in;
layout(constant_id = 4) const bool READS_BLOCKS = false;

layout(push_constant) uniform PyramidStep {
    uint level; // Of the pairs that are read.
};

void main() {
    uvec4 below = pyramid_levels[level - 1u];
    uint from = first_pair(level), to = first_pair(level - 1u), queue = QUEUE_PYRAMID + level;
    float pixels = pixels_of(level);
    FOR_EACH(item, min(queues[queue].count, bins.pair_room)) {
        uvec4 parent = RECORD(parents, from + item);
        uvec2 node = node_of(parent);
        Pen pen = pen_of(class_of(parent));
        Shape shape = shape_of(uintBitsToFloat(RECORD(pieces, parent.x)));
        Reach reach = reach_within(pen, vec2(node) * pixels, vec2(pixels));
        if (READS_BLOCKS) reach = refined(reach, shape, pen, slabs_of(bins.blocks, node), middle_ray(node, pixels), pixels);
        uint seeing = children_that_see(shape, reach, node, below, pixels / TILE);

        if (READS_BLOCKS) {
            uint rank = ATOMIC(Add, words, count_word(node, pen.class_index), min(seeing, 1u));
            STORE_RECORD(pairs, to + item, uvec4(parent.xy, rank, seeing));
            continue;
        }
        uint pair = reserve(queue - 1u, bitCount(seeing), GROUP);
        for (; seeing != 0u && pair < bins.pair_room; seeing &= seeing - 1u) {
            STORE_RECORD(pairs, to + pair++, uvec4(parent.x, pack_node(child_of(node, findLSB(seeing)), pen.class_index), 0u, 0u));
        }
    }
}
