// The pyramid nodes that may see a node of the cluster tree, as a mask of 64 bits.
//
// A coarse window is the top level, row by row. A fine one is any 8x8 nodes of the level below: bit (y % 8, x % 8).
// Most clusters fit a fine one, and their segments then skip a level of binning.

#include "sight.glsl"

struct Window {
    bool is_fine;
    uvec2 corner;
    uvec2 mask;
};

uvec2 bit_at(uint index) {
    return uvec2(index < 32u, index >= 32u) << (index & 31u);
}

uint level_of(Window window) {
    return bins.top_level - uint(window.is_fine);
}

// Removes the window's first node, and returns it.
uvec2 take_node(inout Window window, out uvec2 bit) {
    uint index = window.mask.x != 0u ? findLSB(window.mask.x) : 32 + findLSB(window.mask.y);
    bit = bit_at(index);
    window.mask ^= bit;
    if (window.is_fine) return window.corner + (uvec2(index, index >> 3) - window.corner & 7u);
    uint row = uint((float(index) + 0.5) / float(bins.top.z));
    return uvec2(index - row * bins.top.z, row);
}

Reach reach_within(Pen pen, Window window) {
    float pixels = pixels_of(level_of(window));
    return reach_within(pen, vec2(window.corner) * pixels, window.is_fine ? vec2(8.0 * pixels) : 2.0 * frame.half_size);
}

// Leaves the nodes that may see a shape.
Window narrowed(Window window, Shape shape, Reach reach) {
    float pixels = pixels_of(level_of(window));
    Probe probe = probe_of(shape, reach.margin, pixels);
    uvec4 level = window.is_fine ? bins.below_top : bins.top;
    uvec2 seeing = uvec2(0u), bit;
    if (window.mask != uvec2(0u)) do {
        uvec2 node = take_node(window, bit);
        if (any(meets(range_along(probe, middle_ray(node, pixels), reach.range), slabs_of(level, node)))) seeing |= bit;
    } while (window.mask != uvec2(0u));
    return Window(window.is_fine, window.corner, seeing);
}

// The fine window of a shape if it has one, and else the coarse one.
Window finest(Window coarse, Shape shape, Pen pen) {
    uvec2 low = uvec2(~0u), high = uvec2(0u), mask = uvec2(0u), bit;
    float pixels = pixels_of(bins.top_level);
    Window left = coarse;
    if (left.mask != uvec2(0u)) do {
        uvec2 node = take_node(left, bit);
        Reach reach = reach_within(pen, vec2(node) * pixels, vec2(pixels));
        uint children = children_that_see(shape, reach, node, bins.below_top, pixels / TILE);
        if (children == 0u) {
            coarse.mask ^= bit;
            continue;
        }
        uint columns = (children | children >> 4 | children >> 8 | children >> 12) & 15u;
        low = min(low, node * TILE + uvec2(findLSB(columns), findLSB(children) / TILE));
        high = max(high, node * TILE + uvec2(findMSB(columns), findMSB(children) / TILE));
        uint rows = (children & 0xfu | (children & 0xf0u) << 4 | (children & 0xf00u) << 8 | (children & 0xf000u) << 12);
        mask |= uvec2(node.y % 2u == 0u, node.y % 2u == 1u) * (rows << node.x % 2u * TILE);
    } while (left.mask != uvec2(0u));
    return all(lessThan(high - low, uvec2(8u))) && all(lessThan(low, uvec2(256u))) ? Window(true, low, mask) : coarse;
}
