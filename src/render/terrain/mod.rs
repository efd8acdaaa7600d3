//! The passes that draw the ground and the sky, and leave the surface image for the line passes.

mod pools;
mod relief;
pub mod ridges;
mod stock;
mod table;
mod uniforms;

#[cfg(test)]
pub use table::{PyramidUniforms, tile_entry};
pub use uniforms::GroundUniforms;

use super::constants::{self, PATCH_QUADS};
use super::context::{Call, Context, SCREEN};
use super::frame::Specialization;
use super::shaders::{
    FILLED_FRAG, PLANE_FRAG, PLANE_VERT, SHADING_FRAG, SHADING_VERT, SKY_FRAG, TERRAIN_FRAG,
    TERRAIN_VERT,
};
use super::stats::PassKind;
use super::targets;
use crate::base::{Result, lock};
use crate::camera::View;
use crate::gpu::{
    Attachment, Binding, Bindings, Buffer, Depth, Device, DeviceArray, Element, Graphics,
    Primitives, Sampler, Shader, Transition, Use,
};
use crate::ground::{self, Budget, Cut, Ground, MOST_PATCHES};
use crate::map::Map;
use ash::vk::{BufferUsageFlags as Usage, ImageLayout as Layout};
use pools::{Pools, budget_on};
use std::sync::{Arc, Mutex};
use stock::{Scenery, Stock};
use table::Table;

const _: () = assert!(
    PATCH_QUADS == ground::PATCH_QUADS
        && constants::SUBDIVISIONS == ground::SUBDIVISIONS
        && constants::TILE_SIDE == ground::TILE_SIDE
        && constants::TILE_BORDER == ground::BORDER
);

pub struct Terrain {
    stock: Mutex<Stock>,
    bindings: Bindings,
    uniforms: Buffer,
    patches: DeviceArray,
    /// For the patches that use all their vertices, and for those whose odd ones have slid onto
    /// even ones.
    indices: [Buffer; 2],
    entries: DeviceArray,
    /// What the pools have room for.
    budget: Budget,
    ground: Ground,
    _samplers: [Sampler; 2],
    device: Arc<Device>,
}

/// The ground of a frame, with its tiles on the device.
pub struct Ready {
    scenery: Arc<Scenery>,
    table: Table,
}

impl Ready {
    pub fn cut(&self) -> &Cut {
        &self.scenery.cut
    }
}

/// The triangles turn counter-clockwise from above. All diagonals run one way, so that a patch can
/// slide into the shape of the next level.
///
/// They join every `stride`-th vertex.
fn patch_indices(device: &Arc<Device>, stride: u16) -> Result<Buffer> {
    let row = PATCH_QUADS as u16 + 1;
    let places = || (0..row - 1).step_by(stride.into());
    let corners = places().flat_map(|y| places().map(move |x| y * row + x));
    let indices: Vec<u16> = corners
        .flat_map(|corner| [0, 1, row + 1, 0, row + 1, row].map(|step| corner + step * stride))
        .collect();
    let buffer = Buffer::on_device(
        device,
        "patch indices",
        size_of_val(&indices[..]),
        Usage::INDEX_BUFFER,
    )?;
    buffer.upload(bytemuck::cast_slice(&indices))?;
    Ok(buffer)
}

impl Terrain {
    /// Its pools are made for frames of up to this size.
    pub fn new(device: &Arc<Device>, ground: &Ground, size: [u32; 2]) -> Result<Self> {
        let budget = budget_on(device, size);
        let pools = Pools::new(device, ground, budget)?;
        let uniforms = Buffer::on_device(
            device,
            "ground",
            size_of::<GroundUniforms>(),
            Usage::UNIFORM_BUFFER,
        )?;
        let patches = DeviceArray::new(device, "terrain patches", Element::Record, MOST_PATCHES)?;
        let entries = DeviceArray::new(
            device,
            "tile entries",
            Element::Word,
            Budget::for_frame(size).most_entries(),
        )?;
        let indices = [patch_indices(device, 1)?, patch_indices(device, 2)?];
        let samplers = [Sampler::nearest(device)?, Sampler::trilinear(device)?];
        let bindings = [
            Binding::Uniform(&uniforms),
            Binding::Texture(&pools.heights, &samplers[0]),
            Binding::Texture(&pools.relief, &samplers[1]),
            Binding::Texture(&pools.image, &samplers[1]),
            Binding::Read(&patches),
            Binding::Read(&entries),
        ];
        Ok(Self {
            bindings: Bindings::new(device, "ground", &bindings)?,
            stock: Stock::new(pools).into(),
            uniforms,
            patches,
            indices,
            entries,
            budget,
            ground: ground.clone(),
            _samplers: samplers,
            device: device.clone(),
        })
    }

    pub fn has_room_for(&self, size: [u32; 2]) -> bool {
        let Budget { heights, image } = budget_on(&self.device, size);
        heights <= self.budget.heights && image <= self.budget.image
    }

    /// The set that `terrain/ground.glsl` declares.
    pub fn bindings(&self) -> &Bindings {
        &self.bindings
    }

    /// Finds the tiles of a view, and uploads those that the device lacks. Unless the map's ground
    /// is streaming, it waits for all of them.
    pub fn get_ready(&self, map: &Map, view: &View, shows_image: bool) -> Result<Ready> {
        let mut stock = lock(&self.stock);
        let scenery = stock.scenery(map, view, budget_on(&self.device, view.size))?;
        Ok(Ready {
            table: stock.supply(map.ground(), &scenery, shows_image)?,
            scenery,
        })
    }

