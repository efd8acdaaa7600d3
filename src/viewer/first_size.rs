//! Chooses the size that the window opens with, if the user has given none.

use winit::dpi::LogicalSize;
use winit::event_loop::ActiveEventLoop;

/// The size on a large monitor, in points, which are pixels divided by the display's scale.
const WANTED: [f64; 2] = [1600.0, 900.0];
/// The window takes at most this share of each side of a monitor. The rest is for the title bar and
/// the desktop's panels.
const MOST_OF_MONITOR: f64 = 0.8;

/// Returns a size that fits every monitor, since the window may open on any of them. Monitors are
/// given by their size in points, which is zero where it is unknown.
fn fitting(monitors: impl IntoIterator<Item = [f64; 2]>) -> [f64; 2] {
    let mut size = WANTED;
    for monitor in monitors {
        if !monitor.contains(&0.0) {
            size = [0, 1].map(|axis| size[axis].min((monitor[axis] * MOST_OF_MONITOR).floor()));
        }
    }
    size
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
    use super::fitting;

    #[test]
    fn the_window_fits_every_monitor() {
        assert_eq!(fitting([[3840.0, 2160.0]]), [1600.0, 900.0]);
        assert_eq!(
            fitting([[3840.0, 2160.0], [1366.0, 768.0]]),
            [1092.0, 614.0]
        );
        assert_eq!(fitting([[0.0, 0.0]]), [1600.0, 900.0]);
    }
}
