//! One run of one case: it lends the case a device, compares the case's pictures with their
//! references, and gathers the measurements.

use super::color::Rgb;
use super::difference::{Difference, block_error, worst_block};
use super::lines::Line;
use super::report::CheckMeasurement;
use super::scenes::{Heights, line_map};
use crate::base::Result;
use crate::gpu::{ArrayKind, Instance, Purpose};
use crate::map::Map;
use crate::picture::Picture;
use crate::picture::difference::DifferenceScale;
use crate::render::{DeviceOptions, Pipelines, Renderer};
use std::sync::Arc;

/// One step of an 8-bit channel as a share of 1, with room for the rounding of f64.
pub const STEP: f64 = 1.001 / 255.0;
/// The picture of a difference is red where the frame is too dark, and blue where it is too light.
const DIFFERENCE_SCALE: DifferenceScale = DifferenceScale {
    too_much_ink: [255, 0, 0],
    too_little_ink: [0, 0, 255],
    full_difference: 0.25,
};

/// The logical devices that cases have asked for so far, all on one physical device. They stay
/// open, so that their pipelines are compiled only once.
pub struct Devices {
    options: DeviceOptions,
    pub instance: Arc<Instance>,
    /// The pipelines of each device. The first device is the usual one, as the user would get it.
    open: Vec<Arc<Pipelines>>,
}

impl Devices {
    pub fn open(options: DeviceOptions, instance: Arc<Instance>) -> Result<Self> {
        let usual = options.open_on(instance.clone(), Purpose::Pictures, |_| true)?;
        Ok(Self {
            options,
            instance,
            open: vec![Pipelines::new(&usual).into()],
        })
    }

    /// Wraps a test's own device. Only cases that take the usual device can run on it.
    #[cfg(test)]
    pub fn of(usual: &Arc<crate::gpu::Device>) -> Self {
        let open = vec![Pipelines::new(usual).into()];
        Self {
            options: DeviceOptions::default(),
            instance: usual.instance.clone(),
            open,
        }
    }

    pub fn usual(&self) -> &Arc<Pipelines> {
        &self.open[0]
    }

    /// Finds or opens the device with this form of arrays.
    fn with(&mut self, arrays: ArrayKind) -> Result<Arc<Pipelines>> {
        for pipelines in &self.open {
            if pipelines.device.choices.arrays == arrays {
                return Ok(pipelines.clone());
            }
        }
        let options = DeviceOptions {
            arrays: Some(arrays),
            ..self.options.clone()
        };
        let device = options.open_on(self.instance.clone(), Purpose::Pictures, |_| true)?;
        let pipelines = Arc::new(Pipelines::new(&device));
        self.open.push(pipelines.clone());
        Ok(pipelines)
    }
}

/// The most by which a picture may differ from its reference. Each is a share, from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub enum ErrorLimit {
    /// The mean error of the pixels.
    Mean(f64),
    WorstPixel(f64),
    /// The share of pixels that are off by half or more.
    WrongPixels(f64),
    /// The mean error over blocks of 4x4 pixels.
    MeanBlock(f64),
    /// The error of the worst block of 4x4 pixels.
    WorstBlock(f64),
    /// The share by which all the ink together is too much or too little.
    Ink(f64),
}

impl ErrorLimit {
    /// Returns the name of what is limited, its value in one channel of a picture, and the limit.
    fn measure(self, drawn: &[f64], exact: &[f64], width: u32) -> (&'static str, f64, f64) {
        let difference = Difference::new(drawn, exact);
        match self {
            Self::Mean(limit) => ("mean error", difference.mean, limit),
            Self::WorstPixel(limit) => ("worst pixel", difference.worst, limit),
            Self::WrongPixels(limit) => ("share of wrong pixels", difference.wrong, limit),
            Self::MeanBlock(limit) => (
                "mean error of blocks",
                block_error(drawn, exact, width),
                limit,
            ),
            Self::WorstBlock(limit) => ("worst block", worst_block(drawn, exact, width), limit),
            Self::Ink(limit) => ("error of the ink", (difference.ink - 1.0).abs(), limit),
        }
    }
}

/// The files that show a case's failure: its picture, the reference and their difference.
pub fn evidence_files(case: &str) -> [String; 3] {
    ["picture", "reference", "difference"].map(|kind| format!("{case}-{kind}.png"))
}

/// A case draws with the renderers that this makes, and records here what it measures.
pub struct CaseRun<'a> {
    devices: &'a mut Devices,
    arrays: ArrayKind,
    pub measures: Vec<CheckMeasurement>,
    /// The pictures of the first comparison that has failed, in the order of `evidence_files`.
    pub evidence: Option<[Picture; 3]>,
}

impl<'a> CaseRun<'a> {
    /// If `arrays` is `None`, shaders read arrays in the form that was chosen for the device.
    pub fn new(devices: &'a mut Devices, arrays: Option<ArrayKind>) -> Self {
        let arrays = arrays.unwrap_or(devices.usual().device.choices.arrays);
        Self {
            devices,
            arrays,
            measures: Vec::new(),
            evidence: None,
        }
    }

    pub fn renderer(&mut self, map: Map) -> Result<Renderer> {
        Renderer::with_pipelines(self.devices.with(self.arrays)?, map.into(), None)
    }

