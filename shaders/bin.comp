#version 460
// Takes pairs one level down the pyramid. Each invocation tests 16 nodes, however long its segment is, so a segment
// that crosses the frame is shared out among many. The pair of a block just notes its tiles, and takes its rank.

#include "queues.glsl"
#include "binned.glsl"

READ_RECORDS(2, 0, pyramid);
READ_RECORDS(2, 1, pieces);
READ_WORDS(2, 2, parents);
UPDATE_WORDS(2, 3, pairs);
UPDATE_WORDS(2, 4, words);

#include "sight.glsl"

layout(local_size_x = GROUP) in;
layout(constant_id = 4) const bool READS_BLOCKS = false;

layout(push_constant) uniform PyramidStep {
    uint level; // Of the pairs that are read.
};

void bin_pair(uint item) {
    uvec4 below = pyramid_levels[level - 1u];
    float pixels = pixels_of(level);
    uvec2 parent = LOAD_PAIR(parents, pair_word(level, item));
    uvec2 node = node_of(parent);
    Pen pen = pen_of(class_of(parent));
    Shape shape = shape_of(uintBitsToFloat(RECORD(pieces, parent.x)));
    Reach reach = reach_within(pen, vec2(node) * pixels, vec2(pixels));
    if (READS_BLOCKS) reach = refined(reach, shape, pen, slabs_of(bins.blocks, node), middle_ray(node, pixels), pixels);
    uint seeing = children_that_see(shape, reach, node, below, pixels / TILE);

    if (READS_BLOCKS) {
        uint rank = ATOMIC(Add, words, count_word(node, pen.class_index), min(seeing, 1u));
        STORE_WORD(pairs, item, seeing | rank << 16);
        return;
    }
    uint pair = reserve(QUEUE_PYRAMID + level - 1u, bitCount(seeing), GROUP);
    if (seeing != 0u && pair < bins.pair_room) do {
        uint child = pack_node(child_of(node, findLSB(seeing)), pen.class_index);
        STORE_PAIR(pairs, pair_word(level - 1u, pair), parent.x, child)
    } while (++pair < bins.pair_room && (seeing &= seeing - 1u) != 0u);
}

void main() {
    FOR_EACH(bin_pair, min(queues[QUEUE_PYRAMID + level].count, bins.pair_room))
}
