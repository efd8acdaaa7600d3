//! Reads the lines in a box to within one error, as few segments that keep their ink. This does on
//! the host what `cull.comp` and `select.comp` do for a frame, with one error for all places.

use super::clusters::{Node, record};
use super::far::{FarSegment, LEVELS, error_of};
use super::map_lod::MapLod;
use super::tree::Tree;
use crate::base::Result;
use crate::geometry::GridBox;
use crate::lod::encode_error;
use glam::IVec2;

/// An exact segment, or a far one that stands for a bundle of lines.
pub struct CoarseSegment {
    pub ends: [IVec2; 2],
    /// The length of the lines that it stands for, over its own.
    pub weight: f32,
    /// The width of the band in which those lines run, in cells.
    pub spread: f32,
    /// This means nothing unless the segment's class is coloured by a field.
    pub tint: u8,
}

impl Tree {
    /// Visits the segments of a group that draw its lines in `area` to within `error` cells, and
    /// some around it. `roots` are the tree's.
    pub fn coarse_segments(
        &self,
        map_lod: &MapLod,
        roots: &[Node],
        group: u8,
        area: GridBox,
        error: f64,
        mut visit: impl FnMut(CoarseSegment),
    ) -> Result<()> {
        let last_level = map_lod.last_far_level().min(LEVELS - 1);
        let far_level = (0..=last_level).rfind(|&level| error_of(level) <= error);
        let is_replaced = |end_level: u8, rough_from: u8| {
            far_level.is_some_and(|level| level >= end_level.min(rough_from))
        };
        // A point is included if its error has a higher code than this.
        let code = encode_error(error * error);
        let is_wanted = |node: &Node| {
            let has_segments = if node.is_far() {
                Some(node.level) == far_level
            } else {
                node.generator_code > code
                    && node.splitter_code <= code
                    && !is_replaced(node.level, node.rough_from)
            };
            node.group == group && has_segments && node.area().intersects(area)
        };

        self.for_each_lowest_parent(roots, is_wanted, |parent, clusters| {
            let branch = self.branch_of(parent)?;
            let mut segments = self.table_file.reader(&branch.segments);
            let mut tints = self.table_file.reader(&branch.tints);
            let mut points = map_lod.points_under(parent);
            for cluster in clusters {
                if cluster.is_far() {
                    let words = Self::records(&mut segments, cluster, 4)?;
                    for far in bytemuck::cast_slice::<u32, FarSegment>(&words) {
                        visit(CoarseSegment {
                            ends: far.ends(),
                            weight: far.weight(),
                            spread: far.spread() as f32,
                            tint: far.tint(),
                        });
                    }
                    continue;
                }
                let words = record::words_of(cluster);
                for record in Self::records(&mut segments, cluster, words)?.chunks(words) {
                    let (segment, end_level) = record::unpack(record);
                    if is_replaced(end_level, cluster.rough_from)
                        || !segment
                            .is_drawn(|place| Ok(points.tested(place)?.error_code() > code))?
                    {
                        continue;
                    }
                    let mut tint = 0;
                    if !branch.tints.is_empty() {
                        tint = tints.get(segment.a as usize)?;
                    }
                    visit(CoarseSegment {
                        ends: [
                            points.get(segment.a)?.position,
                            points.get(segment.b)?.position,
                        ],
                        weight: 1.0,
                        spread: 0.0,
                        tint,
                    });
                }
            }
            Ok(())
        })
    }
}
