// A *patch* is a square of PATCH_QUADS by PATCH_QUADS quads of the terrain's mesh. For each frame
// the host chooses patches from a quadtree, larger ones farther from the eye, and packs each into
// one record (uvec4). `terrain.vert` draws one instance for each.
//
// Vertices lie on the *lattice*, an integer grid that is a few times finer than the height samples.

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