    /// A renderer of a map of lines. The arguments are those of `line_map`.
    pub fn line_renderer(
        &mut self,
        lines: &[Line],
        style: &str,
        heights: Option<Heights>,
    ) -> Result<Renderer> {
        self.renderer(line_map(lines, style, heights)?)
    }

    /// A renderer whose lines and fills may take only `bytes` of the device's memory.
    pub fn renderer_within(&mut self, map: Map, bytes: u64) -> Result<Renderer> {
        Renderer::with_pipelines(self.devices.with(self.arrays)?, map.into(), Some(bytes))
    }

    /// Records a measurement, which fails the case if `error` is above `limit`.
    pub fn measure(&mut self, name: &str, error: f64, limit: f64) {
        // JSON has no number that is not finite.
        let error = if error.is_finite() {
            error
        } else {
            f64::from(f32::MAX)
        };
        self.measures.push(CheckMeasurement {
            name: name.to_owned(),
            error,
            limit,
        });
    }

    /// Fails the case unless `condition` holds. `fault` says what is wrong then.
    pub fn require(&mut self, condition: bool, fault: &str) {
        self.measure(fault, if condition { 0.0 } else { 1.0 }, 0.0);
    }

    /// Compares the alpha of a picture of lines or fills alone with `exact`, the share of each
    /// pixel that they truly cover. `label` ends the name of each measurement.
    pub fn compare_coverage(
        &mut self,
        label: &str,
        picture: &Picture,
        exact: &[f64],
        limits: &[ErrorLimit],
    ) {
        let drawn: Vec<f64> = picture
            .pixels
            .iter()
            .map(|pixel| f64::from(pixel[3]) / 255.0)
            .collect();
        if !self.compare(label, &[&drawn[..]], &[exact], picture.size[0], limits) {
            self.keep_evidence(picture.size, as_ink(&drawn), as_ink(exact));
        }
    }

    /// Compares a shaded picture in sRGB, by its worst channel. A pixel that has no colour in
    /// `exact` is left out.
    pub fn compare_colors(
        &mut self,
        label: &str,
        picture: &Picture,
        exact: &[Option<Rgb>],
        limits: &[ErrorLimit],
    ) {
        let is_opaque = picture.pixels.iter().all(|pixel| pixel[3] == 255);
        self.require(is_opaque, "a shaded picture has pixels that are not opaque");
        let drawn = colors_of(picture);
        let exact: Vec<Rgb> = exact
            .iter()
            .zip(&drawn)
            .map(|(exact, drawn)| exact.unwrap_or(*drawn))
            .collect();
        let width = picture.size[0];
        if !self.compare(
            label,
            &channels_of(&drawn),
            &channels_of(&exact),
            width,
            limits,
        ) {
            self.keep_evidence(picture.size, drawn, exact);
        }
    }

    /// Records the worst channel's measurement for each limit. Returns whether all limits hold.
    fn compare<C: AsRef<[f64]>>(
        &mut self,
        label: &str,
        drawn: &[C],
        exact: &[C],
        width: u32,
        limits: &[ErrorLimit],
    ) -> bool {
        let mut all_hold = true;
        for limit in limits {
            let (name, error, most) = drawn
                .iter()
                .zip(exact)
                .map(|(drawn, exact)| limit.measure(drawn.as_ref(), exact.as_ref(), width))
                .max_by(|(_, one, _), (_, other, _)| one.total_cmp(other))
                .expect("there is a channel");
            all_hold &= error <= most;
            self.measure(&format!("{name}, {label}"), error, most);
        }
        all_hold
    }

    fn keep_evidence(&mut self, size: [u32; 2], drawn: Vec<Rgb>, exact: Vec<Rgb>) {
        if self.evidence.is_some() {
            return;
        }
        let difference = drawn
            .iter()
            .zip(&exact)
            .map(|(&drawn, &exact)| color_of_worst_channel(drawn, exact))
            .collect();
        self.evidence = Some([drawn, exact, difference].map(|colors: Vec<Rgb>| {
            let pixels = colors
                .into_iter()
                .map(|[red, green, blue]| [red, green, blue, 255])
                .collect();
            Picture {
                size,
                pixels,
                credit: None,
            }
        }));
    }
}

/// The pixels of a picture without their alpha.
pub fn colors_of(picture: &Picture) -> Vec<Rgb> {
    picture
        .pixels
        .iter()
        .map(|&[red, green, blue, _]| [red, green, blue])
        .collect()
}

/// Shows the coverage of each pixel as black ink on white.
fn as_ink(coverage: &[f64]) -> Vec<Rgb> {
    coverage
        .iter()
        .map(|share| [(255.0 * (1.0 - share)).round() as u8; 3])
        .collect()
}

fn channels_of(colors: &[Rgb]) -> [Vec<f64>; 3] {
    [0, 1, 2].map(|channel| {
        colors
            .iter()
            .map(|color| f64::from(color[channel]) / 255.0)
            .collect()
    })
}

/// The colour that shows the difference in a pixel's worst channel.
fn color_of_worst_channel(drawn: Rgb, exact: Rgb) -> Rgb {
    let steps = (0..3).map(|channel| i32::from(exact[channel]) - i32::from(drawn[channel]));
    let largest = steps.max_by_key(|step| step.abs()).unwrap_or(0);
    DIFFERENCE_SCALE.color_of(f64::from(largest) / 255.0)
}
