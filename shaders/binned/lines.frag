#version 460
// The last pass of the lines: a deferred shader that colours each pixel from the segments near it.
// This is the *exact path*, for the *tiles* of 4x4 pixels that `strips.frag` cannot draw. An
// invocation takes one pixel, which measures each segment by itself.
//
// The surface image `surfaces`, the terrain's G-buffer, gives the pixel's place on the map. The
// pixel goes through its tile's segments by *class* (a kind of line in the style, whose `Pen` holds
// its width), from the topmost down. For each it finds the nearest segment and the coverage of all,
// colours that, and composites it beneath the classes before. It stops once it is opaque. A `Coat`
// is one class's colour in the pixel, and `Coats` all that have been composited.
//
// The segments are *entries* in a list that the 16 tiles of a *block* share. A tile has a chain of
// *batches*, each with masks over up to 32 entries of one class: one mask for the tile's farther
// pixels, its *back*, and one for its *front*. There are three special cases:
//
// - A distant pixel draws a *far level*, a thinned copy of the lines, which its depth chooses. Its
//   *far* segments replace *exact* ones, and it fades in over the finer level before it.
// - A line whose width is measured on the screen may be *traced* there by `trace.comp`. It is then
//   drawn from *pieces*, short segments whose coordinates are pixels.
// - An *overfull* list was too long for this loop, and `overfull.comp` has left its result in
//   `list_words`.
//
// Writes: the lines' premultiplied colour with haze, which is blended over the ground.

#define SHARES_LOADS
#include "common/subgroups.glsl"
#include "binned/far_levels.glsl"
#include "binned/list_records.glsl"
#include "binned/list_words.glsl"
#include "binned/overfull_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/union.glsl"
#include "common/haze.glsl"

READ_SCALAR_RECORDS(2, 1, lists);
READ_SURFACES(2, 2);
READ_WORDS(2, 3, list_words);

#include "common/continuity.glsl"

// For the heatmap: writes how many segments the pixel fetched, in place of its colour.
layout(constant_id = 10) const bool COUNTS_TESTS = false;
layout(constant_id = 11) const bool HAS_OVERFULL_LISTS = false;

layout(location = 0) flat in uvec3 block; // See `lines.vert`.
layout(location = 0) out vec4 color;

// A pixel may scan a class's list up to three times, for these purposes: its own far level, the
// finer level if that is still fading out, and the pieces of traced lines.
const uint OWN_LEVEL = 0u;
const uint FINER_LEVEL = 1u;
const uint PIECES = 2u;
// How many rows beneath a piece its crest is looked for, at most. The value is tuned.
const float MOST_OVERHANG = 16.0;

// The inputs of one scan.
struct Scan {
    Pen pen;
    PenExtras extras;
    uint stride; // The records that each entry takes.
    bool is_of_pieces;
    int level; // The far level. It is negative where all lines are exact.
    Pixel pixel; // On the ground, or for pieces on the screen.
    LocalPen local; // The pen's width at this pixel.
};

// What one scan has found.
struct Findings {
    Nearest nearest; // It gives the dashes, and the colours across the line.
    CoverageSums sums; // These give the share of the pixel that all segments cover together.
    // These two say whether a further scan is worth making.
    bool levels_differ; // Whether the finer far level may have other segments.
    bool has_pieces;
};

// Adds the entries of a mask to `found`.
void test_entries(inout Findings found, uint first_entry, uint mask, Scan scan) {
    uint untested = in_any_lane(mask);
    if (untested != 0u) do {
        uint bit = findLSB(untested);
        uint entry = first_entry + bit * scan.stride;
        VisibleSegment segment = unpack_visible_segment(SCALAR_RECORD(lists, entry));
        uvec2 along = scan.pen.dashed
            ? unpack_segment_ends(SCALAR_RECORD(lists, entry + 1u)).along
            : uvec2(0u);
        bool is_own = (mask & 1u << bit) != 0u;
        bool is_present = is_in_far_level(segment.is_far, segment.end_level, scan.level);
        found.levels_differ = found.levels_differ || is_own && (segment.is_far || !is_present);
        found.has_pieces = found.has_pieces || segment.is_piece;
        if (is_own && is_present && segment.is_piece == scan.is_of_pieces) {
            LocalPen local = pen_for(segment, scan.pen, scan.extras, scan.local);
            keep_nearest(found.nearest, candidate(segment.ground, along, scan.pixel, local));
            add_sums(found.sums, sums_of_segment(segment, scan.pixel, scan.pen, local));
        }
        untested &= untested - 1u;
    } while (untested != 0u);
}

