//! The cases of the ground and the sky: their shading, the edge between them, and an image on the
//! ground.

use crate::base::Result;
use crate::camera::View;
use crate::check::case_run::ErrorLimit::{Mean, WorstPixel};
use crate::check::case_run::{CaseRun, STEP};
use crate::check::color::{Rgb, decode, to_linear, to_srgb};
use crate::check::difference::Difference;
use crate::check::ground_colors::{BARE_GROUND, USUAL_SUN, hazed, light_at, sky_along, tint_at};
use crate::check::reference::Reference;
use crate::check::scenes::{
    Heights, SHADED_HILLS, line_feature, near_bern, plain_style, scene_of, view,
};
use crate::render::{DrawOptions, Renderer};
use crate::scene::{LoadOptions, PrepareOptions, Scene};
use glam::{DAffine2, DVec2, DVec3};

const SIZE: [u32; 2] = [161, 118];

/// A scene that shows only its ground. Every scene needs a feature, so it has one hidden line.
fn bare_scene(heights: Option<Heights>, options: LoadOptions) -> Result<Scene> {
    let line = line_feature(&[[-300.0, -300.0], [300.0, 300.0]]);
    scene_of(
        [line],
        &plain_style("1m", "hidden = true"),
        heights,
        options,
    )
}

fn renderer_of(run: &mut CaseRun<'_>, scene: Scene) -> Result<Renderer> {
    run.renderer(scene.prepare(&PrepareOptions::default())?)
}

/// Hills must have the tint and the light of the model, from several sides and when exaggerated.
pub fn hill_shading(run: &mut CaseRun<'_>) -> Result<()> {
    let mut renderer = renderer_of(run, bare_scene(Some(SHADED_HILLS), LoadOptions::default())?)?;
    let doubled: Heights = |x, y| 2.0 * SHADED_HILLS(x, y);
    for (heading, exaggeration, heights) in [
        (0.0, 1.0, SHADED_HILLS),
        (130.0, 1.0, SHADED_HILLS),
        (250.0, 2.0, doubled),
    ] {
        let view = View {
            exaggeration,
            ..view([0.0, 0.0], 260.0, heading, 15.0, SIZE)
        };
        let reference = Reference::new(&view, Some(heights));
        let exact = reference.at_centres(|centre| {
            let ground = reference.ground_at(centre)?;
            Some(to_srgb(
                tint_at(SHADED_HILLS, ground) * light_at(heights, ground, USUAL_SUN),
            ))
        });
        let picture = renderer.render(&view, &DrawOptions::default())?;
        run.compare_colors(
            &format!("heading {heading}°"),
            &picture,
            &exact,
            &[WorstPixel(2.0 * STEP)],
        );
        run.require(
            exact.iter().all(Option::is_some),
            "the reference shows no ground in some pixels",
        );
        let reds: Vec<u8> = picture.pixels.iter().map(|pixel| pixel[0]).collect();
        let contrast = reds.iter().max().unwrap_or(&0) - reds.iter().min().unwrap_or(&0);
        run.require(contrast > 25, "the hills are too low to tell");
    }
    Ok(())
}

/// The sky deepens above the horizon, and the ground pales towards it.
pub fn sky(run: &mut CaseRun<'_>) -> Result<()> {
    let mut view = view([0.0, 0.0], 20_000.0, 35.0, 80.0, SIZE);
    view.camera.fov = 70.0;
    let reference = Reference::new(&view, None);
    let exact = reference.at_centres(|centre| {
        Some(to_srgb(match reference.ground_at(centre) {
            Some(ground) => hazed(BARE_GROUND, ground, reference.eye(), 1.0),
            None => sky_along(reference.ray_through(centre.with_x(f64::from(SIZE[0]) / 2.0))),
        }))
    });
    let picture = renderer_of(run, bare_scene(None, LoadOptions::default())?)?
        .render(&view, &DrawOptions::default())?;
    run.compare_colors("over flat ground", &picture, &exact, &[WorstPixel(STEP)]);
    // The horizon lies 10° above the middle of the frame, which is 14.9 rows.
    let grounds = reference.at_centres(|centre| reference.ground_at(centre));
    let sky_pixels = grounds.into_iter().filter(Option::is_none).count();
    run.require(
        sky_pixels == 44 * SIZE[0] as usize,
        "the reference has the horizon in the wrong row",
    );
    Ok(())
}

