// The arrays of the paper's renderer. `index/records.rs` packs the segments, and `index/quadtrees.rs` the rest.

#ifndef PAPER_RECORDS_GLSL
#define PAPER_RECORDS_GLSL

const uint INDEX_MASK = (1u << 28) - 1u;
// Stands for a generator that is always included, or a splitter that never is.
const uint NO_POINT = ~0u;

struct PaperSegment {
    uint a; // The indices of its ends among the points.
    uint b;
    uint class_index;
    uint generator; // The indices of the points that are tested, which may be proxies.
    uint splitter;
};

PaperSegment unpack_paper_segment(uvec4 record) {
    uint class_index = record.x >> 28 | record.y >> 28 << 4;
    return PaperSegment(record.x & INDEX_MASK, record.y & INDEX_MASK, class_index, record.z, record.w);
}

struct QuadtreeNode {
    bool has_children;
    uint first; // The first of its four children. For a leaf it is its first entry, or 0 if it has none.
};

QuadtreeNode unpack_quadtree_node(uint word) {
    return QuadtreeNode(word >> 31 != 0u, word & 0x7fffffffu);
}

// A leaf's entries are sorted by class. A word of zeros ends both the class and the leaf.
struct LeafEntry {
    uint segment;
    bool class_goes_on;
    bool leaf_goes_on;
};

LeafEntry unpack_leaf_entry(uint word) {
    return LeafEntry(word & INDEX_MASK, (word & 1u << 28) != 0u, (word & 1u << 29) != 0u);
}

#endif
