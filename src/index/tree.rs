//! A wide, shallow tree over the clusters of all regions. It is the index of `binned`, of the fills
//! and of picking.
//!
//! Each region has a branch: its clusters and the lowest nodes above them. The top joins the
//! branches. All clusters are on the last level.

use super::clusters::{CLUSTER_SEGMENTS, Clusters, Extents, Node, Purpose, record};
use super::map_lod::MapLod;
use super::region::{Points, RegionLod};
use super::{NO_CLASS, UNTINTED};
use crate::base::Result;
use crate::lod::Segment;
use crate::table::{Reader, Table, TableFile};
use serde::{Deserialize, Serialize};

/// The most children of a node.
pub const FAN_OUT: usize = 16;
pub const MOST_LEVELS: usize = 8;
/// A level this small is tested whole.
const MOST_ROOTS: usize = 4096;
/// Where there are several regions, each branch has this many levels, and hands the next one to the
/// top.
const BRANCH_LEVELS: usize = 2;
/// A tree is copied in pieces of this many clusters, so that memory need not hold it twice.
const CLUSTERS_A_PIECE: usize = 1 << 10;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Branch {
    /// Level by level, with the clusters last.
    pub nodes: Table<Node>,
    pub first_cluster: usize,
    /// As in `Clusters`, but they name points by their places.
    pub segments: Table<[u32; 2]>,
    /// One for the point at each place, or none.
    pub tints: Table<u8>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Tree {
    #[serde(skip)]
    pub table_file: TableFile,
    pub(super) purpose: Purpose,
    /// Level by level, from the roots.
    pub(super) top: Table<Node>,
    pub root_count: usize,
    /// There are at least two.
    pub level_count: usize,
    /// One for each region.
    pub(super) branches: Vec<Branch>,
    pub has_far_levels: bool,
}

/// What a search has found.
pub struct Found<'a, 'b> {
    pub cluster: &'a Node,
    pub segment: Segment,
    pub end_level: u8,
    /// Those of the cluster's region.
    pub points: &'a mut Points<'b>,
}

impl Tree {
    /// Rises whenever the same input would give other tables, or they are to be read otherwise.
    pub const VERSION: u32 = 4;

    /// For a map that draws no line.
    pub fn empty(map_lod: &MapLod) -> Self {
        let branches = vec![Branch::default(); map_lod.regions.len()];
        let (table_file, top) = Default::default();
        Self {
            table_file,
            purpose: Purpose::Lines,
            top,
            root_count: 0,
            level_count: 2,
            branches,
            has_far_levels: false,
        }
    }

    /// `groups` and `tints` have one for each source part, or none. They lie on `table_file`, and
    /// so will the tree. `region_done` is told of each region's points.
    pub fn of_lines(
        map_lod: &MapLod,
        groups: &Table<u8>,
        tints: &Table<u8>,
        table_file: &TableFile,
        region_done: impl Fn(usize),
    ) -> Result<Self> {
        Self::build(map_lod, Purpose::Lines, table_file, |region| {
            let by_line = |by_run: &[u8]| {
                Vec::from_iter(
                    region
                        .lod
                        .line_parts
                        .iter()
                        .map(|&run| by_run[run as usize]),
                )
            };
            let line_groups = by_line(&region.look_up(table_file, groups)?);
            let mut line_tints = Vec::new();
            let mut point_tints = Vec::new();
            if !tints.is_empty() {
                let run_tints = region.look_up(table_file, tints)?;
                line_tints = by_line(&run_tints);
                point_tints = vec![UNTINTED; region.lod.point_count()];
                for (run, tint) in region.runs.iter().zip(run_tints) {
                    point_tints[run.place as usize..][..run.point_count as usize].fill(tint);
                }
            }
            let clusters = Clusters::of_lines(
                &region.lod,
                &line_groups,
                &line_tints,
                map_lod.last_far_level(),
            );
            region_done(region.lod.point_count());
            Ok((clusters, point_tints))
        })
    }

    /// `cluster` gives a region's clusters and tints.
    pub(super) fn build(
        map_lod: &MapLod,
        purpose: Purpose,
        table_file: &TableFile,
        mut cluster: impl FnMut(&RegionLod) -> Result<(Clusters, Vec<u8>)>,
    ) -> Result<Self> {
        let mut branches = Vec::new();
        let mut roots = Vec::new();
        let mut level_count = 0;
        for number in 0..map_lod.regions.len() {
            let region = map_lod.load(number)?;
            let (
                Clusters {
                    mut segments,
                    mut nodes,
                },
                tints,
            ) = cluster(&region)?;
            renumber(&mut segments, &nodes, purpose, &region.places());
            drop(region);
            nodes
                .iter_mut()
                .for_each(|cluster| cluster.region = number as u16);
            let mut own = vec![nodes];
            let is_alone = map_lod.regions.len() == 1;
            for _ in 0..if is_alone { 1 } else { BRANCH_LEVELS } {
                own.push(parents_of(&own[own.len() - 1], purpose, number as u16));
            }
            if is_alone {
                add_levels_that_pay(&mut own, purpose, 0, MOST_LEVELS);
            }
            level_count = own.len();
            let cluster_count = own[0].len();
            roots.extend(own.pop().expect("it has several levels"));
            let nodes = top_down(own);
            branches.push(Branch {
                first_cluster: nodes.len() - cluster_count,
                nodes: table_file.put(nodes)?,
                segments: table_file.put(segments)?,
                tints: table_file.put(tints)?,
            });
        }

        let has_far_levels = purpose == Purpose::Lines && roots.iter().any(Node::is_far);
        // The sort is stable, and regions follow each other on the ground, so each family stays in
        // order of place.
        roots.sort_by_key(|root| purpose.family_of(root));
        let mut top = vec![roots];
        add_levels_that_pay(
            &mut top,
            purpose,
            Node::ABOVE_REGIONS,
            MOST_LEVELS + 1 - level_count,
        );
        Ok(Self {
            table_file: table_file.clone(),
            purpose,
            root_count: top[top.len() - 1].len(),
            level_count: level_count + top.len() - 1,
            top: table_file.put(top_down(top))?,
            branches,
            has_far_levels,
        })
    }

    /// The same tree, which has no tints, on another table file. If the points of its only region
    /// have been arranged since it was made, `new_places` are their places. Otherwise it is empty.
    pub fn put(&self, table_file: &TableFile, new_places: &[u32]) -> Result<Self> {
        if self.table_file.is_same(table_file) {
            return Ok(self.clone());
        }
        let put = |branch: &Branch| {
            let nodes = self.table_file.all(&branch.nodes)?;
            let segments = self.table_file.all(&branch.segments)?;
            let new_nodes = table_file.put(nodes.clone())?;
            let mut writer = table_file.writer();
            let mut pieces = nodes[branch.first_cluster..]
                .chunks(CLUSTERS_A_PIECE)
                .peekable();
            while let Some(clusters) = pieces.next() {
                let end = pieces
                    .peek()
                    .map_or(segments.len(), |next| 2 * next[0].first as usize);
                let mut piece = segments[writer.len()..end].to_vec();
                renumber(&mut piece, clusters, self.purpose, new_places);
                writer.extend(&piece)?;
            }
            Ok(Branch {
                nodes: new_nodes,
                segments: writer.finish()?,
                ..branch.clone()
            })
        };
        let branches = self.branches.iter().map(put).collect::<Result<_>>()?;
        Ok(Self {
            table_file: table_file.clone(),
            branches,
            top: self.table_file.copy(&self.top, table_file)?,
            ..self.clone()
        })
    }

    pub fn fits(&self, map_lod: &MapLod) -> bool {
        self.branches.len() == map_lod.regions.len()
            && self.root_count <= self.top.len().min(1 << 24)
            && (2..=MOST_LEVELS).contains(&self.level_count)
    }

    /// How many narrow records its segments would fill.
    pub fn entry_count(&self) -> usize {
        self.branches
            .iter()
            .map(|branch| branch.segments.len())
            .sum()
    }

    pub fn node_count(&self) -> usize {
        self.top.len()
            + self
                .branches
                .iter()
                .map(|branch| branch.nodes.len())
                .sum::<usize>()
    }

    pub fn roots(&self) -> Result<Vec<Node>> {
        self.checked(
            self.table_file
                .reader(&self.top)
                .range(0..self.root_count)?,
        )
    }

    /// About `count` of its clusters, evenly spread.
    pub(super) fn some_clusters(&self, count: usize) -> Result<Vec<Node>> {
        let clusters_of = |branch: &Branch| branch.first_cluster..branch.nodes.len();
        let stride = self
            .branches
            .iter()
            .map(|branch| clusters_of(branch).len())
            .sum::<usize>()
            .div_ceil(count);
        let mut clusters = Vec::new();
        for branch in &self.branches {
            let mut nodes = self.table_file.reader(&branch.nodes);
            for index in clusters_of(branch).step_by(stride.max(1)) {
                clusters.push(nodes.get(index)?);
            }
        }
        Ok(clusters)
    }

    pub(super) fn branch_of(&self, node: &Node) -> Result<&Branch> {
        self.branches
            .get(usize::from(node.region))
            .ok_or_else(|| self.table_file.damaged("a node is of no region"))
    }

    pub(super) fn children(&self, parent: &Node) -> Result<Vec<Node>> {
        let table = if parent.region == Node::ABOVE_REGIONS {
            &self.top
        } else {
            &self.branch_of(parent)?.nodes
        };
        let first = parent.first as usize;
        self.checked(
            self.table_file
                .reader(table)
                .range(first..first + usize::from(parent.count).min(FAN_OUT))?,
        )
    }

    fn checked(&self, nodes: Vec<Node>) -> Result<Vec<Node>> {
        let is_sound = |node: &Node| {
            (1..=CLUSTER_SEGMENTS).contains(&node.count.into()) && node.group <= NO_CLASS / 2
        };
        if nodes.iter().all(is_sound) {
            Ok(nodes)
        } else {
            Err(self.table_file.damaged("a node is out of range"))
        }
    }

    /// The records of a cluster. `words` is the length of each.
    pub(super) fn records(
        segments: &mut Reader<'_, [u32; 2]>,
        cluster: &Node,
        words: usize,
    ) -> Result<Vec<u32>> {
        let first = 2 * cluster.first as usize;
        Ok(segments
            .range(first..first + usize::from(cluster.count) * words / 2)?
            .into_flattened())
    }

    /// Goes down the tree into the nodes that are `wanted`, and visits each record of such a
    /// cluster. It must not want far segments.
    pub fn search(
        &self,
        map_lod: &MapLod,
        wanted: impl Fn(&Node) -> bool,
        mut visit: impl FnMut(Found<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        let mut open: Vec<(Node, usize)> = self
            .roots()?
            .into_iter()
            .filter(&wanted)
            .map(|root| (root, 0))
            .collect();
        while let Some((node, level)) = open.pop() {
            let children = self.children(&node)?.into_iter().filter(&wanted);
            if level + 2 < self.level_count {
                open.extend(children.map(|child| (child, level + 1)));
                continue;
            }
            let mut segments = self.table_file.reader(&self.branch_of(&node)?.segments);
            let points = &mut map_lod.regions[usize::from(node.region)].points(&map_lod.table_file);
            for cluster in children {
                let words = record::words_of(&cluster);
                for (segment, end_level) in Self::records(&mut segments, &cluster, words)?
                    .chunks(words)
                    .map(record::unpack)
                {
                    visit(Found {
                        cluster: &cluster,
                        segment,
                        end_level,
                        points,
                    })?;
                }
            }
        }
        Ok(())
    }
}

/// Makes records name their points by `places`. The points of closures lie beyond those, and stay
/// where they are. `segments` start with those of the first cluster.
fn renumber(segments: &mut [[u32; 2]], clusters: &[Node], purpose: Purpose, places: &[u32]) {
    let words = segments.as_flattened_mut();
    let has_points =
        |cluster: &&Node| !places.is_empty() && (purpose == Purpose::Fills || !cluster.is_far());
    for cluster in clusters.iter().filter(has_points) {
        let records = words[4 * (cluster.first - clusters[0].first) as usize..]
            .chunks_mut(record::words_of(cluster));
        for record in records.take(cluster.count.into()) {
            // The other points of a record count from its first, and are of the same run.
            record[0] = places.get(record[0] as usize).copied().unwrap_or(record[0]);
        }
    }
}

/// `first` counts from the start of `level`.
fn parents_of(level: &[Node], purpose: Purpose, region: u16) -> Vec<Node> {
    let families = level.chunk_by(|one, next| purpose.family_of(one) == purpose.family_of(next));
    let mut first = 0;
    let parent = |children: &[Node]| {
        let mut extents = Extents::EMPTY;
        children.iter().for_each(|child| extents.add_node(child));
        first += children.len();
        let (group, kind, _) = purpose.family_of(&children[0]);
        Node {
            region,
            ..extents.node(first - children.len(), children.len(), group, kind)
        }
    };
    families
        .flat_map(|family| family.chunks(FAN_OUT))
        .map(parent)
        .collect()
}

/// `levels` run from the bottom up.
fn add_levels_that_pay(
    levels: &mut Vec<Vec<Node>>,
    purpose: Purpose,
    region: u16,
    most_levels: usize,
) {
    while let Some(level) = levels
        .last()
        .filter(|level| level.len() > MOST_ROOTS && levels.len() < most_levels)
    {
        let parents = parents_of(level, purpose, region);
        if parents.len() > level.len() / 4 {
            break;
        }
        levels.push(parents);
    }
}

/// Lays levels out from the last to the first, and makes each parent count from the start of all.
fn top_down(mut levels: Vec<Vec<Node>>) -> Vec<Node> {
    let mut nodes = Vec::new();
    while let Some(level) = levels.pop() {
        let offset = if levels.is_empty() {
            0
        } else {
            (nodes.len() + level.len()) as u32
        };
        nodes.extend(level.into_iter().map(|node| Node {
            first: node.first + offset,
            ..node
        }));
    }
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Bounds, Grid, GridBox};
    use crate::lod::{Lod, Paths, Rules};
    use glam::DVec2;
    use std::cell::Cell;

    #[test]
    fn a_search_finds_each_segment_in_a_box_and_looks_at_few_others() {
        let mut random = fastrand::Rng::with_seed(2);
        // The long line needs wide records.
        let starts: Vec<u32> = [0]
            .into_iter()
            .chain((0..=1000).map(|line| 40_000 + 100 * line))
            .collect();
        let row = |(line, ends): (u32, &[u32])| {
            (0..ends[1] - ends[0]).map(move |step| DVec2::new(step.into(), line.into()))
        };
        let mut vertices: Vec<DVec2> = (0..).zip(starts.windows(2)).flat_map(row).collect();
        vertices
            .iter_mut()
            .for_each(|vertex| vertex.y += 0.4 * random.f64());
        let bounds = Bounds::around(vertices.iter().copied());
        let mut paths = Paths::new(Grid::around(bounds));
        paths.extend(&vertices, &starts, &[]);
        let lod = Lod::build(paths, Rules::new(false), None);
        let map_lod = MapLod::of_whole(
            lod.clone(),
            starts[1..].iter().map(|_| false),
            false,
            vec![bounds],
        )
        .unwrap();
        let groups = vec![0; lod.line_count()].into();
        let tree = Tree::of_lines(
            &map_lod,
            &groups,
            &Table::default(),
            &TableFile::default(),
            drop,
        )
        .unwrap();
        let search = |wanted: &dyn Fn(&Node) -> bool| {
            let mut all = Vec::new();
            let note = |found: Found<'_, '_>| {
                all.push(found.segment);
                Ok(())
            };
            tree.search(&map_lod, |node| !node.is_far() && wanted(node), note)
                .unwrap();
            all
        };

        let all = search(&|_| true);
        assert_eq!(
            all.iter()
                .filter(|segment| segment.splitter.is_none())
                .count(),
            vertices.len() - lod.line_count()
        );
        assert!(
            all.iter()
                .any(|segment| segment.b - segment.a >= record::NARROW_SPAN)
        );
        for _ in 0..20 {
            let area = GridBox::around([lod.points[random.usize(..lod.point_count())].position])
                .grown(5000);
            let meets = |segment: &Segment| {
                GridBox::around([segment.a, segment.b].map(|end| lod.points[end as usize].position))
                    .intersects(area)
            };
            let tested_nodes = Cell::new(0);
            let found = search(&|node| {
                tested_nodes.set(tested_nodes.get() + 1);
                node.area().intersects(area)
            });
            assert!(
                found
                    .iter()
                    .filter(|segment| meets(segment))
                    .eq(all.iter().filter(|segment| meets(segment)))
            );
            assert!(found.len() < all.len() / 50 && tested_nodes.get() < tree.node_count() / 4);
        }
    }
}
