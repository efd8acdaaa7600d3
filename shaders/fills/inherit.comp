#version 460
// Hands the winding numbers of the filled polygons one level down the pyramid of *bins*, squares of
// the screen with 4x4 children each. It is dispatched with each level of `fill_bin.comp`. An
// invocation takes one child.
//
// A *winding number* is the signed count of the rings around a place, and is not zero inside a
// polygon. There is one for each *slot*, a class of polygons that shows. A bin has the numbers at
// two *anchors*: places in the farther and the nearer part of its ground, the *back* and the
// *front*. They share one word in the bin's *row* of `words`, and unpack to x and y.
// `fill_bin.comp` adds to a child's numbers the edges that lie between its parent's anchors and its
// own. This pass adds the parent's numbers. Both only add, with atomics, so the two run side by
// side.
//
// Reads:  the depth pyramid, which says in which part of the parent each part of the child lies,
//         and the parent's numbers in `words`.
// Writes: the child's numbers in `words`.

#include "fills/anchors.glsl"
#include "fills/fill_words.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

READ_SCALAR_RECORDS(2, 0, depth_pyramid);
UPDATE_WORDS(2, 1, words);

layout(push_constant) uniform PyramidStep {
    uint level; // The pyramid level of the parents. It counts up from the smallest bins.
};

void main() {
    uvec2 bin = gl_GlobalInvocationID.xy;
    if (is_outside(bin, pyramid_levels[level - 1u])) return;
    uint record = pyramid_record(pyramid_levels[level - 1u], bin);
    uint parent = pyramid_record(pyramid_levels[level], bin / CHILDREN_A_SIDE);
    BinDepths parent_depths = unpack_bin_depths(RECORD(depth_pyramid, parent));
    bvec2 from_front = are_in_front_of(
        parent_depths, unpack_bin_depths(RECORD(depth_pyramid, record)));
    for (uint slot = 0u; slot < fill_frame.slot_count; slot++) {
        // A bin of the top level has no parent. It holds only its differences from the *root
        // anchor*, a place under the eye, so the numbers of that are added here.
        uint at_root = level == binning.top_level
            ? LOAD_WORD(words, windings_word(ROOT_ROW, slot))
            : 0u;
        ivec2 of_parent =
            unpack_windings(at_root + LOAD_WORD(words, windings_word(row_of(parent), slot)));
        uint inherited = pack_windings(mix(of_parent.xx, of_parent.yy, from_front));
        if (inherited != 0u) ATOMIC(Add, words, windings_word(row_of(record), slot), inherited);
    }
}
