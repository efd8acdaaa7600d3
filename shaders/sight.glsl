// Whether a segment, or a box of them, can colour a pyramid node. The includer declares the array `pyramid`.
//
// A ground point p shows where the ray is p times its nearness. So a strip of ground and a range of rays, both taken
// along one axis, agree only within a range of nearness. The test narrows that range along x, along y and across the
// segment, and looks whether the node's slabs meet what is left.

#include "pen.glsl"
#include "surface.glsl"

// Removes the lowest bit of a 64-bit mask, and returns it as a mask.
uvec2 take_bit(inout uvec2 mask, out uint index) {
    index = mask.x != 0u ? findLSB(mask.x) : 32 + findLSB(mask.y);
    uvec2 bit = uvec2(index < 32u, index >= 32u) << (index & 31u);
    mask ^= bit;
    return bit;
}

uvec2 top_node(uint index) {
    uint row = uint((float(index) + 0.5) / float(bins.top.z));
    return uvec2(index - row * bins.top.z, row);
}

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
vec2 narrowed(vec2 range, vec2 strip, float ray, float spread) {
    vec2 limits = (ray + vec2(spread, -spread)) * strip;
    range = strip.x > 0.0 ? vec2(range.x, min(range.y, limits.x)) : vec2(max(range.x, limits.x), range.y);
    return strip.y > 0.0 ? vec2(max(range.x, limits.y), range.y) : vec2(range.x, min(range.y, limits.y));
}

bvec2 meets(vec2 range, vec4 slabs) {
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

vec2 range_along(Probe probe, vec2 ray, vec2 range) {
    range = narrowed(range, probe.x_strip, ray.x, probe.spread.x);
    range = narrowed(range, probe.y_strip, ray.y, probe.spread.y);
    return narrowed(range, probe.normal_strip, dot(probe.normal, ray), probe.spread.z);
}

// What is known of a shape within one node.
struct Sighting {
    bool is_seen;
    vec2 range; // The nearness at which it can show.
    Margin margin; // One that holds all over the node.
};

Sighting sight(Shape shape, Pen pen, uvec4 level, uvec2 node, float node_pixels) {
    vec4 slabs = uintBitsToFloat(RECORD(pyramid, level.x + node.y * level.y + node.x));
    vec2 image = on_image_plane((vec2(node) + 0.5) * node_pixels);
    Margin margin = pen.in_pixels ? Margin(0.0, grown_radius(pen, 1.0), 0.0) : Margin(pen.radius, 0.0, 0.0);

    // A pixel's scale is its ray's length over the nearness of its centre, which may lie a little beside the range.
    vec2 inner = max(abs(image) - 0.5 * node_pixels * frame.inverse_focal, 0.0);
    vec2 outer = abs(image) + 0.5 * node_pixels * frame.inverse_focal;
    float slack = most_stretch() * frame.inverse_focal * 1.42 * (0.5 + margin.pixels);
    vec2 ray_lengths = sqrt(1.0 + vec2(dot(inner, inner), dot(outer, outer)));
    vec2 scale_times_nearness = ray_lengths * frame.inverse_focal * vec2(max(1.0 - slack, 0.0), 1.0 + slack);

    // The distance is not known yet, but growth is bounded on the image plane.
    vec2 range = vec2(0.0, 3e38);
    if (HAS_DYNAMIC_WIDTHS) {
        range.x = scale_times_nearness.x * pen.fade_rate;
        margin.rays = pen.in_pixels ? 0.0 : pen.least_pixels * scale_times_nearness.y;
    }
    range = range_along(probe_of(shape, margin, node_pixels), ray_through(image).xy, range);
    bvec2 met = meets(range, slabs);
    range.x = max(range.x, min(met.x ? slabs.x : 3e38, met.y ? slabs.z : 3e38));
    range.y = min(range.y, max(met.x ? slabs.y : 0.0, met.y ? slabs.w : 0.0));

    if (HAS_DYNAMIC_WIDTHS && !pen.in_pixels) {
        vec2 scales = scale_times_nearness / max(range.yx, 1e-20);
        float left = faded(pen, scales.x), grown = grown_radius(pen, scales.y);
        // Towards the horizon one radius on the ground would be far too wide for the node's near end.
        bool is_even = grown <= 2.0 * grown_radius(pen, scales.x);
        margin = is_even ? Margin(grown * left, 0.0, 0.0) : Margin(pen.radius * left, 0.0, margin.rays * left);
    }
    return Sighting(any(met), range, margin);
}

// Which of the top level's nodes in `candidates` may see a shape. Bit n stands for node n, row by row.
uvec2 top_nodes_that_see(Shape shape, Pen pen, uvec2 candidates) {
    uvec2 seeing = uvec2(0u);
    while (candidates != uvec2(0u)) {
        uint index;
        uvec2 bit = take_bit(candidates, index);
        if (sight(shape, pen, bins.top, top_node(index), float(bins.top_pixels)).is_seen) seeing |= bit;
    }
    return seeing;
}