bool is_overfull(Batch batch) {
    return HAS_OVERFULL_LISTS && batch.flags == BATCH_IS_OVERFULL && batch.in_back != 0u;
}

// The colour that a scan gives the pixel. `Ink` is the coverage before it is coloured, and `tints`
// pick the colours of a class whose segments each have their own.
Coat coat_of(Findings found, Scan scan, Batch last_batch, Surface surface) {
    Pen pen = scan.pen;
    LocalPen local = pen_for(visible_segment_of(found.nearest), pen, scan.extras, scan.local);
    vec2 to_line;
    Ink ink = ink_of_union(found.nearest, found.sums, scan.pixel, pen, local, to_line);
    // A width in pixels must not reach across a ridge. `continuity` is 0 where the ground breaks
    // off within `to_line`, the step on the screen to the line's middle.
    if (pen.in_pixels && !scan.is_of_pieces) {
        ink.cover *= continuity(gl_FragCoord.xy, surface, to_line);
    }
    // Whether the pixel is in a line's round end, whose border is composited beneath other roads.
    bool is_cap = is_in_cap(found.nearest, scan.pixel, pen, local);
    uvec2 tints = found.sums.tints;
    if (is_overfull(last_batch)) {
        uint words = pixel_words(last_batch.in_front, uvec2(floor_to_int(gl_FragCoord.xy)));
        ink = unpack_ink(WORD(list_words, words + INK_WORD));
        tints = uvec2(
            WORD(list_words, words + TINT_WORDS), WORD(list_words, words + TINT_WORDS + 1u));
        is_cap = false;
    }
    ink.cover *= share_of_segments(pen, 1.0 / surface.inverse_depth);
    return coat_of(ink, tints, is_cap, pen, scan.extras);
}

// The inverse depth for the haze of a pixel that shows pieces. A piece reaches over the crest that
// it lies on, and must have the haze of that crest and not of what is behind it. So this takes the
// nearer of the pixel's own ground and that just over a stroke's radius further down the screen.
// Where both are sky, a depth of 1 m gives next to no haze.
float inverse_depth_of_pieces(float own_inverse_depth) {
    float row = min(
        gl_FragCoord.y + min(frame.widest_reach + 2.0, MOST_OVERHANG),
        2.0 * frame.half_size.y - 1.0);
    float beneath = SURFACE_AT(surfaces, floor_to_int(vec2(gl_FragCoord.x, row))).inverse_depth;
    float nearest = max(beneath, own_inverse_depth);
    return nearest > 0.0 ? nearest : 1.0;
}

