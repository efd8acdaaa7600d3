//! A wide, shallow tree over the clusters of all regions. It is the index of `binned`, of the fills
//! and of picking.
//!
//! Each region has a *branch*: its clusters and the lowest nodes above them. The *top* joins the
//! branches. All clusters are on the last level. In this file, a level is a level of the tree,
//! unless it is called a far level or an end level.

use super::clusters::{CLUSTER_SEGMENTS, Clusters, Extents, Node, TreePurpose, record};
use super::map_lod::MapLod;
use super::region::{Points, RegionLod};
use crate::base::Result;
use crate::base::classes::{NO_CLASS, UNTINTED};
use crate::lod::Segment;
use crate::table::{Table, TableFile, TableReader};
use serde::{Deserialize, Serialize};

/// The most children of a node.
pub const FAN_OUT: usize = 16;
pub const MOST_LEVELS: usize = 8;
/// A level with no more nodes than this needs no parents: all its nodes are tested.
const MOST_ROOTS: usize = 4096;
/// A tree is copied in pieces of this many clusters, so that memory need not hold it twice.
const CLUSTERS_A_PIECE: usize = 1 << 10;

/// One region's part of the tree. The names of the fields are part of the `.localis` format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Branch {
    /// The nodes level by level, with the clusters last.
    pub nodes: Table<Node>,
    pub first_cluster: usize,
    /// The records of `Clusters::segments`, changed to name points by their places.
    pub segments: Table<[u32; 2]>,
    /// The tint of the point at each place. Empty if no line is tinted.
    pub tints: Table<u8>,
}

/// The names of the fields are part of the `.localis` format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tree {
    #[serde(skip)]
    pub table_file: TableFile,
    pub(super) purpose: TreePurpose,
    /// The nodes above the branches, level by level from the roots.
    pub(super) top: Table<Node>,
    pub root_count: usize,
    /// The number of levels from the roots to the clusters, which is at least two.
    pub level_count: usize,
    /// The branch of each region.
    pub(super) branches: Vec<Branch>,
    pub has_far_levels: bool,
}

/// A record that `Tree::search` has found.
pub struct FoundSegment<'a, 'b> {
    pub cluster: &'a Node,
    pub segment: Segment,
    /// See `record.rs`.
    pub end_level: u8,
    /// The points of the cluster's region.
    pub points: &'a mut Points<'b>,
}

impl Tree {
    /// Rises whenever the same input would give other tables, or they are to be read otherwise.
    pub const VERSION: u32 = 4;

    /// The tree of a map that draws no line.
    pub fn empty(map_lod: &MapLod) -> Self {
        let branches = vec![Branch::default(); map_lod.regions.len()];
        let (table_file, top) = Default::default();
        Self {
            table_file,
            purpose: TreePurpose::Lines,
            top,
            root_count: 0,
            level_count: 2,
            branches,
            has_far_levels: false,
        }
    }

