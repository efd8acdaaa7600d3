//! Draws *stills*: pictures that are drawn again until all of the map that they show has been
//! loaded, and then read back to the host. With supersampling a still is drawn larger, and then
//! reduced.

use super::options::DrawOptions;
use super::overlays::heatmap;
use super::renderer::Renderer;
use super::stats::FrameReport;
use crate::base::settings::SUPERSAMPLING;
use crate::base::{Error, Result};
use crate::camera::View;
use crate::gpu::{Download, Image};
use crate::map::Map;
use crate::picture::Picture;
use ash::vk::ImageLayout as Layout;
use std::sync::Arc;

/// The most samples along each side of a pixel.
const MOST_SAMPLES: u32 = 8;

/// A frame's colours on their way to the host.
struct Readback {
    download: Download<Arc<Image>, [u8; 4]>,
    size: [u32; 2],
}

impl Renderer {
    pub(crate) fn render_and_report(
        &mut self,
        view: &View,
        options: &DrawOptions,
    ) -> Result<(Picture, FrameReport)> {
        let mut still = None;
        self.render_each(&[*view], options, |_, picture, report| {
            still = Some((picture, report));
            Ok(())
        })?;
        Ok(still.expect("there was one view"))
    }

    /// Draws the still of each view, and gives it to `take` with its index and its report. The
    /// device draws the next view meanwhile.
    pub(crate) fn render_each(
        &mut self,
        views: &[View],
        options: &DrawOptions,
        mut take: impl FnMut(usize, Picture, FrameReport) -> Result<()>,
    ) -> Result<()> {
        let samples = options.supersampling;
        if !(1..=MOST_SAMPLES).contains(&samples) {
            let cause = format!("a pixel cannot have {samples} samples a side");
            return Err(Error::invalid_argument(
                cause,
                format!("Set {SUPERSAMPLING} from 1 to {MOST_SAMPLES}"),
            ));
        }
        // The heatmap counts the work of the frame's own pixels, so it is never supersampled.
        if samples == 1 || options.heatmap {
            return self.draw_each(views, options, 1, &mut take);
        }
        let map: Map = self.map().clone();
        let mut larger: Vec<View> = Vec::new();
        for view in views {
            let size = view.size.map(|side| side.saturating_mul(samples));
            larger.push(view.with_scaled_pixels(size, samples.into()));
        }
        // The style's pixels grow with the frame's, and get their own size back afterwards.
        self.set_restyled(map.with_looks(map.styles().scaled(samples.into())))?;
        let drawn = self.draw_each(&larger, options, samples, &mut take);
        self.set_restyled(map)?;
        drawn
    }

    /// Each picture is `samples` times smaller than its view, in width and in height.
    fn draw_each(
        &mut self,
        views: &[View],
        options: &DrawOptions,
        samples: u32,
        take: &mut dyn FnMut(usize, Picture, FrameReport) -> Result<()>,
    ) -> Result<()> {
        let explained = |error: Error| {
            if samples > 1 {
                error.within(format!("with {SUPERSAMPLING} {samples}"))
            } else {
                error
            }
        };
        let Some(first) = views.first() else {
            return Ok(());
        };
        self.begin_drawing(first, options).map_err(explained)?;
        for (index, view) in views.iter().enumerate() {
            let report = self.finish_drawing(view, options).map_err(explained)?;
            let readback = self.begin_readback()?;
            // The next frame starts before this picture is read. If that fails, this picture is
            // still handed over first.
            let next_begun = views
                .get(index + 1)
                .map_or(Ok(()), |next| self.begin_drawing(next, options));
            let mut picture = self.finish_readback(readback, samples)?;
            if options.heatmap {
                heatmap::add_legend(&mut picture);
            }
            take(index, picture, report)?;
            next_begun.map_err(explained)?;
        }
        Ok(())
    }

    /// Reads the last frame back, and averages each square of `samples` x `samples` pixels into
    /// one.
    pub(crate) fn picture(&self, samples: u32) -> Result<Picture> {
        self.finish_readback(self.begin_readback()?, samples)
    }

    fn begin_readback(&self) -> Result<Readback> {
        let targets = self.targets();
        let download = Download::start(targets.color.clone(), Layout::SHADER_READ_ONLY_OPTIMAL)?;
        Ok(Readback {
            download,
            size: targets.size,
        })
    }

    fn finish_readback(&self, readback: Readback, samples: u32) -> Result<Picture> {
        let pixels = readback.download.finish()?;
        // This fails if the validation layers have reported anything.
        self.device().instance.check()?;
        Ok(Picture::from_samples(
            readback.size,
            pixels,
            samples,
            self.map().credit().map(String::from),
        ))
    }
}
