// Tests which parts of a *tile* (4x4 pixels) a line segment may colour: its *back*, of the farther
// pixels, its *front*, or both. The answer errs only towards yes. A caller works out `tile_ground`
// once for the tile, `reach_in` once for each *class* (a kind of line, whose `Pen` holds its
// width), and `parts_touched` for each segment.
//
// A *far* segment belongs to one *far level*, a thinned copy of the lines that pixels draw within a
// range of depths. A *piece* is a segment whose coordinates are pixels.

#ifndef TILE_REACH_GLSL
#define TILE_REACH_GLSL

#include "binned/extent.glsl"
#include "binned/far_levels.glsl"
#include "binned/visible_segment.glsl"

// A pixel's depth, as the pixel works it out, is within this share of its tile's range.
const float DEPTH_ROUNDING = 1e-5;

// No pixel's far level is lower than this, since a level is the exponent of a float.
const int BEFORE_ALL_LEVELS = -128;

struct TileGround {
    vec2 middle; // Pixels.
    Extent back;
    Extent front;
    // The *scale* of a pixel, the metres that it spans, lies between these two times its depth.
    vec2 scales_at_depth_1;
};

TileGround tile_ground(BinDepths depths, uvec2 tile) {
    vec2 middle = (vec2(ivec2(tile)) + 0.5) * float(TILE);
    vec2 image = on_image_plane(middle);
    // A scale grows with the length of the pixel's ray, which differs from that of the middle one
    // by less than three pixels' worth.
    vec2 ray_lengths = sqrt(1.0 + dot(image, image)) + vec2(-3.0, 3.0) * frame.inverse_focal;
    return TileGround(
        middle, extent_of(depths.back, tile), extent_of(depths.front, tile),
        max(ray_lengths, 0.0) * frame.inverse_focal);
}

// The ground on which a segment of one class can colour one part of a tile.
struct PartReach {
    Extent extent; // A width in pixels has been added to this,
    float radius; // and one in metres is here.
    ivec2 levels; // The first and the last far level that the part's pixels draw.
};

PartReach reach_in(Extent extent, vec2 scales_at_depth_1, Pen pen) {
    vec2 scales = extent.depths * scales_at_depth_1;
    float radius = grown_radius(pen, scales.y) * fade_factor(pen, scales.x);
    // A class that has faded out reaches nothing.
    if (radius == 0.0) extent.middle = vec2(NOWHERE_NEAR);
    if (pen.in_pixels) extent.half_size += abs(ray_step()) * (radius * extent.depths.y);
    FarLevel nearest = far_level_at(extent.depths.x * (1.0 - DEPTH_ROUNDING), pen);
    FarLevel farthest = far_level_at(extent.depths.y * (1.0 + DEPTH_ROUNDING), pen);
    ivec2 levels = ivec2(nearest.level - int(nearest.opacity < 1.0), farthest.level);
    if (extent.middle.x == NOWHERE_NEAR) levels = ivec2(-BEFORE_ALL_LEVELS, BEFORE_ALL_LEVELS);
    return PartReach(extent, pen.in_pixels ? 0.0 : radius, levels);
}

struct TileReach {
    vec2 middle; // Pixels.
    PartReach back;
    PartReach front;
    ivec2 levels; // The first and the last far level that any pixel of the tile draws.
};

TileReach reach_in(TileGround ground, Pen pen) {
    PartReach back = reach_in(ground.back, ground.scales_at_depth_1, pen);
    PartReach front = reach_in(ground.front, ground.scales_at_depth_1, pen);
    ivec2 levels = ivec2(min(back.levels.x, front.levels.x), max(back.levels.y, front.levels.y));
    return TileReach(ground.middle, back, front, levels);
}

// The first and the last far level at which a segment is drawn. A far segment has one, and an exact
// one all before its end level.
ivec2 levels_of(VisibleSegment segment) {
    int last = int(segment.end_level) - 1;
    return ivec2(segment.is_far ? last : BEFORE_ALL_LEVELS, last);
}

// Whether all pixels of a tile draw a segment in full, whatever far level each has.
bool is_drawn_throughout(VisibleSegment segment, TileReach reach) {
    ivec2 levels = levels_of(segment);
    return !HAS_FAR_LEVELS || levels.x <= reach.levels.x && levels.y >= reach.levels.y;
}

bool touches_part(VisibleSegment visible, PartReach part) {
    GroundSegment segment = visible.ground;
    vec2 end = segment.start + segment.step;
    float margin = part.radius + (HAS_FAR_LEVELS ? half_spread_of(visible) : 0.0);
    bool boxes_meet =
        box_meets(min(segment.start, end), max(segment.start, end), margin, part.extent);
    bool is_near = line_meets(segment.start, segment.step, margin, part.extent);
    bool is_in_sweep = sweep_meets(segment.start, end, margin, part.extent);
    ivec2 levels = levels_of(visible);
    bool is_drawn = !HAS_FAR_LEVELS || levels.y >= part.levels.x && levels.x <= part.levels.y;
    return boxes_meet && is_near && is_in_sweep && is_drawn;
}

// Whether a piece's stroke may colour a pixel of the tile with this middle.
bool piece_touches(VisibleSegment visible, vec2 middle, Pen pen) {
    // From a tile's middle to the centre of a corner pixel. 0.7072 is sqrt(1 / 2), rounded up.
    const float TO_CORNER_PIXEL = 0.7072 * float(TILE - 1u);
    GroundSegment piece = visible.ground;
    float radius = traced_radius(pen, extras_of(pen), visible.piece_scale) * widening_of(visible);
    float reach = radius + PIECE_MARGIN + TO_CORNER_PIXEL;
    vec2 offset = middle - piece.start;
    float foot = dot(offset, piece.step) / max(dot(piece.step, piece.step), 1e-12);
    offset -= clamp(foot, 0.0, 1.0) * piece.step;
    return dot(offset, offset) <= reach * reach;
}

// Whether a segment may colour the back (x) and the front (y). A piece lies on the screen, and so
// over both.
bvec2 parts_touched(VisibleSegment segment, TileReach reach, Pen pen) {
    if (segment.is_piece) return bvec2(piece_touches(segment, reach.middle, pen));
    return bvec2(touches_part(segment, reach.back), touches_part(segment, reach.front));
}

#endif
