//! Draws the ground and the sky, and leaves the surface image that lines and fills are draped on.
//!
//! The ground takes two steps. The first draws the terrain's mesh, and writes for each pixel only
//! its inverse depth and the slope of that: the *surface image*, a G-buffer. The second shades each
//! pixel once from that, with hill shading, the ground's image and the *fills* (filled polygons).
//!
//! The mesh is made of square *patches*, which are instances of one grid of quads. A view's *cut*
//! is its patches and its tiles of heights. The heights and the image are pyramids of tiles, of
//! which `supply.rs` keeps those of recent views in the *pools* of `pools.rs`, image arrays on the
//! device.

mod pools;
mod relief;
pub mod ridges;
mod supply;
mod tile_table;
mod uniforms;

#[cfg(test)]
pub use tile_table::{PyramidUniforms, tile_entry};
pub use uniforms::GroundUniforms;

use super::constants::{self, PATCH_QUADS};
use super::context::{Call, Context, SCREEN, index_buffer};
use super::pass::PassKind;
use super::shaders::*;
use super::targets::{DISCARDED, DRAWN, LOADABLE, SURFACE};
use crate::base::{Result, lock};
use crate::camera::View;
use crate::gpu::{
    Attachment, Binding, Bindings, Buffer, Depth, Device, DeviceArray, Element, Graphics,
    Primitives, Sampler, Shader, Transition, Use,
};
use crate::ground::{self, Budget, Cut, Ground, MOST_PATCHES};
use crate::map::Map;
use ash::vk::{BufferUsageFlags as Usage, ImageLayout as Layout};
use pools::{TilePools, budget_on};
use std::sync::{Arc, Mutex};
use supply::{TileSupply, VisibleGround};
use tile_table::TileTable;

// The shaders' copies of these constants must equal the ground's own.
const _: () = assert!(
    PATCH_QUADS == ground::PATCH_QUADS
        && constants::SUBDIVISIONS == ground::SUBDIVISIONS
        && constants::TILE_SIDE == ground::TILE_SIDE
        && constants::TILE_BORDER == ground::BORDER
);

/// What the device holds of one map's ground, and the passes that draw it.
pub struct Terrain {
    supply: Mutex<TileSupply>,
    /// The descriptor set that `shaders/terrain/ground.glsl` declares.
    pub bindings: Bindings,
    /// One `GroundUniforms`. Like `patches` and `entries`, it is rewritten for each frame.
    uniforms: Buffer,
    patches: DeviceArray,
    /// The indices for a patch that uses all its vertices.
    full_indices: Buffer,
    /// The indices for a patch whose odd vertices have *slid* onto the even ones, as they do on the
    /// way to the next coarser level. These make a quarter of the triangles.
    slid_indices: Buffer,
    /// `TileTable::entries` on the device, which tell shaders where in its pool each tile is.
    entries: DeviceArray,
    /// How many tiles the pools have room for.
    budget: Budget,
    ground: Ground,
    /// Kept alive for `bindings`.
    _samplers: [Sampler; 2],
    device: Arc<Device>,
}

/// The ground that one frame shows, with its tiles on the device.
pub struct PreparedGround {
    visible: Arc<VisibleGround>,
    table: Arc<TileTable>,
}

impl PreparedGround {
    /// The patches and the tiles of heights that are in view.
    pub fn cut(&self) -> &Cut {
        &self.visible.cut
    }
}

/// The triangles that join every `stride`-th vertex of a patch. They turn counter-clockwise from
/// above. All diagonals run one way, so that a patch can slide into the shape of the next coarser
/// level.
fn patch_indices(device: &Arc<Device>, stride: u16) -> Result<Buffer> {
    let row = PATCH_QUADS as u16 + 1;
    let mut indices = Vec::new();
    for y in (0..row - 1).step_by(stride.into()) {
        for x in (0..row - 1).step_by(stride.into()) {
            indices
                .extend([0, 1, row + 1, 0, row + 1, row].map(|step| y * row + x + step * stride));
        }
    }
    index_buffer(device, "patch indices", &indices)
}

