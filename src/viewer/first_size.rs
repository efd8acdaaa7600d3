//! How large the window opens where the user has not said.

use winit::dpi::LogicalSize;
use winit::event_loop::ActiveEventLoop;

/// In points, which are pixels over the display's scale.
const WANTED: [f64; 2] = [1600.0, 900.0];
/// The rest of the monitor is for the title bar and the desktop's panels.
const MOST_OF_MONITOR: f64 = 0.8;

/// Monitors are given by their size in points. The window may open on any of them.
fn fitting(monitors: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    let known = monitors.filter(|sides| !sides.contains(&0.0));
    known.fold(WANTED, |size, monitor| {
        [0, 1].map(|axis| size[axis].min((monitor[axis] * MOST_OF_MONITOR).floor()))
    })
}

pub fn first_size(event_loop: &ActiveEventLoop) -> LogicalSize<f64> {
    let monitors = event_loop.available_monitors();
    fitting(monitors.map(|monitor| {
        monitor
            .size()
            .to_logical::<f64>(monitor.scale_factor())
            .into()
    }))
    .into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_window_fits_every_monitor() {
        let size = |monitors: &[[f64; 2]]| super::fitting(monitors.iter().copied());
        assert_eq!(size(&[[3840.0, 2160.0]]), [1600.0, 900.0]);
        assert_eq!(size(&[[3840.0, 2160.0], [1366.0, 768.0]]), [1092.0, 614.0]);
        assert_eq!(size(&[[0.0, 0.0]]), [1600.0, 900.0]);
    }
}
