//! Puts the map's last frame and the panel into the window.

use super::no_window;
use crate::base::Result;
use crate::gpu::{
    Binding, Bindings, Depth, Device, Graphics, GuiPainter, Image, Pipeline, Primitives, Program,
    Purpose, Sampler, Submission, Surface, Swapchain,
};
use crate::render::DeviceOptions;
use crate::render::shaders::{PRESENT_FRAG, SCREEN_VERT};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use std::sync::Arc;
use winit::window::Window;

const FRAMES_IN_FLIGHT: usize = 2;

/// What egui wants drawn.
pub struct Gui {
    pub meshes: Vec<egui::ClippedPrimitive>,
    pub textures: egui::TexturesDelta,
    /// The pixels in one point.
    pub scale: f32,
}

/// What one frame in flight holds.
struct PresentSlot {
    /// Dropping the submission waits for it, so this field must come before what its commands use.
    submission: Submission,
    /// The map's image, and the descriptor set that samples it.
    picture: Option<(Bindings, Arc<Image>)>,
}

pub struct Presenter {
    /// The first slot is that of the next frame.
    slots: [PresentSlot; FRAMES_IN_FLIGHT],
    swapchain: Swapchain,
    painter: GuiPainter,
    /// Draws the map's image. It is made with the first image, whose bindings give its layout.
    pipeline: Option<Pipeline>,
    sampler: Sampler,
    window: Arc<Window>,
    pub device: Arc<Device>,
}

impl Presenter {
    pub fn new(window: &Arc<Window>, options: &DeviceOptions) -> Result<Self> {
        let handles = (
            window.display_handle().map_err(no_window)?.as_raw(),
            window.window_handle().map_err(no_window)?.as_raw(),
        );
        let instance = options.instance(ash_window::enumerate_required_extensions(handles.0)?)?;
        let surface = Surface::new(&instance, window.clone(), handles)?;
        let device = options.open_on(instance, Purpose::Window, |adapter| {
            surface.works_with(adapter)
        })?;
        let swapchain = Swapchain::new(&device, surface)?;
        let slot = || {
            Submission::new(&device, "present").map(|submission| PresentSlot {
                submission,
                picture: None,
            })
        };
        Ok(Self {
            slots: [slot()?, slot()?],
            painter: GuiPainter::new(&device, &swapchain, FRAMES_IN_FLIGHT)?,
            swapchain,
            pipeline: None,
            window: window.clone(),
            sampler: Sampler::trilinear(&device)?,
            device,
        })
    }

    /// Binds the map's image in the next frame's slot, unless it is bound there already.
    fn set_picture(&mut self, image: Option<&Arc<Image>>) -> Result<()> {
        let slot = &mut self.slots[0];
        if slot.picture.as_ref().map(|(_, shown)| Arc::as_ptr(shown)) == image.map(Arc::as_ptr) {
            return Ok(());
        }
        slot.submission.wait()?;
        slot.picture = None;
        let Some(image) = image else { return Ok(()) };
        let bindings = Bindings::new(
            &self.device,
            "present",
            &[Binding::Texture(image, &self.sampler)],
        )?;
        if self.pipeline.is_none() {
            let program = Program {
                name: "present",
                sets: std::slice::from_ref(&bindings.layout),
                constants: &[self.swapchain.encodes_srgb().into()],
                cache: None,
            };
            let graphics = Graphics {
                vertex: &SCREEN_VERT,
                target: self.swapchain.format.format,
                depth: Depth::None,
                blends: false,
                primitives: Primitives::Triangles,
            };
            self.pipeline = Some(Pipeline::graphics(
                &self.device,
                program,
                &PRESENT_FRAG,
                graphics,
            )?);
        }
        slot.picture = Some((bindings, image.clone()));
        Ok(())
    }

    /// Does all the waiting that the next `present` would do.
    pub fn wait(&mut self, size: [u32; 2], vsync: bool) -> Result<()> {
        self.slots[0].submission.wait()?;
        self.swapchain.acquire(size, vsync)
    }

    /// Shows the map's picture from the pixel column `left` on, and the GUI over it. Returns false
    /// if the window has changed, and needs another frame.
    pub fn present(
        &mut self,
        size: [u32; 2],
        left: u32,
        vsync: bool,
        picture: Option<&Arc<Image>>,
        mut gui: Gui,
    ) -> Result<bool> {
        // The font's atlas changes only when a letter is used for the first time.
        if !gui.textures.is_empty() {
            let waited = self
                .slots
                .iter_mut()
                .try_for_each(|slot| slot.submission.wait());
            let updated = waited.and_then(|()| self.painter.update_textures(&gui.textures));
            gui.textures.clear();
            updated?;
        }
        self.set_picture(picture)?;
        let PresentSlot {
            submission,
            picture,
        } = &mut self.slots[0];
        let mut has_drawn = false;
        let is_shown = self
            .swapchain
            .present(submission, (size, vsync), |commands, extent| {
                if let (Some((bindings, _)), Some(pipeline)) = (&picture, &self.pipeline) {
                    let map_area = [
                        left,
                        0,
                        extent.width.saturating_sub(left).max(1),
                        extent.height,
                    ]
                    .map(|pixels| pixels as f32);
                    commands.bind(pipeline, &[bindings], bytemuck::bytes_of(&map_area));
                    commands.draw_triangle();
                }
                has_drawn = true;
                // On Wayland this holds the next redraw back until the compositor has shown this
                // one.
                if vsync {
                    self.window.pre_present_notify();
                }
                self.painter.paint(commands, extent, gui.scale, &gui.meshes)
            })?;
        // The painter alternates between its own buffers, so the slots may rotate only when it has
        // painted.
        self.slots.rotate_left(usize::from(has_drawn));
        self.device.instance.check().map(|()| is_shown)
    }
}
