// The look of bare ground: its hypsometric tint, a colour by height and slope, and its hillshading.
// `shading.glsl` calls both for each pixel and multiplies them. Colours are in linear light. All
// colours, heights and weights here are tuned for looks, and model no physics.

#ifndef LIGHT_GLSL
#define LIGHT_GLSL

// A linear ramp from 0 at `from` to 1 at `to`. Both are constants, so the division costs nothing.
float share_between(float from, float to, float value) {
    return clamp((value - from) * (1.0 / (to - from)), 0.0, 1.0);
}

// The tint depends on the height without exaggeration, so a place has the same colour in any scene.
// Slopes turn to rock, by up to 70 %, as they steepen from 27 to 53 degrees. `slope` is rise over
// run to the east and to the north, and `height` is in metres.
vec3 tint_of(vec2 slope, float height) {
    const vec3 DEPTHS = vec3(0.30, 0.43, 0.52);
    const vec3 LOWLAND = vec3(0.36, 0.53, 0.31);
    const vec3 HILLS = vec3(0.50, 0.59, 0.33);
    const vec3 UPLAND = vec3(0.64, 0.60, 0.37);
    const vec3 MOUNTAINS = vec3(0.60, 0.50, 0.37);
    const vec3 SUMMITS = vec3(0.74, 0.73, 0.74);
    const vec3 ROCK = vec3(0.52, 0.47, 0.43);
    // The ramps do not overlap, so each adds the step from one colour to the next.
    vec3 tint = DEPTHS + (LOWLAND - DEPTHS) * share_between(-220.0, -20.0, height)
        + (HILLS - LOWLAND) * share_between(0.0, 700.0, height)
        + (UPLAND - HILLS) * share_between(700.0, 1500.0, height)
        + (MOUNTAINS - UPLAND) * share_between(1500.0, 2400.0, height)
        + (SUMMITS - MOUNTAINS) * share_between(2400.0, 3600.0, height);
    return mix(tint, ROCK, 0.7 * share_between(0.25, 1.75, dot(slope, slope)));
}

// The light on ground with this slope. `sun` is the unit vector to the sun: east, north and up.
// Flat ground gets white light wherever the sun stands, and so shows its image unchanged.
vec3 light_on(vec2 slope, vec3 sun) {
    const float CONTRAST = 1.45; // How fast the light changes as a slope turns to or from the sun.
    // The sunlight dies away slowly where it would end, so that a slope in the shade keeps its
    // form.
    const float SOFTNESS = 0.4;
    const vec3 SHADE = vec3(0.15, 0.18, 0.26); // The light where no sun falls.
    // The normal is (-slope, 1) times its own z.
    float up = inversesqrt(1.0 + dot(slope, slope));
    // `facing` is 1 on flat ground. `sunlight` is a smooth max(facing, 0), scaled to be 1 there.
    float facing = (1.0 - CONTRAST * sun.z) + up * (CONTRAST * (sun.z - dot(slope, sun.xy)));
    float sunlight =
        (facing + sqrt(facing * facing + SOFTNESS)) * (1.0 / (1.0 + sqrt(1.0 + SOFTNESS)));
    // The sky lights what faces up, and more from one side, at right angles to the sun. That tells
    // apart slopes that the sun treats alike.
    float skylight = 0.7 + up * (0.3 + 0.65 * (slope.x * sun.y - slope.y * sun.x));
    return mix(SHADE * skylight, vec3(1.0), sunlight);
}

#endif
