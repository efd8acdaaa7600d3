#version 460
// Adds the winding numbers of each bin's anchors to those of its children. An invocation takes one child. It only adds,
// as `fill_bin.comp` does, so the two run side by side.

#include "fills/anchors.glsl"
#include "fills/fill_words.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

READ_RECORDS(2, 0, depth_pyramid);
UPDATE_WORDS(2, 1, words);

layout(push_constant) uniform PyramidStep {
    uint level; // That of the parents.
};

void main() {
    uvec2 bin = gl_GlobalInvocationID.xy;
    if (any(greaterThanEqual(bin, pyramid_levels[level - 1u].size))) return;
    uint record = pyramid_record(pyramid_levels[level - 1u], bin);
    uint parent = pyramid_record(pyramid_levels[level], bin / CHILDREN_A_SIDE);
    BinDepths parent_depths = unpack_bin_depths(RECORD(depth_pyramid, parent));
    bvec2 from_front = are_in_front_of(parent_depths, unpack_bin_depths(RECORD(depth_pyramid, record)));
    for (uint slot = 0u; slot < fill_frame.slot_count; slot++) {
        uint at_root = level == binning.top_level ? LOAD_WORD(words, windings_word(ROOT_ROW, slot)) : 0u;
        ivec2 of_parent = unpack_windings(at_root + LOAD_WORD(words, windings_word(row_of(parent), slot)));
        uint inherited = pack_windings(mix(of_parent.xx, of_parent.yy, from_front));
        if (inherited != 0u) ATOMIC(Add, words, windings_word(row_of(record), slot), inherited);
    }
}
