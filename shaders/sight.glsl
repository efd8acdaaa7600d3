// Whether a segment, or a box of them, can colour a pyramid node. The includer declares the array `pyramid`.
//
// A ground point p shows where the ray is p times its nearness. So a strip of ground and a range of rays, both taken
// along one axis, agree only within a range of nearness. The test narrows that range along x, along y and across the
// segment, and looks whether the node's slabs meet what is left.

#include "pen.glsl"
#include "slabs.glsl"
#include "surface.glsl"

// Lies along x and y and across the segment. For a box the normal is zero.
struct Shape {
    vec2 low;
    vec2 high;
    vec2 normal;
    float offset;
};

Shape shape_of(vec4 segment) {
    vec2 end = segment.xy + segment.zw;
    vec2 normal = segment.wz * vec2(1, -1) * inversesqrt(max(dot(segment.zw, segment.zw), 1e-30));
    return Shape(min(segment.xy, end), max(segment.xy, end), normal, dot(normal, segment.xy));
}

// How far from its centre line a pen can colour. The three parts add up.
struct Margin {
    float metres;
    float pixels; // On the screen.
    float rays; // On the ground, in metres for each metre of depth.
};

// The inverses of a strip's two sides.
vec2 strip(float low, float high, float margin) {
    vec2 sides = vec2(low - margin, high + margin);
    return 1.0 / mix(sides, vec2(-1e-12, 1e-12), lessThan(abs(sides), vec2(1e-12)));
}

// Narrows `range` to where the strip meets the rays within `spread` of `ray`.
ivec2 narrowed(ivec2 range, vec2 strip, float ray, float spread) {
    ivec2 limits = floatBitsToInt((ray + vec2(spread, -spread)) * strip);
    range = strip.x > 0.0 ? ivec2(range.x, min(range.y, limits.x)) : ivec2(max(range.x, limits.x), range.y);
    return strip.y > 0.0 ? ivec2(max(range.x, limits.y), range.y) : ivec2(range.x, min(range.y, limits.y));
}

bvec2 meets(ivec2 range, ivec4 slabs) {
    return lessThan(max(slabs.xz, range.x), min(slabs.yw, range.y));
}

// A shape made ready for tests against nodes of one size.
struct Probe {
    vec2 x_strip;
    vec2 y_strip;
    vec2 normal_strip;
    vec2 normal;
    vec3 spread; // Of a node's rays around its middle one: along x, y and the normal.
};

Probe probe_of(Shape shape, Margin margin, float node_pixels) {
    // The small extras cover rounding.
    vec2 spread = abs(ray_step()) * (0.5 * node_pixels + margin.pixels + 0.02) + 2e-7;
    return Probe(
        strip(shape.low.x, shape.high.x, margin.metres),
        strip(shape.low.y, shape.high.y, margin.metres),
        strip(shape.offset, shape.offset, margin.metres),
        shape.normal,
        vec3(spread, dot(abs(shape.normal), spread)) + margin.rays);
}

ivec2 range_along(Probe probe, vec2 ray, vec2 whole) {
    ivec2 range = narrowed(floatBitsToInt(whole), probe.x_strip, ray.x, probe.spread.x);
    range = narrowed(range, probe.y_strip, ray.y, probe.spread.y);
    return narrowed(range, probe.normal_strip, dot(probe.normal, ray), probe.spread.z);
}

ivec4 slabs_of(uvec4 level, uvec2 node) {
    return ivec4(RECORD(pyramid, node_record(level, node)));
}

// The ray through the middle of a node.
vec2 middle_ray(uvec2 node, float node_pixels) {
    return ray_through(on_image_plane((vec2(node) + 0.5) * node_pixels)).xy;
}

// What holds for a pen all over a part of the screen, before the distance is known.
struct Reach {
    Margin margin;
    vec2 range; // Beyond it the pen has faded out.
    vec2 scale_times_nearness; // The least and the most.
};

Reach reach_within(Pen pen, vec2 corner, vec2 size) {
    Margin margin = pen.in_pixels ? Margin(0.0, grown_radius(pen, 1.0), 0.0) : Margin(pen.radius, 0.0, 0.0);
    if (!HAS_DYNAMIC_WIDTHS) return Reach(margin, vec2(0.0, 3e38), vec2(0.0));

    // A pixel's scale is its ray's length over the nearness of its centre, which may lie a little beside the range.
    vec2 middle = abs(on_image_plane(corner + 0.5 * size)), extent = 0.5 * size * frame.inverse_focal;
    vec2 inner = max(middle - extent, 0.0), outer = middle + extent;
    float slack = most_stretch() * frame.inverse_focal * 1.42 * (0.5 + margin.pixels);
    vec2 ray_lengths = sqrt(1.0 + vec2(dot(inner, inner), dot(outer, outer)));
    vec2 scale_times_nearness = ray_lengths * frame.inverse_focal * vec2(max(1.0 - slack, 0.0), 1.0 + slack);
    // Growth keeps a line at `min_pixels`, so it is bounded on the image plane.
    margin.rays = pen.in_pixels ? 0.0 : pen.least_pixels * scale_times_nearness.y;
    return Reach(margin, vec2(scale_times_nearness.x * pen.fade_rate, 3e38), scale_times_nearness);
}

// Tightens a reach to what the pen can do for one shape within one node.
Reach refined(Reach reach, Shape shape, Pen pen, ivec4 slabs, vec2 ray, float node_pixels) {
    if (!HAS_DYNAMIC_WIDTHS) return reach;
    ivec2 range = range_along(probe_of(shape, reach.margin, node_pixels), ray, reach.range);
    bvec2 met = meets(range, slabs);
    ivec4 seen = mix(NO_RANGE.xyxy, slabs, met.xxyy);
    reach.range = intBitsToFloat(ivec2(max(range.x, min(seen.x, seen.z)), min(range.y, max(seen.y, seen.w))));
    if (pen.in_pixels) return reach;

    vec2 scales = reach.scale_times_nearness / max(reach.range.yx, 1e-20);
    float left = faded(pen, scales.x), grown = grown_radius(pen, scales.y);
    // Towards the horizon one radius on the ground would be far too wide for the node's near end.
    bool is_even = grown <= 2.0 * grown_radius(pen, scales.x);
    reach.margin = is_even ? Margin(grown * left, 0.0, 0.0) : Margin(pen.radius * left, 0.0, reach.margin.rays * left);
    return reach;
}

uvec2 child_of(uvec2 node, uint index) {
    return node * TILE + uvec2(index % TILE, index / TILE);
}

// A bit for each child of a node, row by row. `level` is the children's.
uint children_that_see(Shape shape, Reach reach, uvec2 node, uvec4 level, float child_pixels) {
    Probe probe = probe_of(shape, reach.margin, child_pixels);
    vec2 first_ray = middle_ray(node * TILE, child_pixels), step = ray_step() * child_pixels;
    uint first = node_record(level, node * TILE), seeing = 0u;
    [[unroll]] for (uint index = 0u; index < TILE * TILE; index++) {
        uvec2 child = child_of(uvec2(0u), index);
        ivec4 slabs = ivec4(RECORD(pyramid, first + index));
        if (any(meets(range_along(probe, first_ray + vec2(child) * step, reach.range), slabs))) seeing |= 1u << index;
    }
    return seeing;
}
