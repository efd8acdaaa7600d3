// The cluster tree, and what `cull` keeps of it. `index/page.rs` packs the segments and the nodes.
//
// The preprocess stores every segment that any simplification of a line can have. A segment comes into being when one
// of its two ends, its generator, is included in the simplified line. It is replaced by two shorter ones when a point
// between its ends, its splitter, is included too. So it is drawn while its generator is included and its splitter is
// not.
//
// A point's error is how far the line would stray without it. The frame's tolerance is the largest error that may show,
// in pixels or in metres. The host turns it into a reach for each error: the distance from the eye within which that
// error would show. A point is included while the eye is within that reach of it. The lens is a circle on the ground
// with a tolerance of its own. `common/inclusion.glsl` has the exact test.
//
// A cluster is up to 32 segments that lie close together, have like errors and are of one group: a set of lines that
// one class of the style draws. The clusters are the leaves of a tree in which a node has up to 16 children. All leaves
// are on the last level.
//
// The segments of the far levels are in the same tree, in clusters of one level. `far_levels.glsl` explains them.
//
// Nodes, segments and points lie in one array, `pages`, and an address is a record of that. A page has the children of
// one node, and if those are clusters, also their segments and all the points of these.

#ifndef TREE_RECORDS_GLSL
#define TREE_RECORDS_GLSL

#include "common/static_assert.glsl"

STATIC_ASSERT(the_tree_is_as_described, CLUSTER_SEGMENTS == 32u && FAN_OUT == 16u);

const uint NO_GENERATOR = 0u; // The segment spans its whole line, so it needs no point to be included.
const uint GENERATOR_IS_A = 1u;
const uint GENERATOR_IS_B = 2u;

struct StoredSegment {
    uint a; // The addresses of its ends.
    uint b;
    uint generator; // One of the three constants above.
    bool has_splitter; // A segment of the source line has none.
    uint splitter; // An address.
    uint end_level; // From this far level on, its line is among the smooth ones, and far segments stand in for it.
    uint rough_from; // From this one on, far segments can stand in for it even if its line is rough.
    uint tint;
};

// A record holds two segments. `first` is the address of the cluster's first, from which they count their points.
StoredSegment unpack_segment(uvec4 record, uint member, uint first) {
    uvec2 words = member % 2u == 0u ? record.xy : record.zw;
    uint splitter = words.y & 0xfffu;
    return StoredSegment(
        first + (words.x & 0xffffu), first + (words.x >> 16), words.y >> 12 & 3u, splitter != 0u, first + splitter,
        words.y >> 14 & 31u, words.y >> 19 & 31u, words.y >> 24);
}

// `index/far/segment.rs` packs it.
struct FarSegment {
    ivec2 start; // These two are on the grid.
    ivec2 step;
    uint level;
    uint weight_code; // `visible_segment.glsl` decodes these two.
    uint spread_code;
    uint tint;
    uvec2 along; // The length along the source line at each end, in cells.
};

// A segment of a tinted class has its tint in place of the detour.
FarSegment unpack_far_segment(uvec4 record, bool is_tinted) {
    uint level = record.z >> 28 | (record.w & 1u) << 4;
    ivec2 step = ivec2(record.z << 20, record.z << 8) >> 20 << level;
    uint detour_or_tint = record.w >> 10 & 0x7fu;
    float detour_root = is_tinted ? 0.0 : float(detour_or_tint) / 127.0;
    uint along = record.w >> 17 << 3 << level;
    uint along_step = uint(min(length(vec2(step)) * (1.0 + 3.0 * detour_root * detour_root), 2e9));
    return FarSegment(
        ivec2(record.xy), step, level, record.w >> 1 & 0x1ffu, record.z >> 24 & 0xfu, is_tinted ? detour_or_tint : 0u,
        uvec2(along, along + along_step));
}

struct TreeNode {
    ivec2 low; // The box around all segments beneath it, on the grid.
    ivec2 high;
    uint first; // The address of its first child or NO_PAGE, or for a cluster that of its segments.
    uint count; // Its children, or for a cluster its segments.
    uint group; // All segments beneath it are of this group, and so have one pen.
    bool is_far;
    bool is_rough; // Whether its far segments stand for rough lines.
    uint level; // The level of its far segments, or the highest end level among its exact ones.
    // The largest error code among the generators, and the smallest among the splitters. A segment with no generator
    // counts as the largest code of all, and one with no splitter as code 0.
    uint max_generator_error_code;
    uint min_splitter_error_code;
    float overhang; // The generators' discs and the splitters stick out of the box by no more than this many cells.
    uint rough_from; // The highest among its exact segments.
};

// The roots of the lines have this address, and they are no node's children.
const uint NO_PAGE = 0u;
const uint NODE_RECORDS = 2u;

TreeNode unpack_tree_node(uvec4 box, uvec4 rest) {
    uint kind = rest.y >> 16 & 0xffu;
    return TreeNode(
        ivec2(box.xy), ivec2(box.zw), rest.x, rest.y & 0xffu, rest.y >> 8 & 0xffu, kind >= 2u, kind == 3u,
        rest.y >> 24, rest.z & 0xffffu, rest.z >> 16, exp2(float(rest.w & 0xffu) / 8.0), rest.w >> 8 & 0xffu);
}

// A node that `cull` has kept.
struct Survivor {
    uint first; // These three are the node's own.
    uint count;
    uint group;
    uvec2 bin_corner; // These two are the `BinSet` that it may show in.
    uvec2 bin_mask;
};

STATIC_ASSERT(counts_and_groups_fit_seven_bits, CLUSTER_SEGMENTS < 128u && FAN_OUT < 128u && MAX_PENS <= 128u);
// Each coordinate of `bin_corner` is less than this.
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
