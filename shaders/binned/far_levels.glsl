// Chooses the far level that a pixel draws, and finds the depths at which a segment is drawn. The
// fragment shader of the lines uses the first, and the passes that cull and bin use the second.
//
// From afar a road network is millions of segments that are smaller than a pixel. A *far level* is
// a thinned copy of the lines for one octave of distance: level n strays from the source by 2^n
// times the error of level 0. Its *far segments* replace some of the *exact* ones. A pixel takes
// the coarsest level within the *allowed error* at its depth, which is usually the metres of half a
// pixel. It draws that level's far segments with the exact segments that are left. Nearer than
// level 0, all is exact.
//
// Each level is thus a whole picture of the map, and the choice is the pixel's own, so no gap can
// open between levels. A level fades in over the finer one before it.
//
// A segment's *end level* is the first far level at which it is no longer drawn. A `Pen` holds the
// width of a class of lines.

#ifndef FAR_LEVELS_GLSL
#define FAR_LEVELS_GLSL

#include "binned/depth_range.glsl"
#include "tone/octaves.glsl"

// A far level has faded in once the allowed error is this many times its own. The value is tuned,
// and small since a pixel within the fade draws both levels.
const float FADED_IN = 1.08;

// A shader lowers this factor on the allowed error to get finer far levels, for prefetching.
float far_error_share = 1.0;

// *Hairlines*, under a quarter of a pixel wide, are too faint to show their exact course, so those
// that are not drawn as a tone take coarser levels. Returns the inverse of the depth at which a
// pen's lines become such, or 0 for never. Beyond it their allowed error grows with the square of
// the depth, up to MOST_HAIRLINE_ERROR times the usual one.
float inverse_hairline_depth(Pen pen) {
    return pen.in_pixels ? 0.0 : frame.hairline_radius_per_depth / (pen.most_radius + 1e-20);
}

// The far level that a pixel draws.
struct FarLevel {
    int level; // Negative where all is exact.
    float opacity; // How far the level has faded in. The finer level before it has the rest.
};

// `depth` is in metres along the camera's axis.
FarLevel far_level_at(float depth, Pen pen) {
    if (!HAS_FAR_LEVELS) return FarLevel(-1, 1.0);
    float for_hairlines =
        clamp(depth * inverse_hairline_depth(pen), 1.0, float(MOST_HAIRLINE_ERROR));
    // `units` is the allowed error over that of level 0. The float's exponent is the level, and its
    // mantissa, from 1 to 2, says how far the pixel is into that level's range.
    float units = depth * frame.far_units_per_depth * for_hairlines;
    int bits = floatBitsToInt(min(units, FADED_IN * float(1u << frame.last_far_level)));
    float mantissa = intBitsToFloat(bits & 0x7fffff | floatBitsToInt(1.0));
    return FarLevel((bits >> 23) - 127, min((mantissa - 1.0) * (1.0 / (FADED_IN - 1.0)), 1.0));
}

// An exact segment is drawn at all levels before its end level, and a far one at the last of those.
bool is_in_far_level(bool is_far, uint end_level, int level) {
    return is_far ? level + 1 == int(end_level) : level < int(end_level);
}

// The depths at which the allowed error is `units` times that of level 0. This inverts the rule of
// `far_level_at`, for two values at once.
vec2 depths_at(vec2 units, Pen pen) {
    vec2 usual = units / (frame.far_units_per_depth * far_error_share);
    // A hairline gets there sooner, at this share of the usual depth.
    vec2 share = inversesqrt(usual * inverse_hairline_depth(pen) + 1e-20);
    return usual * clamp(share, 1.0 / float(MOST_HAIRLINE_ERROR), 1.0);
}

// The inverse depths at which pixels draw a segment: until its end level or its tone has faded in,
// and for a far segment only from where its own level starts.
DepthRange drawn_depths(bool is_far, uint end_level, Pen pen) {
    if (!HAS_FAR_LEVELS) return ALL_DEPTHS;
    // A far segment's own level is the one before its end level, and so starts at half of its
    // error.
    vec2 depths = depths_at(vec2(0.5, FADED_IN) * float(1u << end_level), pen);
    // A pixel chooses by the depth of its centre, and meets a line up to a pixel from there. The
    // slack allows for ground that is foreshortened 16 times. Beyond that, a pixel can miss the rim
    // of a level that has nearly faded out.
    float slack = 1.0 + 16.0 * frame.inverse_focal;
    float far = end_level > frame.last_far_level ? 0.0 : 1.0 / (depths.y * slack);
    far = max(far, inverse_tone_depth(pen) * far_error_share / (TONE_FADED_IN * slack));
    return depth_range(far, is_far ? slack / depths.x : 3e38);
}

#endif
