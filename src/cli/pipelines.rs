//! `localis devices --pipelines`

use super::console::print;
use crate::base::{Result, Step};
use crate::camera::{Camera, View};
use crate::gpu::{Executable, Purpose};
use crate::map::Map;
use crate::render::{DeviceOptions, Method, MissingPipelines, Pipelines, Renderer};
use crate::scene::{PrepareOptions, Scene};
use crate::style::Style;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::Arc;

const BY_FIELD: &str = "color_by = 'highway'\nmerge_casings = true\n[[class]]\nwidth = '2px'\ncasing = 'black'\ndash = [2, 1]";

/// The least and the most of each statistic, in the driver's order.
type Ranges = Vec<(String, [f64; 2])>;

/// What all pipelines of one compute or fragment shader have come to.
#[derive(Default)]
struct Summary {
    pipelines: usize,
    /// By the driver's name for the program.
    executables: BTreeMap<String, Ranges>,
}

impl Summary {
    fn add(&mut self, executables: Vec<Executable>) {
        self.pipelines += 1;
        for Executable { name, statistics } in executables {
            let ranges = self.executables.entry(name).or_default();
            // Some drivers list a hash of the code, which has no range.
            for (name, value) in statistics
                .into_iter()
                .filter(|(name, _)| !name.to_lowercase().contains("hash"))
            {
                match ranges.iter_mut().find(|(known, _)| *known == name) {
                    Some((_, [least, most])) => {
                        (*least, *most) = (least.min(value), most.max(value))
                    }
                    None => ranges.push((name, [value; 2])),
                }
            }
        }
    }

    fn to_text(&self, shader: &str) -> String {
        let mut text = format!(
            "{shader}: {} pipeline{}",
            self.pipelines,
            if self.pipelines == 1 { "" } else { "s" }
        );
        for (executable, ranges) in &self.executables {
            text += &format!("\n  {executable}");
            text.extend(
                ranges
                    .iter()
                    .map(|(name, [least, most])| match least == most {
                        true => format!("\n    {name}: {most}"),
                        false => format!("\n    {name}: {least} to {most}"),
                    }),
            );
        }
        text
    }
}

/// The frames are those of small demos, with and without fills and a ground image. Their trees have
/// more than one level.
fn every_pipeline(pipelines: &Arc<Pipelines>) -> Result<MissingPipelines> {
    let plain = Scene::demo(200_000, 1)?.prepare(&PrepareOptions::default())?;
    let filled = Scene::demo_map(50_000, 1)?.prepare(&PrepareOptions::default())?;
    let small = View {
        size: [64, 64],
        ..plain.default_view()
    };
    // Fills have other pipelines where the pyramid of bins is higher, and where all is tone.
    let large = View {
        size: [640, 480],
        ..small
    };
    let distant = View {
        camera: Camera::new(small.camera.look_at, 1e8),
        ..small
    };
    let mut missing = MissingPipelines::new();
    // Tints and merged casings are tried together, and on one look alone, since each would double
    // the rest.
    let by_field = plain.with_style(&Style::own(BY_FIELD))?;
    let mut renderer = Renderer::with_pipelines(pipelines.clone(), by_field.into())?;
    missing.extend(renderer.pipelines_for(&small, Method::Binned, true)?);
    let bare = |map: &Map| map.on_ground(map.ground().without_image());
    for map in [&plain, &filled] {
        let flat = map.on_ground(map.ground().without_heights());
        for map in [bare(&flat), flat] {
            missing.extend(
                Renderer::with_pipelines(pipelines.clone(), map.into())?.pipelines_for(
                    &small,
                    Method::Binned,
                    false,
                )?,
            );
        }
    }
    for (map, view) in [
        (bare(&plain), small),
        (plain, small),
        (bare(&filled), large),
        (filled, distant),
    ] {
        missing.extend(
            Renderer::with_pipelines(pipelines.clone(), map.into())?.every_pipeline(&view)?,
        );
    }
    Ok(missing)
}

fn open(options: &DeviceOptions) -> Result<Arc<Pipelines>> {
    Ok(
        Pipelines::new(&options.open_on(options.instance(&[])?, Purpose::Compiling, |_| true)?)
            .into(),
    )
}

pub fn run(options: &DeviceOptions) -> Result<()> {
    let pipelines = open(options)?;
    let wanted = every_pipeline(&pipelines)?;
    let step = Step::begin("Compiling every pipeline", wanted.len());
    let compiled = wanted.into_par_iter().map(|(key, sets)| {
        let pipeline = pipelines.make(&key, &sets)?;
        step.advance(1);
        Ok((key.shader.name, pipeline))
    });
    let mut summaries = BTreeMap::<_, Summary>::new();
    // All are kept until the last is made. RADV would otherwise take new memory for each, and the
    // shim that stands in for a GPU never hands any out twice.
    for (shader, pipeline) in compiled.collect::<Result<Vec<_>>>()? {
        summaries
            .entry(shader)
            .or_default()
            .add(pipeline.executables()?);
    }
    drop(step);
    pipelines.device.instance.check()?;

    let adapter = &pipelines.device.adapter;
    print(format_args!("{}, {}\n", adapter.name, adapter.driver))?;
    summaries
        .iter()
        .try_for_each(|(shader, summary)| print(summary.to_text(shader)))?;
    let count: usize = summaries.values().map(|summary| summary.pipelines).sum();
    let remark = if adapter.has_statistics {
        ""
    } else {
        " This driver tells nothing of them."
    };
    print(format_args!("\nAll {count} pipelines compiled.{remark}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn every_shader_is_compiled_with_each_of_its_own_constants_both_ways() {
        let options = DeviceOptions {
            validate: true,
            ..DeviceOptions::default()
        };
        let pipelines = open(&options).unwrap();
        let wanted = every_pipeline(&pipelines).unwrap();
        let vertex_shaders = wanted
            .keys()
            .filter_map(|key| Some(key.graphics?.vertex.name));
        let found: BTreeSet<_> = wanted
            .keys()
            .map(|key| key.shader.name)
            .chain(vertex_shaders)
            .collect();
        let all = crate::render::shaders::ALL.iter().map(|shader| shader.name);
        assert_eq!(
            found,
            all.filter(|name| !name.starts_with("tests/")).collect()
        );

        let mut values = BTreeMap::<_, BTreeSet<_>>::new();
        for key in wanted.keys() {
            for (id, value) in key.constants.iter().enumerate().skip(9) {
                values
                    .entry((key.shader.name, id))
                    .or_default()
                    .insert(value);
            }
        }
        values.retain(|_, values| values.len() < 2);
        // The device decides these.
        let expected = [("terrain/filled.frag", 10), ("terrain/shading.frag", 10)];
        assert_eq!(values.into_keys().collect::<Vec<_>>(), expected);
        pipelines.device.instance.check().unwrap();
    }

    #[test]
    fn a_spill_in_one_variant_shows() {
        let mut summary = Summary::default();
        for spills in [0.0, 3.0, 0.0] {
            let statistics = vec![
                ("VGPRs".into(), 40.0),
                ("Spills".into(), spills),
                ("Code hash".into(), spills),
            ];
            summary.add(vec![Executable {
                name: "Compute".into(),
                statistics,
            }]);
        }
        assert_eq!(
            summary.to_text("a.comp"),
            "a.comp: 3 pipelines\n  Compute\n    VGPRs: 40\n    Spills: 0 to 3"
        );
    }
}
