//! Builds the levels of detail from paths. `Lod::build` runs the steps in order:
//!
//! 1. Find the junctions, and cut the paths there into pieces (`junctions.rs`, `partners.rs`).
//! 2. Build a refinement tree over each arc (`tree.rs`).
//! 3. Pin the vertices without which lines would collapse (`pins.rs`).
//! 4. Link each vertex to those that it depends on (`dependees.rs`).
//! 5. Saturate errors and distances over these links (`saturation.rs`).
//! 6. Lay out the points as the GPU reads them.

use super::dependees::{self, Surroundings};
use super::junctions::Junctions;
use super::partners::Partners;
use super::paths::{PathPiece, Paths};
use super::place_index::PlaceIndex;
use super::point::{PROXY, Point};
use super::saturation::{Saturated, saturate};
use super::{Lod, phases, pins, tree};
use crate::base::array::split_by_lengths;
use crate::base::{Step, parallel};
use crate::geometry::{GridBox, grid_distance};

/// Switches for the mechanisms behind the guarantees. `twins` and `dependees` need `junctions`.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// Rings keep three vertices.
    pub rings: bool,
    /// Paths are cut where they meet, and shared runs are simplified as one, also where rings have
    /// rounded them apart.
    pub junctions: bool,
    /// Different lines between the same two junctions stay apart.
    pub twins: bool,
    /// No crossing is added.
    pub dependees: bool,
    /// How much reprojection bends lines. A line that is straight in the source's coordinates and
    /// `l` metres long strays at most `bend·l²` metres from straight in the scene's coordinates.
    pub bend: f64,
    /// The box within which all paths are known. Nothing is known beyond it, so no line is moved
    /// out of the box.
    pub region: GridBox,
}

impl Rules {
    /// All mechanisms, or with `topology` off, plain Douglas-Peucker that keeps only the rings
    /// open.
    pub fn new(topology: bool) -> Self {
        Self {
            rings: true,
            junctions: topology,
            twins: topology,
            dependees: topology,
            bend: 0.0,
            region: GridBox::EVERYWHERE,
        }
    }
}

/// Counts the lines and the points that `Lod::build` would make, at a fraction of its cost.
pub fn count_lines_and_points(paths: &Paths, rules: Rules) -> (usize, usize) {
    let (pieces, _) = find_junctions(paths, rules).0.pieces(paths);
    (
        pieces.len(),
        pieces.iter().map(|piece| piece.vertices().len()).sum(),
    )
}

fn find_junctions(paths: &Paths, rules: Rules) -> (Junctions, Partners) {
    let _step = Step::begin("Finding junctions", 0);
    if !rules.junctions {
        return (Junctions::unconnected(paths), Partners::default());
    }
    let mut junctions = Junctions::connected(paths);
    let partners = Partners::find(paths, &mut junctions);
    (junctions, partners)
}

impl Lod {
    /// Builds the levels of detail of at most `MAX_VERTICES` vertices. The result is the same on
    /// any number of threads.
    pub fn build(paths: Paths, rules: Rules, gauge: Option<tree::ErrorGauge>) -> Self {
        let (mut junctions, partners) = find_junctions(&paths, rules);
        let places = std::mem::take(&mut junctions.places);
        let (pieces, line_paths) = junctions.pieces(&paths);
        let arcs: Vec<PathPiece> = pieces
            .iter()
            .copied()
            .filter(|&piece| junctions.is_arc(piece))
            .collect();

        let (mut nodes, surroundings) = parallel::join(
            || tree::build(&paths, &arcs, &partners, gauge),
            || {
                rules.dependees.then(|| Surroundings {
                    index: PlaceIndex::new(places),
                    owners: &junctions.owners,
                    bend: rules.bend * paths.grid.cell,
                    region: rules.region,
                })
            },
        );
        pins::keep_ends_of_cut_segments(&paths, &junctions, &mut nodes);
        if rules.dependees {
            pins::keep_near_misses_apart(&paths, &junctions, &pieces, &mut nodes);
        }
        if rules.twins {
            pins::keep_twins_apart(&paths, &junctions, &pieces, &mut nodes);
        }
        if rules.rings {
            pins::keep_rings_open(&paths, &junctions, &arcs, &mut nodes);
        }
        let graph = dependees::link(&paths, &arcs, &mut nodes, &partners, surroundings);
        drop(partners);
        let saturated = saturate(&paths.positions, &nodes, &graph);
        drop((graph, arcs));
        lay_out(
            paths,
            &pieces,
            &line_paths,
            &junctions.owners,
            &nodes,
            saturated,
        )
    }
}

