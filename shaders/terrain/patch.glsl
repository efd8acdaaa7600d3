// A square of PATCH_QUADS by PATCH_QUADS quads of the terrain mesh. `ground/mesh.rs` packs it.

#ifndef PATCH_GLSL
#define PATCH_GLSL

struct Patch {
    ivec2 corner; // The lattice point at its south-west.
    int level; // A quad's side is 2 to this power of lattice steps.
};

Patch unpack_patch(uvec4 record) {
    return Patch(ivec2(record.xy), int(record.z));
}

#endif
