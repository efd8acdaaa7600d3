#version 460
// The deferred pass of `binned`. A pixel goes through its tile's segments class by class from the top, takes the ink of
// each class's lines together, and stops once it is opaque. `list_records.glsl` describes the lists.

#include "binned/far_levels.glsl"
#include "binned/list_records.glsl"
#include "binned/overfull_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/union.glsl"
#include "common/bits.glsl"
#include "common/haze.glsl"

READ_RECORDS(1, 1, lists);
layout(set = 1, binding = 2) uniform usampler2D surfaces;
READ_WORDS(1, 3, list_words);

#include "common/continuity.glsl"

// Writes how many segments the pixel fetched, in place of its colour.
layout(constant_id = 9) const bool COUNTS_TESTS = false;
layout(constant_id = 10) const bool HAS_OVERFULL_LISTS = false;

layout(location = 0) flat in uvec4 tile_record; // A packed `OccupiedTile`.
layout(location = 0) out vec4 color;

// A pixel may go through a class's list several times: for its layer, for the layer before if that is still fading out,
// and for the pieces of traced lines.
const uint OWN_LAYER = 0u;
const uint LAYER_BEFORE = 1u;
const uint PIECES = 2u;
// How many rows beneath a piece its crest is looked for, at most.
const float MOST_OVERHANG = 16.0;

// One such round.
struct Round {
    Pen pen;
    PenExtras extras;
    bool is_of_pieces;
    int level;
    Pixel pixel;
    LocalPen local;
};

// What a pixel has found in it.
struct Findings {
    Nearest nearest;
    Tally tally;
    bool is_new; // Whether the layer before has other segments.
    bool has_pieces;
};

void test_entries(inout Findings found, uint first_entry, uint mask, Round round) {
    if (mask != 0u) do {
        uint entry = first_entry + (lowest_bit(mask) << uint(round.pen.dashed));
        VisibleSegment segment = unpack_visible_segment(RECORD(lists, entry));
        uvec2 along = round.pen.dashed ? unpack_segment_ends(RECORD(lists, entry + 1u)).along : uvec2(0u);
        bool is_present = is_in_layer(segment.is_far, segment.end_level, round.level);
        found.is_new = found.is_new || segment.is_far || !is_present;
        found.has_pieces = found.has_pieces || segment.is_piece;
        if (is_present && segment.is_piece == round.is_of_pieces) {
            LocalPen local = pen_for(segment, round.pen, round.extras, round.local);
            keep_nearest(found.nearest, candidate(segment.ground, along, round.pixel, local));
            add_to(found.tally, tally_of(segment, round.pixel, round.pen, local));
        }
        mask &= mask - 1u;
    } while (mask != 0u);
}

// A bit for each entry of a batch that may be in a layer.
uint entries_in_layer(TileBatch batch, int level) {
    if (!HAS_FAR_LEVELS) return ~0u;
    return (level & 1) == 0 ? ~batch.odd_levels : batch.has_exact ? ~0u : batch.odd_levels;
}

Coat coat_of(Findings found, Round round, TileBatch last_batch, Surface surface) {
    Pen pen = round.pen;
    LocalPen local = pen_for(record_of(found.nearest), pen, round.extras, round.local);
    vec2 to_line;
    Ink ink = ink_of_union(found.nearest, found.tally, round.pixel, pen, local, to_line);
    if (pen.in_pixels && !round.is_of_pieces) ink.cover *= continuity(gl_FragCoord.xy, surface, to_line);
    bool is_cap = is_in_cap(found.nearest, round.pixel, pen, local);
    uvec2 tints = found.tally.tints;
    if (HAS_OVERFULL_LISTS && last_batch.is_overfull) {
        uint words = pixel_words(last_batch.odd_levels, uvec2(gl_FragCoord.xy));
        ink = unpack_ink(WORD(list_words, words + INK_WORD));
        tints = uvec2(WORD(list_words, words + TINT_WORDS), WORD(list_words, words + TINT_WORDS + 1u));
        is_cap = false;
    }
    return coat_of(ink, tints, is_cap, pen, round.extras);
}

