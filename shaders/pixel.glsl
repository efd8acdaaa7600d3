// The pixel function of every method: which segment of a class is nearest to a pixel, and what ink it leaves there.
// A segment is a vec4: the ground position of its start, and the step from there to its end.

#include "pen.glsl"
#include "surface.glsl"

struct Pixel {
    vec2 ground;
    vec2 lean;
    vec2 step; // Ground metres to the next column and row, on a facet that faces the camera.
    vec3 spread; // The xx, xy and yy of J J', for the Jacobian J from the screen to the ground.
    float scale; // Metres per pixel.
};

Pixel pixel_at(vec2 centre, Surface surface) {
    vec2 image = on_image_plane(centre);
    float depth = 1.0 / surface.nearness;
    vec2 ground = ray_through(image).xy * depth;
    vec2 step = ray_step() * depth;
    vec2 x = vec2(step.x, 0.0) - ground.x * surface.lean;
    vec2 y = vec2(0.0, step.y) - ground.y * surface.lean;
    vec3 spread = vec3(dot(x, x), dot(x, y), dot(y, y));
    return Pixel(ground, surface.lean, step, spread, step.x * sqrt(1.0 + dot(image, image)));
}

// A pen at one pixel.
struct Nib {
    float radius; // Metres or pixels, like the pen's.
    vec3 metric;
};

// Distance is measured against the ellipse that the line's radius and the pixel's footprint span together. A plain
// ground distance would pick the wrong segment, and the wrong point on it, where the footprint is long and thin.
Nib nib_at(Pixel pixel, Pen pen) {
    float radius = grown_radius(pen, pixel.scale) * faded(pen, pixel.scale);
    // In units of the pixel's size. The constant keeps the ellipse open on a vertical wall.
    float unit = 1.0 / (pixel.scale * pixel.scale);
    float round_part = (pen.in_pixels ? 0.0 : 3.0 * radius * radius * unit) + 1e-3;
    return Nib(radius, pixel.spread.zyx * vec3(unit, -unit, unit) + vec3(round_part, 0.0, round_part));
}

vec2 weigh(Nib nib, vec2 offset) {
    return nib.metric.xy * offset.x + nib.metric.yz * offset.y;
}

// Where along the segment it is nearest, from 0 to 1.
float foot_on(vec4 segment, Pixel pixel, Nib nib) {
    vec2 weighed = weigh(nib, segment.zw);
    return clamp(dot(pixel.ground - segment.xy, weighed) / max(dot(segment.zw, weighed), 1e-30), 0.0, 1.0);
}

// Only its order means anything.
float separation(vec4 segment, Pixel pixel, Nib nib) {
    vec2 offset = pixel.ground - segment.xy - foot_on(segment, pixel, nib) * segment.zw;
    return dot(offset, weigh(nib, offset));
}

// The nearest segment of one class so far.
struct Nearest {
    float separation;
    uint tie_break;
    vec4 segment;
    uvec2 along; // The length along the source line at its start and end, in cells. Only dashes need it.
};

const Nearest NOTHING_NEAR = Nearest(3e38, 0u, vec4(1e18, 0.0, 0.0, 0.0), uvec2(0u));

// Equally near segments are told apart by what they are, never by their order in a list.
uint tie_break_of(vec4 segment, uvec2 along) {
    uvec4 bits = floatBitsToUint(segment);
    return (bits.x + (bits.y << 7)) ^ (bits.z * 0x9e3779b1u + bits.w) ^ along.x;
}

void consider(inout Nearest nearest, vec4 segment, uvec2 along, Pixel pixel, Nib nib) {
    Nearest next = Nearest(separation(segment, pixel, nib), tie_break_of(segment, along), segment, along);
    bool wins_tie = next.separation == nearest.separation && next.tie_break < nearest.tie_break;
    if (next.separation < nearest.separation || wins_tie) nearest = next;
}

// The share of a square pixel that lies before each of two straight edges, less a half. An edge is `offset` from the
// pixel's centre, and that offset changes by `per_column` and `per_row`.
vec2 share_before(vec2 offset, vec2 per_column, vec2 per_row) {
    vec2 longer = max(max(per_column, per_row), 1e-12);
    vec2 shorter = max(min(per_column, per_row), 1e-4 * longer);
    vec2 reach = min(abs(offset), 0.5 * (longer + shorter));
    vec2 corner = max(reach - 0.5 * (longer - shorter), 0.0);
    return sign(offset) * (reach * shorter - 0.5 * corner * corner) / (longer * shorter);
}

struct Dashes {
    vec4 starts; // Shares of the period.
    vec4 lengths;
    float octave; // The log2 of the period in cells: at the styled width, or for pixel widths at a metre a pixel.
    float duty;
};

