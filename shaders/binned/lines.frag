#version 460
// The last pass of the lines: a deferred shader that colours each pixel from the segments near it.
// `lines.vert` starts it on each *tile* of 4x4 pixels that has any. An invocation takes one pixel.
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

#include "binned/far_levels.glsl"
#include "binned/list_records.glsl"
#include "binned/overfull_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/union.glsl"
#include "common/bits.glsl"
#include "common/haze.glsl"

READ_RECORDS(1, 1, lists);
READ_SURFACES(1, 2);
READ_WORDS(1, 3, list_words);

#include "common/continuity.glsl"

// For the heatmap: writes how many segments the pixel fetched, in place of its colour.
layout(constant_id = 9) const bool COUNTS_TESTS = false;
layout(constant_id = 10) const bool HAS_OVERFULL_LISTS = false;

layout(location = 0) flat in uvec4 tile_record; // A packed `OccupiedTile`.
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

// Adds the entries of a mask to `found`. An entry of a dashed class takes two records.
void test_entries(inout Findings found, uint first_entry, uint mask, Scan scan) {
    if (mask != 0u) do {
        uint entry = first_entry + (lowest_bit(mask) << uint(scan.pen.dashed));
        VisibleSegment segment = unpack_visible_segment(RECORD(lists, entry));
        uvec2 along = scan.pen.dashed
            ? unpack_segment_ends(RECORD(lists, entry + 1u)).along
            : uvec2(0u);
        bool is_present = is_in_far_level(segment.is_far, segment.end_level, scan.level);
        found.levels_differ = found.levels_differ || segment.is_far || !is_present;
        found.has_pieces = found.has_pieces || segment.is_piece;
        if (is_present && segment.is_piece == scan.is_of_pieces) {
            LocalPen local = pen_for(segment, scan.pen, scan.extras, scan.local);
            keep_nearest(found.nearest, candidate(segment.ground, along, scan.pixel, local));
            add_sums(found.sums, sums_of_segment(segment, scan.pixel, scan.pen, local));
        }
        mask &= mask - 1u;
    } while (mask != 0u);
}

// A bit for each entry of a batch that may be drawn at a far level, which saves fetching the
// others. An even level needs no far segments of odd levels. An odd level needs only those, unless
// the batch has exact segments too.
uint entries_in_far_level(TileBatch batch, int level) {
    if (!HAS_FAR_LEVELS) return ~0u;
    return (level & 1) == 0 ? ~batch.odd_levels : batch.has_exact ? ~0u : batch.odd_levels;
}

// The colour that a scan gives the pixel. `Ink` is the coverage before it is coloured, and `tints`
// pick the colours of a class whose segments each have their own.
Coat coat_of(Findings found, Scan scan, TileBatch last_batch, Surface surface) {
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
    if (HAS_OVERFULL_LISTS && last_batch.is_overfull) {
        // In the batch of an overfull list, `odd_levels` is where its results start.
        uint words = pixel_words(last_batch.odd_levels, uvec2(floor_to_int(gl_FragCoord.xy)));
        ink = unpack_ink(WORD(list_words, words + INK_WORD));
        tints = uvec2(
            WORD(list_words, words + TINT_WORDS), WORD(list_words, words + TINT_WORDS + 1u));
        is_cap = false;
    }
    return coat_of(ink, tints, is_cap, pen, scan.extras);
}

// The inverse depth for the haze of a pixel that shows pieces. A piece reaches over the crest that
// it lies on, and must have the haze of that crest and not of what is behind it. So this takes the
// nearer of the pixel's own ground and that just over a stroke's radius further down the screen.
// Where both are sky, a depth of 1 m gives next to no haze.
float inverse_depth_of_pieces() {
    float row = min(
        gl_FragCoord.y + min(frame.widest_reach + 2.0, MOST_OVERHANG),
        2.0 * frame.half_size.y - 1.0);
    float beneath = SURFACE_AT(surfaces, vec2(gl_FragCoord.x, row)).inverse_depth;
    float nearest = max(beneath, SURFACE_AT(surfaces, floor_to_int(gl_FragCoord.xy)).inverse_depth);
    return nearest > 0.0 ? nearest : 1.0;
}

