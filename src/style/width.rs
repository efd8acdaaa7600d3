//! How wide a class's lines are at each scale. This is the host's only copy of the rule.
//! `shaders/common/pen.glsl` has the same for the GPU, and the tests of picking hold the two
//! together.
//!
//! A scale is the metres that a pixel spans at its distance from the eye.

use super::Look;
use crate::geometry::Length;

/// A line with a `max_pixels` is drawn as one that is this many times as thin, and grows to that
/// many pixels. A power of two leaves its dashes as they are.
const NARROWING: f32 = 4096.0;

/// The radius of a class's lines as a function of the scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WidthRule {
    /// Whether radii are in pixels on the screen, and not in metres on the ground.
    pub in_pixels: bool,
    /// Half of the styled width. It is zero for a class that is not drawn.
    pub radius: f64,
    /// The radius grows so that it stays at least this many pixels.
    pub least_pixels: f32,
    /// The largest factor by which the radius grows.
    pub max_growth: f32,
    /// The line thins from half of this scale on, and is gone at it.
    pub fade_out: f32,
    /// A line in metres keeps this radius in pixels however much it is foreshortened.
    pub screen_radius: f32,
}

impl Look {
    /// The rule for this look's lines. Without `dynamic_thickness` they neither grow nor fade.
    pub fn width_rule(&self, dynamic_thickness: bool) -> WidthRule {
        let mut rule = WidthRule {
            in_pixels: false,
            radius: 0.0,
            least_pixels: 0.0,
            max_growth: 1.0,
            fade_out: f32::INFINITY,
            screen_radius: 0.0,
        };
        // A line of no width leaves no ink, whatever its growth.
        if self.hidden || self.width.value() as f32 <= 0.0 {
            return rule;
        }
        rule.in_pixels = matches!(self.width, Length::Pixels(_));
        rule.radius = self.width.value() / 2.0;
        if !dynamic_thickness {
            return rule;
        }
        rule.fade_out = self.fade_out;
        if self.max_pixels.is_finite() {
            rule.radius /= f64::from(NARROWING);
            rule.least_pixels = self.max_pixels / 2.0;
            rule.max_growth = NARROWING;
        } else {
            rule.least_pixels = self.min_pixels.max(self.min_screen_pixels) / 2.0;
            rule.max_growth = self.max_growth;
            if !rule.in_pixels {
                rule.screen_radius = self.min_screen_pixels / 2.0;
            }
        }
        rule
    }
}

impl WidthRule {
    /// A line in metres that has stopped growing keeps this share of its width at any slant.
    pub const TRACED_SHARE: f64 = 0.7;

    pub fn is_drawn(&self) -> bool {
        self.radius > 0.0
    }

    /// Whether the radius changes with the scale.
    pub fn is_dynamic(&self) -> bool {
        self.least_pixels > 0.0 || self.fade_out.is_finite()
    }

    /// The radius that growth asks for, before its limit and fading. It bounds the radius at all
    /// smaller scales too.
    pub fn radius_bound(&self, scale: f64) -> f64 {
        let least = f64::from(self.least_pixels) * if self.in_pixels { 1.0 } else { scale };
        // `max` passes over the NaN of no growth at an infinite scale.
        self.radius.max(least)
    }

    fn grown_radius(&self, scale: f64) -> f64 {
        self.radius_bound(scale)
            .min(self.radius * f64::from(self.max_growth))
    }

    /// The radius that is drawn at a scale, grown and faded.
    pub fn radius_at(&self, scale: f64) -> f64 {
        self.grown_radius(scale) * self.unfaded_share(scale)
    }

    fn unfaded_share(&self, scale: f64) -> f64 {
        let fading = (2.0 * scale / f64::from(self.fade_out) - 1.0).clamp(0.0, 1.0);
        1.0 - fading * fading * (3.0 - 2.0 * fading)
    }

    /// The least radius in pixels that the line has on the screen at a scale, at any slant.
    pub fn pixels_at(&self, scale: f64) -> f64 {
        let of_metres = (Self::TRACED_SHARE * self.radius * f64::from(self.max_growth) / scale)
            .min(self.screen_radius.into());
        if self.in_pixels {
            self.radius_at(scale)
        } else {
            of_metres * self.unfaded_share(scale)
        }
    }

    /// The largest radius at any scale. It is infinite for a line in metres that grows for ever.
    pub fn widest_radius(&self) -> f64 {
        self.grown_radius(self.fade_out.into())
    }

    /// A radius of this rule as metres on ground that faces the camera.
    pub fn to_metres(self, radius: f64, scale: f64) -> f64 {
        if self.in_pixels {
            radius * scale
        } else {
            radius
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::style::tests::look;

    #[test]
    fn a_line_grows_to_its_limit_and_then_fades() {
        let mut look = look("width = '10m'\nmin_pixels = 2\nmax_growth = 4\nfade_out = 100");
        let rule = look.width_rule(true);
        assert_eq!(
            [1.0, 8.0, 40.0, 75.0, 100.0].map(|scale| rule.radius_at(scale)),
            [5.0, 8.0, 20.0, 10.0, 0.0]
        );
        assert_eq!(rule.widest_radius(), 20.0);
        let fixed = look.width_rule(false);
        assert_eq!([fixed.radius_at(75.0), fixed.widest_radius()], [5.0; 2]);
        look.hidden = true;
        assert_eq!(look.width_rule(true).radius_at(8.0), 0.0);
    }

    #[test]
    fn a_line_with_most_pixels_narrows_nearby_unless_it_is_static() {
        let look = look("width = '10m'\nmax_pixels = 2");
        assert_eq!(
            [0.25, 1.0, 5.0, 80.0].map(|scale| look.width_rule(true).radius_at(scale)),
            [0.25, 1.0, 5.0, 5.0]
        );
        assert_eq!(look.width_rule(false).radius_at(1.0), 5.0);
    }
}