Dashes dashes_of(uint class_index) {
    uint first = TABLE_DASHES + 3u * class_index;
    vec4 rest = uintBitsToFloat(RECORD(tables, first + 2u));
    return Dashes(uintBitsToFloat(RECORD(tables, first)), uintBitsToFloat(RECORD(tables, first + 1u)), rest.x, rest.y);
}

// The share of the stretch `phase` +- `blur` that dashes cover. Both are in periods, and each lane is its own pattern.
vec2 dash_share(Dashes dashes, vec2 phase, vec2 blur) {
    vec4 ends = phase.xyxy + vec4(blur, -blur);
    vec4 before = floor(ends) * dashes.duty;
    for (int dash = 0; dash < 4; dash++) before += clamp(fract(ends) - dashes.starts[dash], 0.0, dashes.lengths[dash]);
    // A box filter alone would let a pattern near the pixel's size shimmer.
    return mix((before.xy - before.zw) / (2.0 * blur), vec2(dashes.duty), smoothstep(0.125, 0.25, blur));
}

// Periods are powers of two of grid cells, so a dash's place depends on nothing but the length along the source line.
float dash_cover(Nearest nearest, float foot, Pixel pixel, Pen pen) {
    Dashes dashes = dashes_of(pen.class_index);
    float growth = grown_radius(pen, pixel.scale) / pen.radius * (pen.in_pixels ? pixel.scale : 1.0);
    float octave = clamp(dashes.octave + log2(growth), 0.0, 29.0);
    uvec2 period = uvec2(1u, 2u) << uint(octave);
    vec2 step = nearest.segment.zw;
    float cells = float(int(nearest.along.y - nearest.along.x));
    float footprint = sqrt(max(dot(pixel.spread, vec3(step.x, 2.0 * step.x, step.y) * step.xyy), 0.0));
    float blur = 0.5 * abs(cells) * footprint / max(dot(step, step), 1e-30);
    vec2 phase = fract((vec2(nearest.along.x & (period - 1u)) + foot * cells) / vec2(period));
    vec2 shares = dash_share(dashes, phase, max(blur / vec2(period), 1e-4));
    return clamp(mix(shares.x, shares.y, smoothstep(0.25, 0.75, fract(octave))), 0.0, 1.0);
}

// The mean colour of a part of a line's width, which runs from 0 at the centre to 1 at the edge.
vec4 stripes_between(vec2 part, uint class_index) {
    float level = log2(max((part.y - part.x) * float(STYLE_TEXELS), 1.0)) - 0.5;
    return textureLod(styles, vec2(0.5 * (part.x + part.y), float(class_index)), level);
}

// Premultiplied, in linear light. `to_line` is the step on the screen to the middle of the line.
vec4 ink_of(Nearest nearest, Pixel pixel, Pen pen, Nib nib, out vec2 to_line) {
    float foot = foot_on(nearest.segment, pixel, nib);
    vec2 offset = pixel.ground - nearest.segment.xy - foot * nearest.segment.zw;
    // Beside a segment the offset is mostly rounding error when it is short, so the normal comes from the segment.
    vec2 normal = foot > 0.0 && foot < 1.0 ? nearest.segment.wz * vec2(1, -1) : weigh(nib, offset);
    normal = dot(normal, normal) > 1e-30 ? normalize(normal) : vec2(1.0, 0.0);
    float distance = dot(normal, offset);

    // A straight edge on a flat facet is straight on the screen, so these rates hold over the whole pixel.
    float centre = dot(normal, pixel.ground) - distance;
    vec2 gradient = normal * pixel.step - centre * pixel.lean;
    float centre_rate = length(gradient);
    to_line = gradient * (-distance / max(dot(gradient, gradient), 1e-30));
    float radius = pen.in_pixels ? nib.radius * centre_rate : nib.radius;
    vec2 edges = centre + (pen.in_pixels ? vec2(0.0) : vec2(radius, -radius));
    vec2 per_column = abs(normal.x * pixel.step.x - edges * pixel.lean.x);
    vec2 per_row = abs(normal.y * pixel.step.y - edges * pixel.lean.y);
    vec2 shares = share_before(vec2(radius, -radius) - distance, per_column, per_row);
    float cover = max(shares.x - shares.y, 0.0);
    if (pen.dashed) cover *= dash_cover(nearest, foot, pixel, pen);
    vec2 seen = clamp((abs(distance) + vec2(-0.5, 0.5) * centre_rate) / max(radius, 1e-12), 0.0, 1.0);
    return cover * stripes_between(seen, pen.class_index);
}

// Classes are composited from the top down.
void lay_under(inout vec4 color, vec4 ink) {
    color += ink * (1.0 - color.a);
}

bool is_opaque(vec4 color) {
    return color.a > 0.9998;
}
