//! The order of waiting and drawing, which decides how old the input is that a frame shows.

use crate::base::Result;

/// A window as `redraw` sees it. The test stands a simulated one in for the real one.
pub trait Paced {
    /// Whether a frame could be shown without waiting for the display.
    fn is_ready(&self) -> bool;
    /// Blocks until a frame can be shown.
    fn wait_for_display(&mut self) -> Result<()>;
    fn ask_for_redraw(&mut self);
    /// Takes the input that has arrived, and draws and shows a frame.
    fn draw(&mut self) -> Result<()>;
}

/// Answers a request to redraw. Under vsync the wait for the display is most of a frame's time, and
/// input arrives only through the event loop. So after the wait this function returns to the loop,
/// and draws on the next request, with fresh input.
pub fn redraw(window: &mut impl Paced) -> Result<()> {
    if window.is_ready() {
        return window.draw();
    }
    window.wait_for_display()?;
    window.ask_for_redraw();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Time is counted in refreshes of the display.
    #[derive(Default)]
    struct Simulated {
        now: u32,
        input_from: u32,
        has_image: bool,
        wants_redraw: bool,
        ages_of_input: Vec<u32>,
    }

    impl Paced for Simulated {
        fn is_ready(&self) -> bool {
            self.has_image
        }

        fn wait_for_display(&mut self) -> Result<()> {
            self.now += u32::from(!self.has_image);
            self.has_image = true;
            Ok(())
        }

        fn ask_for_redraw(&mut self) {
            self.wants_redraw = true;
        }

        fn draw(&mut self) -> Result<()> {
            self.wait_for_display()?;
            self.ages_of_input.push(self.now - self.input_from);
            self.has_image = false;
            Ok(())
        }
    }

    #[test]
    fn no_wait_lies_between_the_input_and_its_frame() {
        let mut window = Simulated::default();
        for _ in 0..3 {
            window.wants_redraw = true;
            while std::mem::take(&mut window.wants_redraw) {
                window.input_from = window.now;
                redraw(&mut window).unwrap();
            }
        }
        assert_eq!(window.ages_of_input, [0; 3]);
    }
}