void main() {
    Surface surface = SURFACE_AT(surfaces, floor_to_int(gl_FragCoord.xy));
    // Only pieces reach into the sky. There the pixel gets a depth, so that all numbers stay
    // finite.
    bool shows_sky = is_sky(surface);
    if (shows_sky && !HAS_TRACES) discard;
    if (HAS_TRACES && shows_sky) surface = Surface(1.0, vec2(0.0));
    Pixel on_ground = pixel_at(gl_FragCoord.xy, surface);
    OccupiedTile tile = unpack_occupied_tile(tile_record);
    bool is_in_front = floatBitsToInt(surface.inverse_depth) > tile.split_depth;

    Coats coats = NO_COATS;
    uint tests = 0u;
    uint class_index = tile.first_class;
    uint first_batch = tile.first_batch;
    uint purpose = OWN_LEVEL;
    Coat of_earlier_scans = NO_COAT;
    bool shows_pieces = false;
    // Each turn is one scan of one class's batches.
    do {
        Pen pen = pen_of(class_index);
        bool has_only_pieces = HAS_TRACES
            && unpack_tile_batch(RECORD(lists, first_batch)).has_only_pieces;
        bool is_of_pieces = HAS_TRACES && (purpose == PIECES || shows_sky || has_only_pieces);
        Pixel pixel = is_of_pieces ? on_the_screen(gl_FragCoord.xy) : on_ground;
        FarLevel chosen = far_level_at(1.0 / surface.inverse_depth, pen);
        int level = chosen.level - int(purpose == FINER_LEVEL);
        Scan scan = Scan(pen, extras_of(pen), is_of_pieces, level, pixel, pen_at(pixel, pen));
        Findings found = Findings(NOTHING_NEAR, NO_COVERAGE, false, false);
        uint next_batch = first_batch;
        TileBatch batch;
        do {
            batch = unpack_tile_batch(RECORD(lists, next_batch++));
            uint touching = HAS_OVERFULL_LISTS && batch.is_overfull ? 0u
                : is_in_front ? batch.in_front
                : batch.in_back;
            uint mask = touching & entries_in_far_level(batch, level);
            found.levels_differ = found.levels_differ || mask != touching;
            tests += bitCount(mask);
            test_entries(found, tile.first_entry + batch.first_entry, mask, scan);
        } while (!batch.is_last_of_class);
        tests += uint(HAS_OVERFULL_LISTS && batch.is_overfull);

        Coat coat = coat_of(found, scan, batch, surface);
        if (HAS_FAR_LEVELS && purpose == FINER_LEVEL) {
            coat = cross_faded(coat, of_earlier_scans, chosen.opacity);
        }
        // A line in metres is drawn both on the ground and as pieces, and the wider of the two
        // wins.
        if (HAS_TRACES && purpose == PIECES) coat = wider(coat, of_earlier_scans);
        of_earlier_scans = coat;
        shows_pieces = shows_pieces || is_of_pieces;

        // Scan the same class again, or else composite it and go on to the next.
        bool is_fading_in = HAS_FAR_LEVELS
            && purpose == OWN_LEVEL
            && found.levels_differ
            && chosen.opacity < 1.0;
        purpose = is_of_pieces ? OWN_LEVEL
            : is_fading_in ? FINER_LEVEL
            : found.has_pieces ? PIECES
            : OWN_LEVEL;
        if (purpose == OWN_LEVEL) {
            lay_under(coats, coat, scan.extras.merge_group);
            class_index = batch.next_class;
            first_batch = next_batch;
        }
    } while (class_index != NO_CLASS && !is_opaque(coats.color));
    float inverse_depth = HAS_TRACES && shows_pieces
        ? inverse_depth_of_pieces()
        : surface.inverse_depth;
    color = COUNTS_TESTS
        ? vec4(tests, 0, 0, 0)
        : hazed_at(finished(coats), gl_FragCoord.xy, inverse_depth);
}
