//! The preprocess, step by step.

use super::dependees::{self, Surroundings};
use super::junctions::Network;
use super::partners::Partners;
use super::paths::{Paths, Piece};
use super::place_index::PlaceIndex;
use super::point::{PROXY, Point};
use super::saturation::{Saturated, saturate};
use super::{Lod, phases, pins, tree};
use crate::base::Step;
use crate::base::array::split_by_lengths;
use crate::geometry::{GridBox, distance_squared};
use rayon::prelude::*;

/// The mechanisms behind the guarantees. Each of the last two needs `junctions`.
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
    /// What is straight in the source's coordinates, and `l` metres long, strays at most `bend * l
    /// * l` metres from straight in the scene's.
    pub bend: f64,
    /// The paths are all that lie in this box. What lies beyond is unknown, so no line is moved
    /// over it.
    pub region: GridBox,
}

impl Rules {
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

/// The number of lines and points that `Lod::build` gives, at a fraction of its cost.
pub fn count_lines_and_points(paths: &Paths, rules: Rules) -> (usize, usize) {
    let (pieces, _) = find_junctions(paths, rules).0.pieces(paths);
    (
        pieces.len(),
        pieces.iter().map(|piece| piece.vertices().len()).sum(),
    )
}

fn find_junctions(paths: &Paths, rules: Rules) -> (Network, Partners) {
    let _step = Step::begin("Finding junctions", 0);
    if !rules.junctions {
        return (Network::unconnected(paths), Partners::default());
    }
    let mut network = Network::connected(paths);
    let partners = Partners::find(paths, &mut network);
    (network, partners)
}

impl Lod {
    /// Takes at most `MAX_VERTICES`. The result is the same on any number of threads.
    pub fn build(paths: Paths, rules: Rules, gauge: Option<tree::Gauge>) -> Self {
        let positions = &paths.positions[..];
        let (mut network, partners) = find_junctions(&paths, rules);
        let places = std::mem::take(&mut network.places);
        let (pieces, line_paths) = network.pieces(&paths);
        let arcs: Vec<Piece> = pieces
            .iter()
            .copied()
            .filter(|&piece| network.is_arc(piece))
            .collect();

        let (mut nodes, surroundings) = rayon::join(
            || tree::build(&paths, &arcs, &partners, gauge),
            || {
                rules.dependees.then(|| Surroundings {
                    index: PlaceIndex::new(places),
                    owners: &network.owners,
                    bend: rules.bend * paths.grid.cell,
                    region: rules.region,
                })
            },
        );
        pins::keep_ends_of_cut_segments(&paths, &network, &mut nodes);
        if rules.dependees {
            pins::keep_near_misses_apart(&paths, &network, &pieces, &mut nodes);
        }
        if rules.twins {
            pins::keep_twins_apart(&paths, &network, &pieces, &mut nodes);
        }
        if rules.rings {
            pins::keep_rings_open(&paths, &network, &arcs, &mut nodes);
        }
        let graph = dependees::link(&paths, &arcs, &mut nodes, &partners, surroundings);
        drop(partners);
        let saturated = saturate(positions, &nodes, &graph);
        drop((graph, arcs));
        lay_out(
            paths,
            &pieces,
            &line_paths,
            &network.owners,
            &nodes,
            saturated,
        )
    }
}

/// Gives each piece its own points, with the values of their owners.
fn lay_out(
    paths: Paths,
    pieces: &[Piece],
    line_paths: &[u32],
    owners: &[u32],
    nodes: &[tree::Node],
    Saturated { details, proxies }: Saturated,
) -> Lod {
    let _step = Step::begin("Laying out points", 0);
    let mut line_starts = Vec::with_capacity(pieces.len() + 1);
    line_starts.push(0);
    for piece in pieces {
        line_starts.push(line_starts[line_starts.len() - 1] + piece.vertices().len() as u32);
    }
    let count = line_starts[pieces.len()];
    let mut points = bytemuck::zeroed_vec(count as usize + proxies.len());
    let mut depths = vec![0; count as usize];
    points[count as usize..].copy_from_slice(&proxies);

    let phases = phases::of_paths(&paths);
    // Lengths add up along a path, so a thread takes whole paths.
    let batch_of = |line: usize| paths.starts[line_paths[line] as usize] >> 16;
    let mut cuts: Vec<usize> = (0..pieces.len())
        .filter(|&line| line == 0 || batch_of(line) != batch_of(line - 1))
        .collect();
    cuts.push(pieces.len());
    let lengths = || {
        cuts.windows(2)
            .map(|cut| (line_starts[cut[1]] - line_starts[cut[0]]) as usize)
    };
    let outputs = (
        split_by_lengths(&mut points, lengths()),
        split_by_lengths(&mut depths, lengths()),
    );
    outputs
        .into_par_iter()
        .zip(cuts.par_windows(2))
        .for_each(|((points, depths), cut)| {
            let mut next = 0;
            let mut along = 0.0;
            for line in cut[0]..cut[1] {
                let piece = pieces[line];
                if piece.first == paths.starts[line_paths[line] as usize] {
                    along = 0.0;
                }
                let mut previous = paths.positions[piece.first as usize];
                for vertex in piece.vertices() {
                    let position = paths.positions[vertex];
                    let owner = owners[vertex] as usize;
                    along += (distance_squared(previous, position) as f64).sqrt();
                    let detail = if details[owner] & PROXY == 0 {
                        details[owner]
                    } else {
                        details[owner] + count
                    };
                    points[next] = Point {
                        position,
                        detail,
                        along: phases[line_paths[line] as usize].along(along),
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
    let follows_cut = |&line: &usize| {
        line_parts[line] == line_parts[line - 1] && line_paths[line] != line_paths[line - 1]
    };
    let cut_lines: Vec<u32> = (1..pieces.len())
        .filter(follows_cut)
        .map(|line| line as u32)
        .collect();
    let vertices_of_points = pieces.iter().flat_map(|piece| piece.vertices()).zip(0..);
    let added: Vec<u32> = vertices_of_points
        .filter(|(vertex, _)| paths.is_added(*vertex))
        .map(|(_, point)| point)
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
