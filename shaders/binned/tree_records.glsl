// The records of the tree in which a map's segments are stored, and of what culling keeps of it.
// The host packs the nodes and segments when it builds the map. A *record* is four words, and the
// *grid* is the map's integer coordinates, whose unit is a *cell*.
//
// The map stores every *exact* segment that any simplification of a line can have. A segment comes
// into being when one of its two ends, its *generator*, is included in the simplified line. It is
// replaced by two shorter ones when a point between its ends, its *splitter*, is included too.
// Whether a point is included depends on its distance from the eye and on its *error*: how far the
// line would stray without it. `common/inclusion.glsl` has that test.
//
// A *far level* is a thinned copy of the lines for one octave of distance, whose *far segments*
// replace exact ones. It thins two kinds of line apart: *smooth* ones, which no simplification
// changes visibly at that distance, and *rough* ones, which a coarse tolerance draws from the exact
// segments instead.
//
// A *cluster* is up to 32 segments that lie close together, have like errors, and are all exact or
// all of one far level. They are of one *group*: a set of lines that one class of the style draws.
// The clusters are the leaves of the tree, all on its last level, and a node has up to 16 children.
//
// Nodes, segments and points lie in one array of *pages*, and an *address* is an index in that. A
// page has the children of one node, and if those are clusters, also their segments and points.

#ifndef TREE_RECORDS_GLSL
#define TREE_RECORDS_GLSL

#include "common/static_assert.glsl"

STATIC_ASSERT(the_tree_is_as_described, CLUSTER_SEGMENTS == 32u && FAN_OUT == 16u);

// The segment spans its whole line, so it needs no point to be included.
const uint NO_GENERATOR = 0u;
const uint GENERATOR_IS_A = 1u; // With 2, it is the end `b`.

struct StoredSegment {
    uint a; // The addresses of its ends.
    uint b;
    uint generator; // See the constants above.
    bool has_splitter; // A segment of the source line has none.
    uint splitter; // An address.
    uint end_level; // From this far level on, its line is smooth, and far segments replace it.
    uint rough_from; // From this far level on, they can replace it even if its line is rough.
    uint tint; // Its colour's index in the class's palette, if the style colours by a field.
};

// A record holds two segments, and the parity of `member` picks one. Their points are counted from
// `first`, the address of the cluster's first segment. From the lowest bit, one word has `a` and
// `b` (16 bits each). The other has `splitter` (12, or 0 for none), `generator` (2), `end_level`
// (5), `rough_from` (5) and `tint` (8).
StoredSegment unpack_segment(uvec4 record, uint member, uint first) {
    uvec2 words = member % 2u == 0u ? record.xy : record.zw;
    uint splitter = words.y & 0xfffu;
    return StoredSegment(
        first + (words.x & 0xffffu), first + (words.x >> 16), words.y >> 12 & 3u, splitter != 0u,
        first + splitter, words.y >> 14 & 31u, words.y >> 19 & 31u, words.y >> 24);
}

// A far segment stands for a bundle of lines. It holds its own coordinates, and names no point.
struct FarSegment {
    ivec2 start; // These two are on the grid.
    ivec2 step;
    uint level; // The far level.
    // These two let it cover as much as its lines would. `visible_segment.glsl` decodes them.
    uint weight_code; // The length of the bundle's lines over its own.
    uint spread_code; // The width of the band that they run in.
    uint tint;
    uvec2 along; // The length along the source line at each end, in cells, for dashes.
};