/// Turns each piece into a line with points of its own, which take their depth and detail from the
/// vertex that owns their place. `line_paths` has the path of each piece.
fn lay_out(
    paths: Paths,
    pieces: &[PathPiece],
    line_paths: &[u32],
    owners: &[u32],
    nodes: &[tree::RefinementNode],
    Saturated { details, proxies }: Saturated,
) -> Lod {
    let _step = Step::begin("Laying out points", 0);
    let mut line_starts = Vec::with_capacity(pieces.len() + 1);
    let mut count = 0;
    line_starts.push(0);
    for piece in pieces {
        count += piece.vertices().len() as u32;
        line_starts.push(count);
    }
    let mut points = bytemuck::zeroed_vec(count as usize + proxies.len());
    let mut depths = vec![0; count as usize];
    points[count as usize..].copy_from_slice(&proxies);

    let phases = phases::of_paths(&paths);
    // Lengths add up along a path, so a thread takes whole paths.
    let batch_of = |line: usize| paths.starts[line_paths[line] as usize] >> 16;
    let mut batch_starts: Vec<usize> = (0..pieces.len())
        .filter(|&line| line == 0 || batch_of(line) != batch_of(line - 1))
        .collect();
    batch_starts.push(pieces.len());
    let lengths = || {
        batch_starts
            .windows(2)
            .map(|batch| (line_starts[batch[1]] - line_starts[batch[0]]) as usize)
    };
    let outputs = std::iter::zip(
        split_by_lengths(&mut points, lengths()),
        split_by_lengths(&mut depths, lengths()),
    );
    let tasks = outputs.zip(batch_starts.windows(2));
    parallel::for_each(tasks, |((points, depths), batch)| {
        let mut next = 0;
        let mut along = 0.0;
        for line in batch[0]..batch[1] {
            let piece = pieces[line];
            let path = line_paths[line] as usize;
            if piece.first == paths.starts[path] {
                along = 0.0;
            }
            let mut previous = paths.position(piece.first);
            for vertex in piece.vertices() {
                let position = paths.positions[vertex];
                let owner = owners[vertex] as usize;
                along += grid_distance(previous, position);
                let mut detail = details[owner];
                if detail & PROXY != 0 {
                    // The proxies follow the points of the lines.
                    detail += count;
                }
                points[next] = Point {
                    position,
                    detail,
                    along: phases[path].along(along),
                };
                depths[next] = nodes[owner].depth;
                next += 1;
                previous = position;
            }
        }
    });
    let line_parts: Vec<u32> = line_paths
        .iter()
        .map(|&path| paths.parts[path as usize])
        .collect();
    let cut_lines: Vec<u32> = (1..pieces.len())
        .filter(|&line| {
            line_parts[line] == line_parts[line - 1] && line_paths[line] != line_paths[line - 1]
        })
        .map(|line| line as u32)
        .collect();
    let vertices_of_points = pieces.iter().flat_map(|piece| piece.vertices()).zip(0..);
    let added: Vec<u32> = vertices_of_points
        .filter_map(|(vertex, point)| paths.is_added(vertex).then_some(point))
        .collect();
    Lod {
        grid: paths.grid,
        points: points.into(),
        depths: depths.into(),
        line_starts: line_starts.into(),
        line_parts: line_parts.into(),
        repeats: paths.repeats().into(),
        added: added.into(),
        cut_lines: cut_lines.into(),
        closures: Default::default(),
    }
}
