// The records of the baseline renderer `paper.frag`, as the host packs them. That renderer lays a
// coarse grid over the map, with a quadtree in each cell. A leaf has a run of *entries*, each of
// which names a segment. A *class* is a kind of line in the style.
//
// A segment is drawn while the simplified line includes its *generator*, the end that creates it,
// and not its *splitter*, the point that replaces it by two.

#ifndef PAPER_RECORDS_GLSL
#define PAPER_RECORDS_GLSL

// An index of a point or a segment takes the low 28 bits of a word.
const uint INDEX_MASK = (1u << 28) - 1u;
// Stands for a generator that is always included, or a splitter that never is.
const uint NO_POINT = ~0u;

struct PaperSegment {
    uint a; // The indices of its ends among the points.
    uint b;
    uint class_index;
    // The indices of the points that are tested. Each may be a proxy, which stands for several
    // points that must come and go together.
    uint generator;
    uint splitter;
};

// The class is split over the four bits above each end's index.
PaperSegment unpack_paper_segment(uvec4 record) {
    uint class_index = record.x >> 28 | record.y >> 28 << 4;
    return PaperSegment(
        record.x & INDEX_MASK, record.y & INDEX_MASK, class_index, record.z, record.w);
}

// The four children lie together: south-west, south-east, north-west and north-east.
struct QuadtreeNode {
    bool has_children;
    // The index of the first of its four children. For a leaf it is the first entry, or 0 for none.
    uint first;
};

QuadtreeNode unpack_quadtree_node(uint word) {
    return QuadtreeNode(word >> 31 != 0u, word & 0x7fffffffu);
}

// A leaf's entries are sorted by class. A word of zeros ends both the class and the leaf.
struct LeafEntry {
    uint segment;
    bool class_goes_on; // Whether the next entry is of the same leaf and class.
    bool leaf_goes_on; // Whether the next entry is of the same leaf.
};

LeafEntry unpack_leaf_entry(uint word) {
    return LeafEntry(word & INDEX_MASK, (word & 1u << 28) != 0u, (word & 1u << 29) != 0u);
}

#endif
