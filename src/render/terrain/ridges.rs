//! The pass that antialiases ridges and the skyline, where near ground ends in front of far ground
//! or sky.
//!
//! A dispatch lists the squares of the screen that a ridge crosses in the *surface image*, the
//! terrain's G-buffer of depths. A first draw over those squares works out what to blend over each
//! pixel from its neighbours' colours. A shader cannot read the image that it writes, so that goes
//! into an image of its own, which a second draw lays over the picture.
//! `shaders/terrain/ridges.frag` has the method.

use crate::gpu::{Attachment, Graphics, Image, Primitives, Transition, Use};
use crate::render::constants::{RIDGE_SQUARE, WORKGROUP_SIZE};
use crate::render::context::{Call, Context, SCREEN};
use crate::render::pass::PassKind;
use crate::render::shaders::{FIND_RIDGES_COMP, LAY_RIDGES_FRAG, RIDGES_FRAG, RIDGES_VERT};
use crate::render::targets::{DISCARDED, DRAWN, READABLE};

/// Records the transfer that empties the list of squares. A barrier must follow.
pub fn empty_squares(context: &Context<'_>) {
    // These are the arguments of a draw: no vertices, in one instance.
    context
        .commands
        .update(&context.targets.ridge_squares, &[0u32, 1, 0, 0]);
}

/// Records the dispatch that lists the squares, once the surface image is ready. Only `record`
/// waits for it.
pub fn find_squares(context: &Context<'_>) {
    let [columns, rows] = context.targets.size.map(|side| side.div_ceil(RIDGE_SQUARE));
    let call = Call::new(&FIND_RIDGES_COMP, &[&context.targets.laying_ridges_set]);
    context.bind_compute(call, columns * rows);
    context
        .commands
        .dispatch([columns.div_ceil(WORKGROUP_SIZE), rows]);
}

/// Records both draws. The colour target is `DRAWN`, ready for blending, before and after.
pub fn record(context: &Context<'_>) {
    let Context {
        commands, targets, ..
    } = *context;
    let (color, ridges) = (&*targets.color, &targets.ridges);
    context.pass("ridges", PassKind::Terrain, || {
        let to_find = [
            Transition {
                image: color,
                from: DRAWN,
                to: READABLE,
            },
            Transition {
                image: ridges,
                from: DISCARDED,
                to: DRAWN,
            },
        ];
        commands.barrier_with(
            Use::COLOR_TARGET.and(Use::COMPUTE),
            Use::VERTEX.and(Use::FRAGMENT),
            &to_find,
        );
        draw(
            context,
            Call::new(&RIDGES_FRAG, &[&targets.finding_ridges_set]),
            ridges,
            false,
        );

        let to_lay = [
            Transition {
                image: color,
                from: READABLE,
                to: DRAWN,
            },
            Transition {
                image: ridges,
                from: DRAWN,
                to: READABLE,
            },
        ];
        commands.barrier_with(Use::COLOR_TARGET, Use::FRAGMENT, &to_lay);
        draw(
            context,
            Call::new(&LAY_RIDGES_FRAG, &[&targets.laying_ridges_set]),
            color,
            true,
        );
    })
}

/// Draws a point sprite into `image` for each listed square of `RIDGE_SQUARE` pixels a side. Both
/// draws cover the same squares, so the image between them needs no clearing.
fn draw(context: &Context<'_>, call: Call<'_>, image: &Image, blends: bool) {
    let [columns, rows] = context.targets.size.map(|side| side.div_ceil(RIDGE_SQUARE));
    let graphics = Graphics {
        vertex: &RIDGES_VERT,
        primitives: Primitives::Points,
        blends,
        ..SCREEN
    };
    context.commands.render(
        &[Attachment {
            image,
            clears: false,
        }],
        None,
        context.plain_workload(),
        |_| {
            // Whole squares, since a point whose middle is outside the viewport may be clipped
            // away.
            context
                .commands
                .set_viewport([columns, rows].map(|squares| squares * RIDGE_SQUARE));
            context.bind_graphics(call, graphics);
            context
                .commands
                .draw_indirect(&context.targets.ridge_squares, 0);
        },
    )
}