/// The edge between hills and sky must be antialiased: clearly nearer to the truth than a staircase
/// of whole pixels. With black hills under a white sky, a pixel's brightness is the share of it
/// that shows sky.
pub fn skyline(run: &mut CaseRun<'_>) -> Result<()> {
    let heights: Heights = |x, y| (70.0 + 25.0 * (x / 45.0).sin()) * (-(y / 90.0).powi(2)).exp();
    let options = LoadOptions {
        background: Some("white".into()),
        haze: Some(0.0),
        ..LoadOptions::default()
    };
    let line = line_feature(&[[-300.0, 0.0], [300.0, 0.0]]);
    let scene = scene_of(
        [line],
        "[[class]]\nwidth = '900m'\ncolor = 'black'",
        Some(heights),
        options,
    )?;
    let view = view([0.0, -200.0], 60.0, 0.0, 89.0, SIZE);
    let mut picture = renderer_of(run, scene)?.render(&view, &DrawOptions::default())?;
    // `compare_coverage` reads the alpha, so put the share of ground there.
    for pixel in &mut picture.pixels {
        pixel[3] = (255.0 * (1.0 - to_linear([pixel[0]; 3]).x)).round() as u8;
    }

    let exact = Reference::new(&view, Some(heights)).area_coverage(|_| true, |_| f64::INFINITY);
    let staircase: Vec<f64> = exact.iter().map(|share| share.round()).collect();
    let limit = 0.75 * Difference::new(&staircase, &exact).mean;
    run.compare_coverage("against a staircase", &picture, &exact, &[Mean(limit)]);
    Ok(())
}

/// The side of the ground image in texels. The image is centred on the origin.
const IMAGE_SIDE: usize = 2048;
/// The side of a texel in metres.
const TEXEL: f64 = 0.5;

/// The colour of the ground image at a point. Red has stripes that run east and west, green has
/// stripes that run north and south, and blue has large fields.
fn texel_at(ground: DVec2) -> Rgb {
    let is_even = |metres: f64, width: f64| (metres / width).floor().rem_euclid(2.0) == 0.0;
    let bits = [
        is_even(ground.y, 8.0),
        is_even(ground.x, 4.0),
        is_even(ground.x, 64.0) == is_even(ground.y, 128.0),
    ];
    bits.map(|is_light| if is_light { 220 } else { 40 })
}

/// At a tilt of 85°, a pixel is up to forty times as long on the ground as it is wide. Too short a
/// filter turns the stripes across the view into moiré, and too wide a one blurs those along it.
pub fn grazing_image(run: &mut CaseRun<'_>) -> Result<()> {
    let reach = IMAGE_SIDE as f64 * TEXEL / 2.0;
    let mut texels: Vec<[u8; 4]> = Vec::with_capacity(IMAGE_SIDE * IMAGE_SIDE);
    for index in 0..IMAGE_SIDE * IMAGE_SIDE {
        let cell = DVec2::new((index % IMAGE_SIDE) as f64, (index / IMAGE_SIDE) as f64);
        let [red, green, blue] = texel_at((cell + 0.5) * TEXEL - reach);
        texels.push([red, green, blue, 255]);
    }
    let mut scene = bare_scene(
        None,
        LoadOptions {
            haze: Some(0.0),
            ..LoadOptions::default()
        },
    )?;
    let to_world = DAffine2::from_scale_angle_translation(
        DVec2::splat(TEXEL),
        0.0,
        near_bern([-reach; 2]).into(),
    );
    scene.set_image(texels, IMAGE_SIDE, to_world);
    let mut renderer = renderer_of(run, scene)?;
    // A device that takes only two samples of the image for a pixel blurs the distance.
    let mean_limit = if renderer.device().choices.image_samples > 2 {
        0.006
    } else {
        0.015
    };

    for heading in [0.0, 35.0] {
        let view = view([0.0, -200.0], 200.0, heading, 85.0, [241, 157]);
        let reference = Reference::new(&view, None);
        // The renderer filters the image in sRGB, so the mean is taken there. NaN leaves out the
        // pixels near the image's edge.
        let means = reference.mean_colors(|ground| {
            if ground.abs().max_element() > 0.9 * reach {
                return DVec3::NAN;
            }
            DVec3::from(texel_at(ground).map(f64::from)) / 255.0
        });
        let exact: Vec<Option<Rgb>> = means
            .into_iter()
            .map(|mean| {
                mean.filter(|mean| mean.is_finite())
                    .map(decode)
                    .map(to_srgb)
            })
            .collect();
        let picture = renderer.render(&view, &DrawOptions::default())?;
        run.compare_colors(
            &format!("heading {heading}°"),
            &picture,
            &exact,
            &[Mean(mean_limit)],
        );
    }
    Ok(())
}
