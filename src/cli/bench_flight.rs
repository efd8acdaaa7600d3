//! The flags of `localis bench --flight`, and the plan of the flight that they ask for.

use super::parsers::within;
use crate::bench::FlightPlan;
use crate::camera::{Camera, Limit, View};
use crate::render::RefreshRate;
use std::time::Duration;

const LEG_SECONDS: f64 = 4.0;
const QUICK_LEG_SECONDS: f64 = 1.0;
/// A flight from a single view descends to this share of its range, and to this tilt.
const DESCENT_RANGE: f64 = 0.05;
const DESCENT_TILT: f64 = 60.0;

#[derive(clap::Args)]
#[command(next_help_heading = "Flight")]
pub struct FlightArgs {
    /// In place of the experiments, fly through the views in real time as the viewer would, and
    /// report frame times and dropped frames. With a single view, the flight descends from it
    /// towards the ground. Only the method binned is measured, unless --methods names others.
    /// Cannot be combined with --compare, --frames, --seconds, --motion or --sweep
    #[arg(long, conflicts_with_all = ["compare", "frames", "seconds", "motion", "sweep"])]
    pub flight: bool,
    /// The refresh rate of the display that --flight simulates, in hertz, from 10 to 1000 [default:
    /// 60]
    #[arg(long, value_name = "HZ", requires = "flight", value_parser = within(&Limit::DISPLAY_RATE))]
    display_rate: Option<f64>,
    /// The seconds that --flight takes from each view to the next, from 0.1 to 600 [default: 4, or
    /// 1 with --quick]
    #[arg(long, value_name = "S", requires = "flight", value_parser = within(&Limit::LEG_SECONDS))]
    leg_seconds: Option<f64>,
    /// Keep the full resolution during --flight. By default a slow device draws at a lower
    /// resolution while the camera moves
    #[arg(long, requires = "flight")]
    full_resolution: bool,
}

impl FlightArgs {
    /// Plans a flight through the named views, of which there must be at least one.
    pub fn plan(&self, mut stops: Vec<(String, View)>, is_quick: bool) -> FlightPlan {
        if let [(name, view)] = &stops[..] {
            let camera = Camera {
                range: DESCENT_RANGE * view.camera.range,
                tilt: DESCENT_TILT,
                ..view.camera
            };
            stops.push((format!("{name} from close by"), View { camera, ..*view }));
        }
        let seconds = self.leg_seconds.unwrap_or(if is_quick {
            QUICK_LEG_SECONDS
        } else {
            LEG_SECONDS
        });
        let (stop_names, stops) = stops.into_iter().unzip();
        FlightPlan {
            stops,
            stop_names,
            leg_time: Duration::from_secs_f64(seconds),
            rate: RefreshRate::from_hertz(self.display_rate),
            adapts_resolution: !self.full_resolution,
        }
    }
}
