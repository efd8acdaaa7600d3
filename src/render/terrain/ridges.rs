//! The pass that antialiases ridges and the skyline. `terrain/ridges.frag` has the method.

use crate::gpu::{Attachment, Bindings, Graphics, Image, Primitives, Shader, Transition, Use};
use crate::render::constants::RIDGE_SQUARE;
use crate::render::context::{Call, Context, SCREEN};
use crate::render::frame::Specialization;
use crate::render::shaders::{LAY_RIDGES_FRAG, RIDGES_FRAG, RIDGES_VERT};
use crate::render::stats::PassKind;
use ash::vk::ImageLayout as Layout;

type State = (Layout, Use);

const DRAWN: State = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
const READ: State = (Layout::SHADER_READ_ONLY_OPTIMAL, Use::FRAGMENT);

/// The colour target is in its layout for blending, before and after.
pub fn record(context: &Context<'_>) {
    let Context {
        commands, targets, ..
    } = *context;
    let (color, ridges) = (&*targets.color, &targets.ridges);
    let change = |transitions: [(&Image, State, State); 2]| {
        commands.barrier_with(
            Use::COLOR_TARGET,
            Use::FRAGMENT,
            &transitions.map(|(image, from, to)| Transition { image, from, to }),
        );
    };
    context.pass("ridges", PassKind::Terrain, || {
        change([
            (color, DRAWN, READ),
            (ridges, (Layout::UNDEFINED, Use::ANY), DRAWN),
        ]);
        draw(context, &RIDGES_FRAG, &targets.ridge_sets[0], ridges, false);
        change([(color, READ, DRAWN), (ridges, DRAWN, READ)]);
        draw(
            context,
            &LAY_RIDGES_FRAG,
            &targets.ridge_sets[1],
            color,
            true,
        );
    })
}

/// Both draws cover the same pixels, so the image between them needs no clearing.
fn draw(
    context: &Context<'_>,
    shader: &'static Shader,
    inputs: &Bindings,
    image: &Image,
    blends: bool,
) {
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
            context
                .commands
                .set_viewport([columns, rows].map(|squares| squares * RIDGE_SQUARE));
            context.bind_graphics(Call::new(shader, &[inputs], Specialization::NONE), graphics);
            context.commands.draw(columns * rows);
        },
    )
}