// From the lowest bit, z holds the step's x and y (12 signed bits each, in units of 2^level cells),
// the spread (4) and the low bits of the level (4). w holds the level's top bit, the weight (9),
// the detour (7) and the start of `along` (15, in steps of 8 units).
//
// The *detour* says how much longer the source line is than the segment, up to 4 times, and so
// gives the end of `along`. It is stored as a root, which is finer for small detours. A segment of
// a class with tints has its tint in place of the detour.
FarSegment unpack_far_segment(uvec4 record, bool is_tinted) {
    uint level = record.z >> 28 | (record.w & 1u) << 4;
    ivec2 step = ivec2(record.z << 20, record.z << 8) >> 20 << level;
    uint detour_or_tint = record.w >> 10 & 0x7fu;
    float detour_root = is_tinted ? 0.0 : float(detour_or_tint) / 127.0;
    uint along = record.w >> 17 << 3 << level;
    uint along_step = uint(min(length(vec2(step)) * (1.0 + 3.0 * detour_root * detour_root), 2e9));
    return FarSegment(
        ivec2(record.xy), step, level, record.w >> 1 & 0x1ffu, record.z >> 24 & 0xfu,
        is_tinted ? detour_or_tint : 0u, uvec2(along, along + along_step));
}

struct TreeNode {
    ivec2 low; // The box around all segments beneath it, on the grid.
    ivec2 high;
    // The address of its first child, or NO_PAGE if that page is missing. For a cluster it is the
    // address of its segments.
    uint first;
    uint count; // Its children, or for a cluster its segments.
    uint group; // All segments beneath it are of this group, and so have one width.
    bool is_far;
    bool is_rough; // Whether its far segments stand for rough lines.
    uint level; // The far level of its far segments, or the highest `end_level` of its exact ones.
    // The largest error among the generators, and the smallest among the splitters, on a
    // logarithmic scale. With these, culling drops a node that is all too fine or all too coarse. A
    // segment with no generator counts as the largest code of all, and one with no splitter as code
    // 0.
    uint max_generator_error_code;
    uint min_splitter_error_code;
    // A point is tested by a *disc* that holds all points that depend on it. The generators' discs
    // and the splitters stick out of the box by at most this many cells.
    float overhang;
    uint rough_from; // The highest among its exact segments.
};

// The roots of the lines have this address, and they are no node's children. So it can mean none.
const uint NO_PAGE = 0u;
const uint NODE_RECORDS = 2u;

// `rest.y` has a byte each for `count`, `group`, the kind and `level`. The kind is 2 for smooth far
// segments, 3 for rough ones, and less for exact ones. The overhang is stored in eighths of an
// octave.
TreeNode unpack_tree_node(uvec4 box, uvec4 rest) {
    uint kind = rest.y >> 16 & 0xffu;
    return TreeNode(
        ivec2(box.xy), ivec2(box.zw), rest.x, rest.y & 0xffu, rest.y >> 8 & 0xffu,
        kind >= 2u, kind == 3u, rest.y >> 24, rest.z & 0xffffu, rest.z >> 16,
        exp2(float(rest.w & 0xffu) / 8.0), rest.w >> 8 & 0xffu);
}

// A node that culling has kept.
struct Survivor {
    uint first; // These three are the node's own.
    uint count;
    uint group;
    uvec2 bin_corner; // These two are the `BinSet`: the squares of the screen that it may show in.
    uvec2 bin_mask;
};

STATIC_ASSERT(
    counts_and_groups_fit_seven_bits,
    CLUSTER_SEGMENTS < 128u && FAN_OUT < 128u && MAX_PENS <= 128u);
// Each coordinate of `bin_corner` is less than this, since it is packed into 8 bits.
const uint BIN_CORNER_LIMIT = 256u;

uvec4 pack_survivor(Survivor survivor) {
    uint small_fields = survivor.count | survivor.group << 7
        | survivor.bin_corner.x << 16 | survivor.bin_corner.y << 24;
    return uvec4(survivor.first, small_fields, survivor.bin_mask);
}

Survivor unpack_survivor(uvec4 record) {
    uvec2 bin_corner = uvec2(record.y >> 16 & 0xffu, record.y >> 24);
    return Survivor(record.x, record.y & 0x7fu, record.y >> 7 & 0x7fu, bin_corner, record.zw);
}

#endif