impl Terrain {
    /// Makes pools with room for the tiles of frames of up to this size.
    pub fn new(device: &Arc<Device>, ground: &Ground, size: [u32; 2]) -> Result<Self> {
        let budget = budget_on(device, size);
        let pools = TilePools::new(device, ground, budget)?;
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
        let nearest = Sampler::nearest(device)?;
        let trilinear = Sampler::trilinear(device)?;
        let bindings = [
            Binding::Uniform(&uniforms),
            Binding::Texture(&pools.heights, &nearest),
            Binding::Texture(&pools.relief, &trilinear),
            Binding::Texture(&pools.image, &trilinear),
            Binding::Read(&patches),
            Binding::Read(&entries),
            Binding::FinestLevel(&pools.relief, &trilinear),
            Binding::FinestLevel(&pools.image, &trilinear),
        ];
        Ok(Self {
            bindings: Bindings::new(device, "ground", &bindings)?,
            supply: TileSupply::new(pools).into(),
            uniforms,
            patches,
            full_indices: patch_indices(device, 1)?,
            slid_indices: patch_indices(device, 2)?,
            entries,
            budget,
            ground: ground.clone(),
            _samplers: [nearest, trilinear],
            device: device.clone(),
        })
    }

    /// Whether the pools are large enough for frames of this size, in pixels.
    pub fn has_room_for(&self, size: [u32; 2]) -> bool {
        let Budget { heights, image } = budget_on(&self.device, size);
        heights <= self.budget.heights && image <= self.budget.image
    }

    /// Finds the tiles of a view, and uploads those that the device lacks: those of the ground's
    /// image only if `shows_image`. This waits for all of them, unless the map's ground is
    /// *streaming*, as a window's is. Coarser tiles then stand in for those that have not arrived.
    pub fn prepare(&self, map: &Map, view: &View, shows_image: bool) -> Result<PreparedGround> {
        let mut supply = lock(&self.supply);
        let visible = supply.visible_ground(map, view, budget_on(&self.device, view.size))?;
        Ok(PreparedGround {
            table: supply.make_resident(map.ground(), &visible, shows_image)?,
            visible,
        })
    }

    /// The ground for a *rehearsal*: a frame that is recorded but not submitted, to find the
    /// pipelines that it needs. It needs no tiles on the device.
    pub fn prepare_rehearsal(&self, map: &Map, view: &View) -> PreparedGround {
        let visible =
            lock(&self.supply).visible_ground(map, view, budget_on(&self.device, view.size));
        let visible = visible
            .unwrap_or_else(|_| VisibleGround::new(Cut::empty(map.pose(view)), Default::default()));
        PreparedGround {
            visible,
            table: Arc::default(),
        }
    }

    /// Records the surface image and, if `shades`, the ground's colours. Otherwise `record_shading`
    /// has to follow.
    ///
    /// This leaves the surface image ready for shaders, and the colour target ready for blending.
    /// Its first barrier serves all transfers that the frame has recorded before.
    pub fn record(&self, context: &Context<'_>, ground: &PreparedGround, shades: bool) {
        let Context {
            commands,
            frame,
            targets,
            ..
        } = *context;
        let cut = ground.cut();
        context.pass("terrain", PassKind::Terrain, || {
            commands.update(
                &self.uniforms,
                &[GroundUniforms::new(frame, &self.ground, cut, &ground.table)],
            );
            commands.update(&self.entries.buffer, &ground.table.entries);
            commands.update(&self.patches.buffer, &cut.mesh.patches);
            if frame.shows_ridges() {
                ridges::empty_squares(context);
            }
            let testing = (Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL, Use::DEPTH_TARGET);
            let images = [
                (&*targets.color, DRAWN),
                (&targets.surface, DRAWN),
                (&targets.depth, testing),
            ];
            commands.barrier_with(
                Use::TRANSFER,
                Use::ANY,
                &images.map(|(image, to)| Transition {
                    image,
                    from: DISCARDED,
                    to,
                }),
            );

            // The plane alone covers every pixel, and so does the shading.
            let [surface, depth] = [&targets.surface, &targets.depth].map(|image| Attachment {
                image,
                clears: frame.has_mesh,
            });
            let depth = frame.has_mesh.then_some(depth);
            commands.render(&[surface], depth, context.plain_workload(), |_| {
                self.draw_surface(context, cut)
            });
            commands.transition(&targets.surface, DRAWN, LOADABLE);
            if frame.shows_ridges() {
                ridges::find_squares(context);
            }
            if shades {
                let color = Attachment {
                    image: &targets.color,
                    clears: frame.options.lines_only,
                };
                commands.render(&[color], None, context.plain_workload(), |_| {
                    // With `lines_only` the ground stays clear. Of `overlay_set`, the shader reads
                    // only the surface image.
                    if !frame.options.lines_only {
                        self.shade(context, &SHADING_FRAG, &targets.overlay_set)
                    }
                });
            }
        })
    }