// A piece of a traced line reaches over the crest that it lies on, and has the haze of that and not of what is behind.
float inverse_depth_of_pieces() {
    float row = min(gl_FragCoord.y + min(frame.widest_reach + 2.0, MOST_OVERHANG), 2.0 * frame.half_size.y - 1.0);
    float beneath = SURFACE_AT(surfaces, vec2(gl_FragCoord.x, row)).inverse_depth;
    float nearest = max(beneath, SURFACE_AT(surfaces, gl_FragCoord.xy).inverse_depth);
    return nearest > 0.0 ? nearest : 1.0;
}

void main() {
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    // Only the pieces of traced lines reach into the sky. It gets a depth, so that all numbers stay finite.
    bool shows_sky = is_sky(surface);
    if (shows_sky && !HAS_TRACES) discard;
    if (HAS_TRACES && shows_sky) surface = Surface(1.0, vec2(0.0));
    Pixel on_ground = pixel_at(gl_FragCoord.xy, surface);
    OccupiedTile tile = unpack_occupied_tile(tile_record);
    bool is_in_front = floatBitsToInt(surface.inverse_depth) > tile.parting;

    Coats coats = NO_COATS;
    uint tests = 0u;
    uint class_index = tile.first_class;
    uint first_batch = tile.first_batch;
    uint purpose = OWN_LAYER;
    Coat of_earlier_rounds = NO_COAT;
    bool shows_pieces = false;
    do {
        Pen pen = pen_of(class_index);
        bool has_only_pieces = HAS_TRACES && unpack_tile_batch(RECORD(lists, first_batch)).has_only_pieces;
        bool is_of_pieces = HAS_TRACES && (purpose == PIECES || shows_sky || has_only_pieces);
        Pixel pixel = is_of_pieces ? on_the_screen(gl_FragCoord.xy) : on_ground;
        Layer layer = layer_at(1.0 / surface.inverse_depth, pen);
        int level = layer.level - int(purpose == LAYER_BEFORE);
        Round round = Round(pen, extras_of(pen), is_of_pieces, level, pixel, pen_at(pixel, pen));
        Findings found = Findings(NOTHING_NEAR, EMPTY_TALLY, false, false);
        uint next_batch = first_batch;
        TileBatch batch;
        do {
            batch = unpack_tile_batch(RECORD(lists, next_batch++));
            uint touching = HAS_OVERFULL_LISTS && batch.is_overfull ? 0u : is_in_front ? batch.in_front : batch.in_back;
            uint mask = touching & entries_in_layer(batch, level);
            found.is_new = found.is_new || mask != touching;
            tests += bitCount(mask);
            test_entries(found, tile.first_entry + batch.first_entry, mask, round);
        } while (!batch.is_last_of_class);
        tests += uint(HAS_OVERFULL_LISTS && batch.is_overfull);

        Coat coat = coat_of(found, round, batch, surface);
        if (HAS_FAR_LEVELS && purpose == LAYER_BEFORE) coat = mixed(coat, of_earlier_rounds, layer.opacity);
        if (HAS_TRACES && purpose == PIECES) coat = wider(coat, of_earlier_rounds);
        of_earlier_rounds = coat;
        shows_pieces = shows_pieces || is_of_pieces;
        bool is_fading_in = HAS_FAR_LEVELS && purpose == OWN_LAYER && found.is_new && layer.opacity < 1.0;
        purpose = is_of_pieces ? OWN_LAYER : is_fading_in ? LAYER_BEFORE : found.has_pieces ? PIECES : OWN_LAYER;
        if (purpose == OWN_LAYER) {
            lay_under(coats, coat, round.extras.merge_group);
            class_index = batch.next_class;
            first_batch = next_batch;
        }
    } while (class_index != NO_CLASS && !is_opaque(coats.color));
    float inverse_depth = HAS_TRACES && shows_pieces ? inverse_depth_of_pieces() : surface.inverse_depth;
    color = COUNTS_TESTS ? vec4(tests, 0, 0, 0) : hazed_at(finished(coats), gl_FragCoord.xy, inverse_depth);
}
