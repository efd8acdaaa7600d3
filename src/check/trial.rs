//! One run of one case: it lends the case a device, and gathers what the case measures.

use super::color::Rgb;
use super::difference::{Difference, block_error, worst_block};
use super::report::Measure;
use crate::base::Result;
use crate::gpu::{ArrayKind, Device, Instance, Purpose};
use crate::map::Map;
use crate::picture::Picture;
use crate::render::{DeviceOptions, Pipelines, Renderer};
use std::sync::Arc;

/// One step of a channel in sRGB, with room for the rounding of f64.
pub const STEP: f64 = 1.001 / 255.0;
/// The difference at which the picture of the difference has its full colour.
const FULL_DIFFERENCE: f64 = 0.25;

/// The devices that cases have asked for so far. They stay open, so that their pipelines are
/// compiled only once.
pub struct Devices {
    options: DeviceOptions,
    pub instance: Arc<Instance>,
    /// The first is the device as the user would get it.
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

    /// Only cases that take the usual device can run on these.
    #[cfg(test)]
    pub fn of(usual: &Arc<Device>) -> Self {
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

    fn with(&mut self, arrays: ArrayKind, memory: Option<u64>) -> Result<Arc<Pipelines>> {
        for pipelines in &self.open {
            if pipelines.device.choices.arrays == arrays && pipelines.device.allowance == memory {
                return Ok(pipelines.clone());
            }
        }
        let options = DeviceOptions {
            arrays: Some(arrays),
            memory,
            ..self.options.clone()
        };
        let device: Arc<Device> =
            options.open_on(self.instance.clone(), Purpose::Pictures, |_| true)?;
        let pipelines = Arc::new(Pipelines::new(&device));
        self.open.push(pipelines.clone());
        Ok(pipelines)
    }
}

/// The most by which a picture may differ from its reference. Each is a share, from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub enum Limit {
    Mean(f64),
    WorstPixel(f64),
    /// The share of pixels that are off by half or more.
    WrongPixels(f64),
    /// The mean error over blocks of 4x4 pixels.
    MeanBlock(f64),
    WorstBlock(f64),
    /// The share by which all the ink together is too much or too little.
    Ink(f64),
}

impl Limit {
    fn measure(self, drawn: &[f64], exact: &[f64], width: u32) -> Measure {
        let difference = Difference::new(drawn, exact);
        let (name, error, limit) = match self {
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
        };
        Measure {
            name: name.to_owned(),
            error,
            limit,
        }
    }
}

/// The files that show a case's failure: its picture, the reference and their difference.
pub fn evidence_files(case: &str) -> [String; 3] {
    ["picture", "reference", "difference"].map(|kind| format!("{case}-{kind}.png"))
}

pub struct Trial<'a> {
    devices: &'a mut Devices,
    arrays: ArrayKind,
    pub measures: Vec<Measure>,
    /// The pictures of the first comparison that has failed, in the order of `evidence_files`.
    pub evidence: Option<[Picture; 3]>,
}

impl<'a> Trial<'a> {
    /// With no `arrays`, the device keeps its own form.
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
        Renderer::with_pipelines(self.devices.with(self.arrays, None)?, map.into())
    }

    /// A renderer whose lines and fills may take only this many bytes.
    pub fn renderer_within(&mut self, map: Map, bytes: u64) -> Result<Renderer> {
        Renderer::with_pipelines(self.devices.with(self.arrays, Some(bytes))?, map.into())
    }

    pub fn measure(&mut self, name: &str, error: f64, limit: f64) {
        // JSON has no number that is not finite.
        let error = if error.is_finite() {
            error
        } else {
            f64::from(f32::MAX)
        };
        self.measures.push(Measure {
            name: name.to_owned(),
            error,
            limit,
        });
    }

    /// `fault` says what is wrong unless the condition holds.
    pub fn require(&mut self, condition: bool, fault: &str) {
        self.measure(fault, if condition { 0.0 } else { 1.0 }, 0.0);
    }

    /// Compares the alpha of a picture of lines or fills alone with the share of each pixel that
    /// they truly cover.
    pub fn compare_coverage(
        &mut self,
        view: &str,
        picture: &Picture,
        exact: &[f64],
        limits: &[Limit],
    ) {
        let drawn: Vec<f64> = picture
            .pixels
            .iter()
            .map(|pixel| f64::from(pixel[3]) / 255.0)
            .collect();
        if !self.compare(view, &[&drawn[..]], &[exact], picture.size[0], limits) {
            let [drawn, exact] =
                [&drawn[..], exact].map(|shares| shares.iter().copied().map(as_ink).collect());
            self.keep_evidence(picture.size, drawn, exact);
        }
    }

    /// Compares a shaded picture in sRGB, by its worst channel. A pixel that has no colour in
    /// `exact` is left out.
    pub fn compare_colors(
        &mut self,
        view: &str,
        picture: &Picture,
        exact: &[Option<Rgb>],
        limits: &[Limit],
    ) {
        let is_opaque = picture.pixels.iter().all(|pixel| pixel[3] == 255);
        self.require(is_opaque, "a shaded picture has pixels that are not opaque");
        let drawn: Vec<Rgb> = picture
            .pixels
            .iter()
            .map(|&[red, green, blue, _]| [red, green, blue])
            .collect();
        let exact: Vec<Rgb> = exact
            .iter()
            .zip(&drawn)
            .map(|(exact, drawn)| exact.unwrap_or(*drawn))
            .collect();
        let [drawn_channels, exact_channels] = [&drawn, &exact].map(|colors| channels_of(colors));
        if !self.compare(
            view,
            &drawn_channels,
            &exact_channels,
            picture.size[0],
            limits,
        ) {
            self.keep_evidence(picture.size, drawn, exact);
        }
    }

    /// Returns whether all limits hold in all channels.
    fn compare<C: AsRef<[f64]>>(
        &mut self,
        view: &str,
        drawn: &[C],
        exact: &[C],
        width: u32,
        limits: &[Limit],
    ) -> bool {
        let mut all_hold = true;
        for limit in limits {
            let channels = drawn.iter().zip(exact);
            let measures =
                channels.map(|(drawn, exact)| limit.measure(drawn.as_ref(), exact.as_ref(), width));
            let worst = measures
                .max_by(|one, other| one.error.total_cmp(&other.error))
                .expect("there is a channel");
            all_hold &= worst.holds();
            self.measure(&format!("{}, {view}", worst.name), worst.error, worst.limit);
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
            .map(|(&drawn, &exact)| color_of_difference(drawn, exact))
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

/// Black on white.
fn as_ink(coverage: f64) -> Rgb {
    [(255.0 * (1.0 - coverage)).round() as u8; 3]
}

fn channels_of(colors: &[Rgb]) -> [Vec<f64>; 3] {
    [0, 1, 2].map(|channel| {
        colors
            .iter()
            .map(|color| f64::from(color[channel]) / 255.0)
            .collect()
    })
}

/// White where the two agree, red where the picture is too dark, and blue where it is too light.
fn color_of_difference(drawn: Rgb, exact: Rgb) -> Rgb {
    let steps = (0..3).map(|channel| i32::from(drawn[channel]) - i32::from(exact[channel]));
    let largest = steps.max_by_key(|step| step.abs()).unwrap_or(0);
    let rest = (255.0 - f64::from(largest.abs()) / FULL_DIFFERENCE).max(0.0) as u8;
    if largest < 0 {
        [255, rest, rest]
    } else {
        [rest, rest, 255]
    }
}
