//! A still picture, which may be drawn larger and then reduced.

use super::options::DrawOptions;
use super::overlays::heatmap;
use super::renderer::Renderer;
use super::stats::Report;
use crate::camera::View;
use crate::error::{Error, Result};
use crate::picture::Picture;
use crate::settings::SUPERSAMPLING;

const MOST_SAMPLES: u32 = 8;

impl Renderer {
    pub(crate) fn render_and_report(&mut self, view: &View, options: &DrawOptions) -> Result<(Picture, Report)> {
        let samples = options.supersampling;
        if !(1..=MOST_SAMPLES).contains(&samples) {
            let cause = format!("a pixel cannot have {samples} samples a side");
            return Err(Error::invalid_argument(cause, format!("Set {SUPERSAMPLING} from 1 to {MOST_SAMPLES}")));
        }
        // The heatmap is about the frame's own pixels.
        if samples == 1 || options.heatmap {
            let report = self.draw(view, options)?;
            let mut picture = self.picture(1)?;
            if options.heatmap {
                heatmap::add_legend(&mut picture);
            }
            return Ok((picture, report));
        }
        let map = self.map().clone();
        let larger = view.with_scaled_pixels(view.size.map(|side| side.saturating_mul(samples)), samples.into());
        self.set_restyled(map.with_looks(map.styles().scaled(samples.into())))?;
        let report =
            self.draw(&larger, options).map_err(|error| error.within(format!("with {SUPERSAMPLING} {samples}")));
        self.set_restyled(map)?;
        let report = report?;
        Ok((self.picture(samples)?, report))
    }
}
