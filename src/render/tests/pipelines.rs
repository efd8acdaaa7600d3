//! Tests of the renderer's cache of pipelines.

use crate::gpu::tests::described_device;
use crate::gpu::{
    Attachment, Binding, Bindings, Graphics, Image, ImageShape, Sampler, Submission, Use,
};
use crate::render::context::SCREEN;
use crate::render::pipelines::{PipelineKey, Pipelines};
use crate::render::shaders::PRESENT_FRAG;
use ash::vk::{Format, ImageLayout as Layout, ImageUsageFlags as Usage};

/// Copies one red texel to two targets whose formats order the channels differently. The second
/// must miss the cache though its shader is the same, and each must get red in its own order.
#[test]
fn one_shader_gets_a_pipeline_for_each_graphics_state() {
    let device = described_device(|_| {});
    let source = Image::texture(
        &device,
        "source",
        ImageShape::plain(Format::R8G8B8A8_UNORM, [1, 1]),
    )
    .unwrap();
    source.upload(&[255, 0, 0, 255]).unwrap();
    let sampler = Sampler::nearest(&device).unwrap();
    let new_set =
        || Bindings::new(&device, "source", &[Binding::Texture(&source, &sampler)]).unwrap();
    let pipelines = Pipelines::new(&device);
    for (format, red) in [
        (Format::R8G8B8A8_UNORM, [255, 0, 0, 255]),
        (Format::B8G8R8A8_UNORM, [0, 0, 255, 255]),
    ] {
        let usage = Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC;
        let image =
            Image::new(&device, "target", ImageShape::plain(format, [1, 1]), usage).unwrap();
        let key = || PipelineKey {
            shader: &PRESENT_FRAG,
            // `TARGET_ENCODES_SRGB`: the shader passes the colour on unchanged.
            constants: vec![1],
            graphics: Some(Graphics {
                target: format,
                ..SCREEN
            }),
        };
        assert!(pipelines.get(&key()).is_none());
        // A pipeline must outlive the descriptor set that it was compiled for. So that set is
        // dropped, and another with the same layout is bound.
        pipelines
            .compile([(key(), vec![new_set().layout])].into())
            .unwrap();
        let set = new_set();
        Submission::run(&device, "draw", |commands| {
            commands.transition(
                &image,
                (Layout::UNDEFINED, Use::ANY),
                (Layout::COLOR_ATTACHMENT_OPTIMAL, Use::COLOR_TARGET),
            );
            commands.render(
                &[Attachment {
                    image: &image,
                    clears: true,
                }],
                None,
                Default::default(),
                |_| {
                    commands.bind(
                        &pipelines.get(&key()).unwrap(),
                        &[&set],
                        // The corner of the rectangle to copy to. Every place has the one texel.
                        bytemuck::bytes_of(&[0f32, 0.0, 1.0, 1.0]),
                    );
                    commands.draw_triangle();
                },
            );
        })
        .unwrap();
        assert_eq!(
            image
                .download::<[u8; 4]>(Layout::COLOR_ATTACHMENT_OPTIMAL)
                .unwrap(),
            [red]
        );
    }
    // This fails if the validation layers have reported anything.
    device.instance.check().unwrap();
}