// The colour of the pixel at `place`, whose tile's chain starts at `first_batch`.
vec4 color_of_lines(ivec2 place, uint first_batch) {
    Surface own_surface = SURFACE_AT(surfaces, place);
    // Only pieces reach into the sky. There the pixel gets a depth, so that all numbers stay
    // finite.
    bool shows_sky = is_sky(own_surface);
    if (shows_sky && !HAS_TRACES) return vec4(0.0);
    Surface surface = HAS_TRACES && shows_sky ? Surface(1.0, vec2(0.0)) : own_surface;
    Pixel on_ground = pixel_at(gl_FragCoord.xy, surface);
    bool has_strips = IN_FIRST_LANE(block.z) != 0u;

    Coats coats = NO_COATS;
    uint tests = 0u;
    uint purpose = OWN_LEVEL;
    Coat coat = NO_COAT;
    // Whether this pixel needs the present scan, and a later one for pieces.
    bool needs_scan = true;
    bool needs_pieces = false;
    bool shows_pieces = false;
    bool has_more;
    // Each turn is one scan of one class's batches.
    do {
        Pen pen = pen_of(unpack_batch(SCALAR_RECORD(lists, first_batch), 0u).class_index);
        bool is_of_pieces = HAS_TRACES && (purpose == PIECES || shows_sky);
        Pixel pixel = is_of_pieces ? on_the_screen(gl_FragCoord.xy) : on_ground;
        FarLevel chosen = far_level_at(1.0 / surface.inverse_depth, pen);
        int level = chosen.level - int(purpose == FINER_LEVEL);
        uint stride = entry_records(pen, has_strips);
        Scan scan =
            Scan(pen, extras_of(pen), stride, is_of_pieces, level, pixel, pen_at(pixel, pen));
        Findings found = Findings(NOTHING_NEAR, NO_COVERAGE, false, false);
        uint next_batch = first_batch;
        Batch batch;
        do {
            batch = unpack_batch(SCALAR_RECORD(lists, next_batch), next_batch);
            next_batch += batch.rows_to_next * CHILDREN;
            bool is_in_front = floatBitsToInt(surface.inverse_depth) > int(batch.extra);
            uint mask = is_in_front ? batch.in_front : batch.in_back;
            if (is_overfull(batch) || !needs_scan) mask = 0u;
            if (HAS_TRACES && batch.flags == BATCH_HAS_ONLY_PIECES && !is_of_pieces) {
                found.has_pieces = true;
                mask = 0u;
            }
            tests += bitCount(mask) + uint(is_overfull(batch));
            test_entries(found, batch.first_entry, mask, scan);
        } while (batch.class_goes_on);

        Coat of_scan = NO_COAT;
        if (found.nearest.separation < NOTHING_NEAR.separation || is_overfull(batch)) {
            of_scan = coat_of(found, scan, batch, surface);
        }
        if (HAS_FAR_LEVELS && purpose == FINER_LEVEL) {
            of_scan = cross_faded(of_scan, coat, chosen.opacity);
        }
        // A line in metres is drawn both on the ground and as pieces, and the wider of the two
        // wins.
        if (HAS_TRACES && purpose == PIECES) of_scan = wider(of_scan, coat);
        if (needs_scan) coat = of_scan;
        shows_pieces = shows_pieces || is_of_pieces && needs_scan;
        needs_pieces = HAS_TRACES && !is_of_pieces && (needs_pieces || found.has_pieces);

        // Scan the same class again, or else composite it and go on to the next.
        bool is_fading_in = HAS_FAR_LEVELS
            && purpose == OWN_LEVEL
            && !is_of_pieces
            && found.levels_differ
            && chosen.opacity < 1.0;
        purpose = HAS_FAR_LEVELS && in_any_lane(is_fading_in) ? FINER_LEVEL
            : HAS_TRACES && in_any_lane(needs_pieces) ? PIECES
            : OWN_LEVEL;
        needs_scan = purpose == OWN_LEVEL || (purpose == PIECES ? needs_pieces : is_fading_in);
        has_more = purpose != OWN_LEVEL || batch.rows_to_next != 0u;
        if (purpose == OWN_LEVEL) {
            lay_under(coats, coat, scan.extras.merge_group);
            first_batch = next_batch;
        }
    } while (has_more && !is_opaque(coats.color));
    if (COUNTS_TESTS) return vec4(tests, 0, 0, 0);
    float inverse_depth = HAS_TRACES && shows_pieces
        ? inverse_depth_of_pieces(own_surface.inverse_depth)
        : surface.inverse_depth;
    return hazed_at(finished(coats), gl_FragCoord.xy, inverse_depth);
}

void main() {
    ivec2 place = floor_to_int(gl_FragCoord.xy);
    uint tile = tile_in_block(place);
    color = vec4(0.0);
    if ((block.y >> tile & 1u) == 0u) return;
    WITH_SCALAR(batch, block.x + tile, color = color_of_lines(place, batch))
}
