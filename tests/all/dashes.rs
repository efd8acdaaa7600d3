//! Dashes stay crisp at every scale, and go on from one feature into the next.

use crate::support::stage::{Stage, from_above, plain_style};

const SIZE: [u32; 2] = [480, 48];

#[test]
fn dashes_are_crisp_at_every_scale_and_run_through_short_features() {
    // The short features come in no order, and every third runs backwards. Side streets meet them.
    let mut lines: Vec<_> = (0..160)
        .map(|index| f64::from(index * 37 % 160) * 9.0 - 720.0)
        .map(|x| vec![[x, 12.0], [x + 9.0, 12.0]])
        .collect();
    lines.iter_mut().step_by(3).for_each(|line| line.reverse());
    lines.extend([-675.0, 675.0].map(|x| vec![[x, 12.0], [x, 400.0]]));
    lines.push(vec![[-720.0, -12.0], [720.0, -12.0]]);
    let mut stage = Stage::new(&lines, &plain_style("4px", "dash = [3, 2]"), None);
    for step in 0..24 {
        let scale = (f64::from(step) / 24.0).exp2();
        // From far away, the scale is the same all along the row.
        let mut view = from_above([0.0, 0.0], scale, SIZE);
        view.camera.fov = 1.0;
        view.camera.range = 24.0 * scale / 0.5f64.to_radians().tan();
        let alpha = stage.alpha(&view);
        for y in [12.0, -12.0] {
            let row = &alpha[(24.0 - y / scale) as usize * 480..][..480];
            let grey = row
                .iter()
                .filter(|alpha| (0.15..0.85).contains(*alpha))
                .count() as f64
                / 480.0;
            let mean = row.iter().sum::<f64>() / 480.0;
            assert!(
                grey < 0.12 && (mean - 0.6).abs() < 0.03,
                "at {scale} m a pixel, {y}: grey {grey}, mean {mean}"
            );
            // Where the phase jumped, a dash or a gap would be cut short.
            let runs: Vec<usize> = row
                .chunk_by(|a, b| (*a > 0.5) == (*b > 0.5))
                .map(<[f64]>::len)
                .collect();
            let inner = &runs[1..runs.len() - 1];
            let is_merging = (4..10).contains(&step);
            assert!(
                is_merging
                    || inner
                        .iter()
                        .zip(&inner[4..])
                        .all(|(a, b)| a.abs_diff(*b) <= 1),
                "at {scale} m a pixel, {y}: {runs:?}"
            );
        }
    }
}