    /// For a frame that is only rehearsed, and so needs no tiles on the device.
    pub fn pretend_to_be_ready(&self, map: &Map, view: &View) -> Ready {
        let scenery = lock(&self.stock).scenery(map, view, budget_on(&self.device, view.size));
        let bare = |_| {
            Arc::new(Scenery {
                cut: Cut::empty(map.pose(view)),
                image: Default::default(),
            })
        };
        Ready {
            scenery: scenery.unwrap_or_else(bare),
            table: Table::default(),
        }
    }

    /// Leaves the surface ready for shaders and the colour target in its layout for blending. Its
    /// first barrier serves all that the frame has uploaded before. Returns the number of
    /// triangles.
    ///
    /// With `awaits_fills` the ground is not shaded, and `record_filled` has to follow.
    pub fn record(&self, context: &Context<'_>, ready: &Ready, awaits_fills: bool) -> u64 {
        let Context {
            commands,
            frame,
            targets,
            ..
        } = *context;
        let Ready { scenery, table } = ready;
        let patches = &scenery.cut.mesh.patches;
        let unused = (Layout::UNDEFINED, Use::ANY);
        let drawing = (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET);
        context.pass("terrain", PassKind::Terrain, || {
            commands.update(
                &self.uniforms,
                &[GroundUniforms::new(
                    frame,
                    &self.ground,
                    &scenery.cut,
                    table,
                )],
            );
            commands.update(&self.entries.buffer, &table.entries);
            commands.update(&self.patches.buffer, patches);
            let testing = (Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL, Use::DEPTH_TARGET);
            let images = [
                (&*targets.color, drawing),
                (&targets.surface, drawing),
                (&targets.depth, testing),
            ];
            commands.barrier_with(
                Use::TRANSFER,
                Use::ANY,
                &images.map(|(image, to)| Transition {
                    image,
                    from: unused,
                    to,
                }),
            );
            let [color, surface, depth] =
                [&*targets.color, &targets.surface, &targets.depth].map(|image| Attachment {
                    image,
                    clears: true,
                });
            commands.render(&[surface], Some(depth), context.plain_workload(), |_| {
                self.draw(context, &scenery.cut)
            });
            commands.transition(
                &targets.surface,
                drawing,
                (Layout::SHADER_READ_ONLY_OPTIMAL, Use::ANY),
            );
            if !awaits_fills {
                commands.render(&[color], None, context.plain_workload(), |_| {
                    if !frame.options.lines_only {
                        self.shade(context, &SHADING_FRAG, &targets.overlay_set)
                    }
                });
            }
            scenery.cut.mesh.triangles() as u64
        })
    }

    /// `fills` is a set of the surface and the image of the fills.
    pub fn record_filled(&self, context: &Context<'_>, fills: &Bindings) {
        let color = Attachment {
            image: &context.targets.color,
            clears: true,
        };
        let workload = context.plain_workload();
        context.pass("shading", PassKind::Terrain, || {
            context.commands.render(&[color], None, workload, |_| {
                self.shade(context, &FILLED_FRAG, fills)
            })
        })
    }

    /// Both pipelines are bound in every frame, so that none has to be compiled when the camera
    /// turns.
    fn draw(&self, context: &Context<'_>, cut: &Cut) {
        let sets = [&self.bindings];
        let call = |shader| Call::new(shader, &sets, Specialization::NONE);
        let screen = Graphics {
            target: targets::SURFACE,
            depth: Depth::TestAndWrite,
            ..SCREEN
        };
        if self.ground.has_heights() {
            let patches = Graphics {
                vertex: &TERRAIN_VERT,
                primitives: Primitives::FrontTriangles,
                ..screen
            };
            context.bind_graphics(call(&TERRAIN_FRAG), patches);
            let [first_slid, end] =
                [cut.mesh.first_slid(), cut.mesh.patches.len()].map(|count| count as u32);
            context
                .commands
                .draw_indexed(&self.indices[0], 0..first_slid);
            context
                .commands
                .draw_indexed(&self.indices[1], first_slid..end);
        }
        context.bind_graphics(
            call(&PLANE_FRAG),
            Graphics {
                vertex: &PLANE_VERT,
                ..screen
            },
        );
        if cut.shows_plane {
            context.commands.draw_triangle();
        }
    }

    fn shade(&self, context: &Context<'_>, shader: &'static Shader, inputs: &Bindings) {
        let has_image = self.ground.image_tiling().is_some();
        let constants = [
            has_image.into(),
            self.device.choices.image_samples,
            self.ground.has_heights().into(),
        ];
        let [columns, rows] = context.targets.size;
        let graphics = Graphics {
            vertex: &SHADING_VERT,
            ..SCREEN
        };
        let sky_rows = context.frame.sky_rows;
        context.bind_graphics(
            Call::new(&SKY_FRAG, &[&self.bindings], Specialization::NONE),
            graphics,
        );
        context.commands.draw_rows(columns, 0..sky_rows);
        let sets = [&self.bindings, inputs];
        context.bind_graphics(
            Call::new(shader, &sets, Specialization::NONE).constants(&constants),
            graphics,
        );
        context.commands.draw_rows(columns, sky_rows..rows);
    }
}
