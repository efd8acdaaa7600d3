//! Finishes a `.localis` file: writes the source, the levels of detail and the indexes, as far as
//! they are not in the file yet.

use super::features::Features;
use super::summary::{IndexGroups, summary_of, traits_of};
use crate::base::{Result, parallel};
use crate::index::{MapLod, RegionLod, Tree};
use crate::store::{Filling, Grouped, Grouping, LayerSummary, NewFile, SourceSection};
use crate::style::{Style, StyleSheet};
use crate::table::{Table, TableFile};

/// The groups of the source parts in the index of the lines and in the index of the fills, each
/// with the table file that holds them.
type PartGroups<'a> = [Option<(&'a TableFile, &'a Table<u8>)>; 2];

/// Stores the points of each pair of groups together, since a view from afar reads only a few of
/// the classes.
pub fn arrange(region: &mut RegionLod, groups: PartGroups<'_>) -> Result<()> {
    let mut keys = vec![[0; 2]; region.runs.len()];
    for (index, groups) in groups.into_iter().enumerate() {
        if let Some((table_file, groups)) = groups {
            for (key, group) in keys.iter_mut().zip(region.look_up(table_file, groups)?) {
                key[index] = group;
            }
        }
    }
    region.arrange(|run| u16::from_le_bytes(keys[run]));
    Ok(())
}

pub fn save(
    file: NewFile,
    features: &Features,
    credit: Option<String>,
    sheet: &StyleSheet,
    map_lod: &MapLod,
    (grouping, filling): (&Grouping, Option<&Filling>),
) -> Result<()> {
    let table_file = &file.table_file.clone();
    let source = file.put_source(SourceSection {
        sources: features.sources.clone(),
        crs: features
            .placement
            .crs
            .as_ref()
            .map(|crs| crs.definition().to_owned()),
        metres_per_unit: features.placement.metres_per_unit,
        credit,
    })?;
    let (lines_file, line_groups) = (&grouping.index.table_file, &grouping.part_groups);
    let groups = [
        (!line_groups.is_empty()).then_some((lines_file, line_groups)),
        filling.map(|filling| (&filling.index.edges.table_file, &filling.part_groups)),
    ];

    let (copied, summarised) = parallel::join(
        || copy_map_lod(map_lod, groups, table_file),
        || summaries(features, sheet, groups),
    );
    let (copied, new_places) = copied?;
    let map_lod = copied.as_ref().unwrap_or(map_lod);
    let (summaries, [line_summary_groups, fill_summary_groups]) = summarised?;

    // The tables lie in the file in the order in which they are put here.
    let part_groups = lines_file.copy(line_groups, table_file)?;
    let no_tints = Table::default();
    let tree = if grouping.part_tints.is_empty() {
        grouping.index.put(table_file, &new_places)?
    } else {
        // A file keeps no tints, and far levels depend on them.
        Tree::of_lines(map_lod, &part_groups, &no_tints, table_file, drop)?
    };
    let mut grouping = Grouped::new(tree, part_groups, no_tints.clone());
    grouping.summary_groups = table_file.put(line_summary_groups)?;
    let mut stored_filling = None;
    if let Some(Grouped {
        index, part_groups, ..
    }) = filling
    {
        stored_filling = Some(Grouped {
            part_groups: index.edges.table_file.copy(part_groups, table_file)?,
            index: index.put(table_file, &new_places)?,
            part_tints: no_tints,
            summary_groups: table_file.put(fill_summary_groups)?,
        });
    }
    file.finish(
        &source,
        &summaries,
        map_lod,
        &grouping,
        stored_filling.as_ref(),
    )
}

/// Copies the levels of detail to `table_file`, or returns `None` if they lie there already. Also
/// returns the new places of their points, as `Tree::put` takes them.
fn copy_map_lod(
    map_lod: &MapLod,
    groups: PartGroups<'_>,
    table_file: &TableFile,
) -> Result<(Option<MapLod>, Vec<u32>)> {
    let mut new_places = Vec::new();
    if map_lod.table_file.is_same(table_file) {
        return Ok((None, new_places));
    }
    let mut copied = MapLod::new(
        table_file.clone(),
        map_lod.grid,
        map_lod.topology,
        map_lod.layer_bounds.clone(),
    );
    for number in 0..map_lod.regions.len() {
        let mut region = map_lod.load(number)?;
        // Only levels of detail that were made in memory have their points in the order of the
        // source.
        if map_lod.table_file.is_same(&TableFile::default()) {
            arrange(&mut region, groups)?;
            new_places = region.places();
        }
        copied.add(&region)?;
    }
    copied.repeats = map_lod.table_file.copy(&map_lod.repeats, table_file)?;
    Ok((Some(copied), new_places))
}

/// Returns the summary of each feature layer, and the groups of all the summaries' parts in each
/// index.
fn summaries(
    features: &Features,
    sheet: &StyleSheet,
    groups: PartGroups<'_>,
) -> Result<(Vec<LayerSummary>, [Vec<u8>; 2])> {
    let mut summaries = Vec::new();
    let mut all_groups = [Vec::new(), Vec::new()];
    for (layer, source) in features.sources.iter().enumerate() {
        let mut layer_groups = Vec::from_iter(groups.iter().flatten().map(
            |(table_file, groups)| IndexGroups {
                of_parts: table_file.reader(groups),
                first_part: features.counts_before(layer).parts,
                of_summary: Vec::new(),
            },
        ));
        let style = sheet
            .layer_styles()
            .get(layer)
            .map(|&index| &sheet.styles()[index].style);
        // A style with a scale reads every feature anyway, so no summary can serve it.
        let style = style.filter(|style| style.scaled_fields().next().is_none());
        let mut summary = summary_of(source, style, &mut layer_groups)?;
        if !Style::has_theme_for(&summary.layer) {
            summary.traits = Some(traits_of(source, &features.placement)?);
        }
        summaries.push(summary);
        for (index, found) in (0..2)
            .filter(|&index| groups[index].is_some())
            .zip(layer_groups)
        {
            all_groups[index].extend(found.of_summary);
        }
    }
    Ok((summaries, all_groups))
}