    /// Records the ground's colours with the fills laid over them, and lit like the ground. `unlit`
    /// is a descriptor set of the surface image and the image of the fills.
    pub fn record_shading(&self, context: &Context<'_>, unlit: &Bindings) {
        let color = Attachment {
            image: &context.targets.color,
            clears: false,
        };
        context.pass("shading", PassKind::Terrain, || {
            context
                .commands
                .render(&[color], None, context.plain_workload(), |_| {
                    self.shade(context, &FILLED_FRAG, unlit)
                })
        })
    }

    /// Draws the patches, and then the level plane that lies around them.
    fn draw_surface(&self, context: &Context<'_>, cut: &Cut) {
        let has_mesh = context.frame.has_mesh;
        let mut screen = Graphics {
            target: SURFACE,
            ..SCREEN
        };
        if has_mesh {
            screen.depth = Depth::TestAndWrite;
            let patches = Graphics {
                vertex: &TERRAIN_VERT,
                primitives: Primitives::FrontTriangles,
                ..screen
            };
            context.bind_graphics(Call::new(&TERRAIN_FRAG, &[&self.bindings]), patches);
            // The patches that have slid come last.
            let first_slid = cut.mesh.first_slid() as u32;
            context
                .commands
                .draw_indexed(&self.full_indices, 0..first_slid);
            context.commands.draw_indexed(
                &self.slid_indices,
                first_slid..cut.mesh.patches.len() as u32,
            );
        }
        // This pipeline is bound even where it draws nothing, so that it need not be compiled when
        // the camera turns.
        context.bind_graphics(
            Call::new(&PLANE_FRAG, &[&self.bindings]).constants(&[has_mesh.into()]),
            Graphics {
                vertex: &PLANE_VERT,
                ..screen
            },
        );
        if cut.shows_plane || !has_mesh {
            context.commands.draw_triangle();
        }
    }

    /// Shades every pixel with `shader`, whose descriptor set 2 is `inputs`. The top rows, which
    /// show only sky, get a cheaper shader.
    fn shade(&self, context: &Context<'_>, shader: &'static Shader, inputs: &Bindings) {
        let has_image = self.ground.image_tiling().is_some();
        // The specialization constants of `shaders/terrain/shading.glsl`, in order.
        let constants = [
            has_image.into(),
            self.device.choices.image_samples,
            self.ground.has_heights().into(),
        ];
        let [columns, rows] = context.targets.size;
        let sky_rows = context.frame.sky_rows;
        context.bind_graphics(Call::new(&SKY_FRAG, &[&self.bindings]), SCREEN);
        context.commands.draw_rows(columns, 0..sky_rows);
        context.bind_graphics(
            Call::new(shader, &[&self.bindings, inputs]).constants(&constants),
            SCREEN,
        );
        context.commands.draw_rows(columns, sky_rows..rows);
    }
}
