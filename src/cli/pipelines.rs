//! `localis devices --pipelines`: compiles every variant of every pipeline for one device, and
//! prints the driver's statistics for each shader. Nothing is run, so a driver can be tried on a
//! shim that stands in for its GPU.

use super::console::print;
use crate::base::{Result, Step, parallel};
use crate::camera::{Camera, View};
use crate::gpu::{Executable, Purpose};
use crate::map::Map;
use crate::render::{DeviceOptions, Method, MissingPipelines, Pipelines, Renderer};
use crate::scene::{PrepareOptions, Scene};
use crate::style::Style;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A style that switches on both tints by a field and merged casings.
const BY_FIELD: &str = "color_by = 'highway'\nmerge_casings = true\n\
    [[class]]\nwidth = '2px'\ncasing = 'black'\ndash = [2, 1]";

/// The name of each statistic with its least and its greatest value, in the driver's order.
type StatisticRanges = Vec<(String, [f64; 2])>;

/// The statistics of all pipelines that share one compute or fragment shader.
#[derive(Default)]
struct ShaderSummary {
    pipelines: usize,
    /// The key is the driver's name for one of a pipeline's compiled programs.
    executables: BTreeMap<String, StatisticRanges>,
}

impl ShaderSummary {
    /// Adds the compiled programs of one pipeline.
    fn add(&mut self, executables: Vec<Executable>) {
        self.pipelines += 1;
        for Executable { name, statistics } in executables {
            let ranges = self.executables.entry(name).or_default();
            for (name, value) in statistics {
                // Some drivers list a hash of the code, which has no range.
                if name.to_lowercase().contains("hash") {
                    continue;
                }
                match ranges.iter_mut().find(|(known, _)| *known == name) {
                    Some((_, range)) => *range = [range[0].min(value), range[1].max(value)],
                    None => ranges.push((name, [value; 2])),
                }
            }
        }
    }

    fn to_text(&self, shader: &str) -> String {
        let plural = if self.pipelines == 1 { "" } else { "s" };
        let mut text = format!("{shader}: {} pipeline{plural}", self.pipelines);
        for (executable, ranges) in &self.executables {
            text += &format!("\n  {executable}");
            for (name, [least, most]) in ranges {
                text += &format!("\n    {name}: {least}");
                if least != most {
                    text += &format!(" to {most}");
                }
            }
        }
        text
    }
}

fn without_image(map: &Map) -> Map {
    map.on_ground(map.ground().without_image())
}

/// Collects the pipelines that frames of small demos need, with and without fills, heights and a
/// ground image. The demos are large enough for cluster trees of more than one tree level.
fn every_pipeline(pipelines: &Arc<Pipelines>) -> Result<MissingPipelines> {
    let plain = Scene::demo(200_000, 1)?.prepare(&PrepareOptions::default())?;
    let filled = Scene::demo_map(50_000, 1)?.prepare(&PrepareOptions::default())?;
    let small = View {
        size: [64, 64],
        ..plain.default_view()
    };
    // Fills have other pipelines where the pyramid of bins is higher, and where they are so far
    // away that only their averaged tone is drawn.
    let large = View {
        size: [640, 480],
        ..small
    };
    let distant = View {
        camera: Camera::new(small.camera.look_at, 1e8),
        ..small
    };
    let renderer_for = |map: Map| Renderer::with_pipelines(pipelines.clone(), map.into(), None);

    // Tints and merged casings are tried together, and on one look alone, since each would double
    // the number of pipelines.
    let by_field = plain.with_style(&Style::own(BY_FIELD))?;
    let mut missing = renderer_for(by_field)?.pipelines_for(&small, Method::Binned, true)?;
    for map in [&plain, &filled] {
        let flat = map.on_ground(map.ground().without_heights());
        for map in [without_image(&flat), flat] {
            missing.extend(renderer_for(map)?.pipelines_for(&small, Method::Binned, false)?);
        }
    }
    for (map, view) in [
        (without_image(&plain), small),
        (plain, small),
        (without_image(&filled), large),
        (filled, distant),
    ] {
        missing.extend(renderer_for(map)?.every_pipeline(&view)?);
    }
    Ok(missing)
}

/// Opens the device for compiling only, and returns its empty set of pipelines.
fn open(options: &DeviceOptions) -> Result<Arc<Pipelines>> {
    let device = options.open_on(options.instance(&[])?, Purpose::Compiling, |_| true)?;
    Ok(Pipelines::new(&device).into())
}

pub fn run(options: &DeviceOptions) -> Result<()> {
    let pipelines = open(options)?;
    let wanted = every_pipeline(&pipelines)?;
    let count = wanted.len();
    let step = Step::begin("Compiling every pipeline", count);
    let compiled = parallel::try_map(wanted, |(key, sets)| {
        let pipeline = pipelines.make(&key, &sets)?;
        step.advance(1);
        Ok((key.shader.name, pipeline))
    })?;
    let mut summaries = BTreeMap::<_, ShaderSummary>::new();
    // All pipelines live until the last is made. RADV would otherwise take new memory for each, and
    // the shim that stands in for a GPU never reuses memory.
    for (shader, pipeline) in compiled {
        summaries
            .entry(shader)
            .or_default()
            .add(pipeline.executables()?);
    }
    drop(step);
    pipelines.device.instance.check()?;

    let adapter = &pipelines.device.adapter;
    print(format_args!("{}, {}\n", adapter.name, adapter.driver))?;
    for (shader, summary) in summaries {
        print(summary.to_text(shader))?;
    }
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
        // The first ten specialization constants are common to all shaders.
        for key in wanted.keys() {
            for (id, value) in key.constants.iter().enumerate().skip(10) {
                values
                    .entry((key.shader.name, id))
                    .or_default()
                    .insert(value);
            }
        }
        values.retain(|_, values| values.len() < 2);
        // The device decides these two constants, so each has one value.
        let expected = [("terrain/filled.frag", 11), ("terrain/shading.frag", 11)];
        assert_eq!(values.into_keys().collect::<Vec<_>>(), expected);
        pipelines.device.instance.check().unwrap();
    }

    #[test]
    fn a_spill_in_one_variant_shows() {
        let mut summary = ShaderSummary::default();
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
