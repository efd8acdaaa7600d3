// What `hairlines.vert` and `hairlines.frag` know of the tone that they draw. It has an image for
// each *band*, a run of octaves in which the same classes are hairlines. `octaves.glsl` describes
// octaves.

#ifndef HAIRLINE_TONE_GLSL
#define HAIRLINE_TONE_GLSL

#include "tone/octaves.glsl"

layout(push_constant) uniform HairlineTone {
    vec2 at_eye; // The eye's place, in cells of the map's grid from the tone's south-west corner.
    vec2 size; // The cells from there to the north-east corner.
    uint band_starts; // A bit for each octave at which a band starts.
    // Each band has a sheet for each octave, and the bands lie from the last to the first. This is
    // the sheet after them all.
    uint sheets_end;
};

// Whether a pixel with these units is far enough away to show the tone.
bool is_in_any_band(float units) {
    return units >= power_of_two(findLSB(band_starts));
}

#endif