    /// Builds the tree of the lines in `table_file`. `groups` and `tints` lie there too, and have a
    /// byte for each source part or are empty. After each region, `region_done` is told how many
    /// points it had.
    pub fn of_lines(
        map_lod: &MapLod,
        groups: &Table<u8>,
        tints: &Table<u8>,
        table_file: &TableFile,
        region_done: impl Fn(usize),
    ) -> Result<Self> {
        Self::build(map_lod, TreePurpose::Lines, table_file, |region| {
            let line_runs = &region.lod.line_parts;
            let by_line =
                |by_run: &[u8]| Vec::from_iter(line_runs.iter().map(|&run| by_run[run as usize]));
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

    /// Builds a tree region by region. `cluster` returns a region's clusters, and its
    /// `Branch::tints`.
    pub(super) fn build(
        map_lod: &MapLod,
        purpose: TreePurpose,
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
            for cluster in &mut nodes {
                cluster.region = number as u16;
            }
            let cluster_count = nodes.len();
            let parents = parents_of(&nodes, purpose, number as u16);
            let mut levels = vec![nodes, parents];
            if map_lod.regions.len() == 1 {
                add_levels_that_pay(&mut levels, purpose, 0, MOST_LEVELS);
            } else {
                // Among several regions, each branch has two levels, and hands a third to the top.
                levels.push(parents_of(&levels[1], purpose, number as u16));
            }
            level_count = levels.len();
            roots.extend(levels.pop().expect("a branch has several levels"));
            let nodes = top_down(levels);
            branches.push(Branch {
                first_cluster: nodes.len() - cluster_count,
                nodes: table_file.put(nodes)?,
                segments: table_file.put(segments)?,
                tints: table_file.put(tints)?,
            });
        }

        let has_far_levels = purpose == TreePurpose::Lines && roots.iter().any(Node::is_far);
        // The sort is stable, and regions follow each other on the ground, so neighbours stay
        // together within each family.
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

    /// Copies a tree that has no tints to another table file. If the points of its only region have
    /// been arranged since the tree was built, `new_places` has their places. Otherwise
    /// `new_places` is empty.
    pub fn put(&self, table_file: &TableFile, new_places: &[u32]) -> Result<Self> {
        if self.table_file.is_same(table_file) {
            return Ok(self.clone());
        }
        let mut branches = self.branches.clone();
        for branch in &mut branches {
            let nodes = self.table_file.all(&branch.nodes)?;
            let segments = self.table_file.all(&branch.segments)?;
            branch.nodes = table_file.put(nodes.clone())?;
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
            branch.segments = writer.finish()?;
        }
        Ok(Self {
            table_file: table_file.clone(),
            branches,
            top: self.table_file.copy(&self.top, table_file)?,
            ..self.clone()
        })
    }

    /// Whether a tree that was read from a file has counts that suit it and `map_lod`.
    pub fn fits(&self, map_lod: &MapLod) -> bool {
        self.branches.len() == map_lod.regions.len()
            && self.root_count <= self.top.len().min(1 << 24)
            && (2..=MOST_LEVELS).contains(&self.level_count)
    }

    /// How many narrow records the tree's segments would fill.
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
        self.read_nodes(&self.top, 0, self.root_count)
    }

    /// About `count` of the tree's clusters, evenly spread.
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
        self.read_nodes(
            table,
            parent.first as usize,
            usize::from(parent.count).min(FAN_OUT),
        )
    }

    /// Reads nodes, and fails if one has a count or a group that the shaders could not take.
    fn read_nodes(&self, table: &Table<Node>, first: usize, count: usize) -> Result<Vec<Node>> {
        let nodes = self.table_file.reader(table).range(first..first + count)?;
        for node in &nodes {
            if !(1..=CLUSTER_SEGMENTS).contains(&node.count.into()) || node.group > NO_CLASS / 2 {
                return Err(self.table_file.damaged("a node is out of range"));
            }
        }
        Ok(nodes)
    }

    /// Reads the records of a cluster, each of which is `words` words long.
    pub(super) fn records(
        segments: &mut TableReader<'_, [u32; 2]>,
        cluster: &Node,
        words: usize,
    ) -> Result<Vec<u32>> {
        let first = 2 * cluster.first as usize;
        Ok(segments
            .range(first..first + usize::from(cluster.count) * words / 2)?
            .into_flattened())
    }

    /// Goes down from `roots` into the nodes that are `wanted`. Visits each such node whose
    /// children are clusters, with those of them that are wanted.
    pub(super) fn for_each_lowest_parent(
        &self,
        roots: &[Node],
        wanted: impl Fn(&Node) -> bool,
        mut visit: impl FnMut(&Node, &[Node]) -> Result<()>,
    ) -> Result<()> {
        let wanted_roots = roots.iter().filter(|root| wanted(root));
        let mut open: Vec<(Node, usize)> = wanted_roots.map(|&root| (root, 0)).collect();
        while let Some((node, level)) = open.pop() {
            let mut children = self.children(&node)?;
            children.retain(&wanted);
            if level + 2 < self.level_count {
                open.extend(children.into_iter().map(|child| (child, level + 1)));
            } else {
                visit(&node, &children)?;
            }
        }
        Ok(())
    }

    /// Goes down the tree into the nodes that are `wanted`, and visits each record of each wanted
    /// cluster. `wanted` must refuse the nodes of far segments.
    pub fn search(
        &self,
        map_lod: &MapLod,
        wanted: impl Fn(&Node) -> bool,
        mut visit: impl FnMut(FoundSegment<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        self.for_each_lowest_parent(&self.roots()?, wanted, |parent, clusters| {
            let mut segments = self.table_file.reader(&self.branch_of(parent)?.segments);
            let points = &mut map_lod.points_under(parent);
            for cluster in clusters {
                let words = record::words_of(cluster);
                for (segment, end_level) in Self::records(&mut segments, cluster, words)?
                    .chunks(words)
                    .map(record::unpack)
                {
                    visit(FoundSegment {
                        cluster,
                        segment,
                        end_level,
                        points,
                    })?;
                }
            }
            Ok(())
        })
    }
}

/// Makes records name their points by `places`, unless that is empty. The points of closures lie
/// beyond `places`, and keep their numbers. `segments` starts with the records of the first of
/// `clusters`.
fn renumber(segments: &mut [[u32; 2]], clusters: &[Node], purpose: TreePurpose, places: &[u32]) {
    let words = segments.as_flattened_mut();
    for cluster in clusters {
        if places.is_empty() || purpose == TreePurpose::Lines && cluster.is_far() {
            continue;
        }
        let records = words[4 * (cluster.first - clusters[0].first) as usize..]
            .chunks_mut(record::words_of(cluster));
        for record in records.take(cluster.count.into()) {
            // The other points of a record count from its first, and are of the same run.
            record[0] = places.get(record[0] as usize).copied().unwrap_or(record[0]);
        }
    }
}

/// Makes the level above `level`. Each parent's `first` counts from the start of `level`.
fn parents_of(level: &[Node], purpose: TreePurpose, region: u16) -> Vec<Node> {
    let families = level.chunk_by(|one, next| purpose.family_of(one) == purpose.family_of(next));
    let mut parents = Vec::new();
    let mut first = 0;
    for children in families.flat_map(|family| family.chunks(FAN_OUT)) {
        let mut extents = Extents::EMPTY;
        for child in children {
            extents.add_node(child);
        }
        let (group, kind, _) = purpose.family_of(&children[0]);
        parents.push(Node {
            region,
            ..extents.node(first, children.len(), group, kind)
        });
        first += children.len();
    }
    parents
}

/// Adds parents to `levels`, which run from the bottom up, for as long as the highest level is
/// large and shrinks to a quarter by that.
fn add_levels_that_pay(
    levels: &mut Vec<Vec<Node>>,
    purpose: TreePurpose,
    region: u16,
    most_levels: usize,
) {
    while let Some(level) = levels.last()
        && level.len() > MOST_ROOTS
        && levels.len() < most_levels
    {
        let parents = parents_of(level, purpose, region);
        if parents.len() > level.len() / 4 {
            break;
        }
        levels.push(parents);
    }
}

/// Lays out `levels`, which run from the bottom up, with the highest first. Each parent's `first`
/// then counts from the start of the result.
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
    use crate::geometry::GridBox;
    use glam::DVec2;
    use std::cell::Cell;

    #[test]
    fn a_search_finds_each_segment_in_a_box_and_looks_at_few_others() {
        let mut random = fastrand::Rng::with_seed(2);
        // The long line needs wide records.
        let lengths = [40_000].into_iter().chain([100; 1000]);
        let lines = Vec::from_iter((0..).zip(lengths).map(|(y, length)| {
            (0..length)
                .map(|x| DVec2::new(x.into(), f64::from(y) + 0.4 * random.f64()))
                .collect()
        }));
        let map_lod = MapLod::of_lines(&lines, false);
        let lod = map_lod.whole().unwrap();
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
            tree.search(
                &map_lod,
                |node| !node.is_far() && wanted(node),
                |found| {
                    all.push(found.segment);
                    Ok(())
                },
            )
            .unwrap();
            all
        };

        let all = search(&|_| true);
        let originals = all.iter().filter(|segment| segment.splitter.is_none());
        assert_eq!(originals.count(), lines.concat().len() - lines.len());
        assert!(
            all.iter()
                .any(|segment| segment.b - segment.a >= record::NARROW_SPAN)
        );
        for _ in 0..20 {
            let area =
                GridBox::at(lod.points[random.usize(..lod.point_count())].position).grown(5000);
            let meets =
                |segment: &&Segment| GridBox::around(segment.ends(&lod.points)).intersects(area);
            let tested_nodes = Cell::new(0);
            let found = search(&|node| {
                tested_nodes.set(tested_nodes.get() + 1);
                node.area().intersects(area)
            });
            assert!(found.iter().filter(meets).eq(all.iter().filter(meets)));
            assert!(found.len() < all.len() / 50 && tested_nodes.get() < tree.node_count() / 4);
        }
    }
}
