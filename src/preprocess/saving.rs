//! Puts all of a map's lines and their preprocess into a file, as far as they are not there yet.

use super::digest::{Groups, digest_of, traits_of};
use super::features::Features;
use crate::error::Result;
use crate::index::{Levels, RegionLod, Tree};
use crate::store::{Digest, Filling, Grouped, Grouping, NewFile, SourceSection};
use crate::style::{Style, StyleSheet};
use crate::table::{Shelf, Table};

/// The groups of the source parts in the index of the lines and in that of the fills, with their shelves.
type PartGroups<'a> = [Option<(&'a Shelf, &'a Table<u8>)>; 2];

/// Gives the runs of each class places of their own, since a view from afar reads few of the classes.
pub fn arrange(region: &mut RegionLod, groups: PartGroups<'_>) -> Result<()> {
    let [of_lines, of_fills] = groups.map(|own| own.map(|(shelf, groups)| region.look_up(shelf, groups)).transpose());
    let [of_lines, of_fills] = [of_lines?, of_fills?];
    region.arrange(|run| u16::from_le_bytes([&of_lines, &of_fills].map(|own| own.as_ref().map_or(0, |own| own[run]))));
    Ok(())
}

pub fn save(
    file: NewFile,
    features: &Features,
    credit: Option<String>,
    sheet: &StyleSheet,
    levels: &Levels,
    (grouping, filling): (&Grouping, Option<&Filling>),
) -> Result<()> {
    let shelf = &file.shelf.clone();
    let source = file.put_source(&SourceSection {
        sources: features.sources.clone(),
        crs: features.placement.crs.as_ref().map(|crs| crs.definition().to_owned()),
        metres_per_unit: features.placement.metres_per_unit,
        credit,
    })?;
    let of_lines = Some((&grouping.index.shelf, &grouping.part_groups)).filter(|(_, groups)| !groups.is_empty());
    let groups = [of_lines, filling.map(|own| (&own.index.edges.shelf, &own.part_groups))];

    let copy = || (!levels.shelf.is_same(shelf)).then(|| copy_levels(levels, groups, shelf)).transpose();
    let (copied, digested) = rayon::join(copy, || digests(features, sheet, groups));
    let copied = copied?;
    let (stored_levels, new_places) = copied.as_ref().map_or((levels, &[][..]), |(levels, places)| (levels, places));
    let (digests, [line_digest_groups, fill_digest_groups]) = digested?;
    let part_groups = grouping.index.shelf.copy(&grouping.part_groups, shelf)?;
    let index = match grouping.part_tints.is_empty() {
        true => grouping.index.put(shelf, new_places)?,
        // A file keeps no tints, and far levels depend on them.
        false => Tree::of_lines(stored_levels, &part_groups, &Table::default(), shelf, drop)?,
    };
    let grouping =
        Grouped { index, part_groups, part_tints: Table::default(), digest_groups: shelf.put(line_digest_groups)? };
    let put_filling = |own: &Filling| -> Result<Filling> {
        Ok(Grouped {
            part_groups: own.index.edges.shelf.copy(&own.part_groups, shelf)?,
            index: own.index.put(shelf, new_places)?,
            part_tints: Table::default(),
            digest_groups: shelf.put(fill_digest_groups)?,
        })
    };
    file.finish(&source, &digests, stored_levels, &grouping, filling.map(put_filling).transpose()?.as_ref())
}

/// The levels on another shelf, and the new places of their points as `Tree::put` takes them.
fn copy_levels(levels: &Levels, groups: PartGroups<'_>, shelf: &Shelf) -> Result<(Levels, Vec<u32>)> {
    let mut new_places = Vec::new();
    let mut copied = Levels::new(shelf.clone(), levels.grid, levels.topology, levels.layer_bounds.clone());
    for number in 0..levels.regions.len() {
        let mut region = levels.load(number)?;
        // Only levels that were made in memory have their points in the order of the source.
        if levels.shelf.is_same(&Shelf::default()) {
            arrange(&mut region, groups)?;
            new_places = region.places();
        }
        copied.add(&region)?;
    }
    copied.repeats = levels.shelf.copy(&levels.repeats, shelf)?;
    Ok((copied, new_places))
}

/// One for each layer, and the groups of all their parts in each index.
fn digests(features: &Features, sheet: &StyleSheet, groups: PartGroups<'_>) -> Result<(Vec<Digest>, [Vec<u8>; 2])> {
    let mut digests = Vec::new();
    let mut all_groups = [Vec::new(), Vec::new()];
    for (layer, source) in features.sources.iter().enumerate() {
        let first_part = features.counts_before(layer).parts;
        let of_index =
            |&(shelf, groups)| Groups { of_parts: Shelf::reader(shelf, groups), first_part, of_digest: Vec::new() };
        let mut own_groups: Vec<_> = groups.iter().flatten().map(of_index).collect();
        let style = sheet.layer_styles().get(layer).map(|&place| &sheet.styles()[place].style);
        // A style with a scale reads every feature anyway, so no digest can serve it.
        let style = style.filter(|style| style.scaled_fields().next().is_none());
        let mut digest = digest_of(source, style, &mut own_groups)?;
        if !Style::has_theme_for(&digest.layer) {
            digest.traits = Some(traits_of(source, &features.placement)?);
        }
        digests.push(digest);
        let present = all_groups.iter_mut().zip(groups).filter(|(_, groups)| groups.is_some());
        present.zip(own_groups).for_each(|((all, _), own)| all.extend(own.of_digest));
    }
    Ok((digests, all_groups))
}
