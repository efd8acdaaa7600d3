// A *sheet* of a tone: one level of a prefiltered image, which is cut into square tiles. The host's
// `sheet_record` packs it into a record of four words.

#ifndef SHEET_GLSL
#define SHEET_GLSL

struct Sheet {
    uint first_tile; // The number of its south-west tile. The others follow row by row.
    ivec2 tiles; // Columns and rows. A sheet that shows nothing has none.
    int level; // A texel's side is 2 to this power, in the tone's units.
    uint stand_in; // The sheet to read in place of a missing tile. The last one names itself.
};

Sheet unpack_sheet(uvec4 record) {
    return Sheet(record.x, ivec2(record.y & 0xffffu, record.y >> 16), int(record.z), record.w);
}

#endif
