//! Puts all of a map's lines and their preprocess into a file, as far as they are not there yet.

use super::digest::{Groups, digest_of, traits_of};
use super::features::Features;
use crate::base::Result;
use crate::index::{MapLod, RegionLod, Tree};
use crate::store::{Digest, Filling, Grouped, Grouping, NewFile, SourceSection};
use crate::style::{Style, StyleSheet};
use crate::table::{Table, TableFile};

/// The groups of the source parts in the index of the lines and in that of the fills, with their
/// shelves.
type PartGroups<'a> = [Option<(&'a TableFile, &'a Table<u8>)>; 2];

/// Gives the runs of each class places of their own, since a view from afar reads few of the
/// classes.
pub fn arrange(region: &mut RegionLod, groups: PartGroups<'_>) -> Result<()> {
    let [of_lines, of_fills] = groups.map(|own| {
        own.map(|(table_file, groups)| region.look_up(table_file, groups))
            .transpose()
    });
    let [of_lines, of_fills] = [of_lines?, of_fills?];
    region.arrange(|run| {
        u16::from_le_bytes([&of_lines, &of_fills].map(|own| own.as_ref().map_or(0, |own| own[run])))
    });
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
    let source = file.put_source(&SourceSection {
        sources: features.sources.clone(),
        crs: features
            .placement
            .crs
            .as_ref()
            .map(|crs| crs.definition().to_owned()),
        metres_per_unit: features.placement.metres_per_unit,
        credit,
    })?;
    let of_lines = Some((&grouping.index.table_file, &grouping.part_groups))
        .filter(|(_, groups)| !groups.is_empty());
    let groups = [
        of_lines,
        filling.map(|own| (&own.index.edges.table_file, &own.part_groups)),
    ];

    let copy = || {
        (!map_lod.table_file.is_same(table_file))
            .then(|| copy_levels(map_lod, groups, table_file))
            .transpose()
    };
    let (copied, digested) = rayon::join(copy, || digests(features, sheet, groups));
    let copied = copied?;
    let (stored_levels, new_places) = copied
        .as_ref()
        .map_or((map_lod, &[][..]), |(map_lod, places)| (map_lod, places));
    let (digests, [line_digest_groups, fill_digest_groups]) = digested?;
    let part_groups = grouping
        .index
        .table_file
        .copy(&grouping.part_groups, table_file)?;
    let index = match grouping.part_tints.is_empty() {
        true => grouping.index.put(table_file, new_places)?,
        // A file keeps no tints, and far levels depend on them.
        false => Tree::of_lines(
            stored_levels,
            &part_groups,
            &Table::default(),
            table_file,
            drop,
        )?,
    };
    let grouping = Grouped {
        index,
        part_groups,
        part_tints: Table::default(),
        digest_groups: table_file.put(line_digest_groups)?,
    };
    let put_filling = |own: &Filling| -> Result<Filling> {
        Ok(Grouped {
            part_groups: own
                .index
                .edges
                .table_file
                .copy(&own.part_groups, table_file)?,
            index: own.index.put(table_file, new_places)?,
            part_tints: Table::default(),
            digest_groups: table_file.put(fill_digest_groups)?,
        })
    };
    file.finish(
        &source,
        &digests,
        stored_levels,
        &grouping,
        filling.map(put_filling).transpose()?.as_ref(),
    )
}

/// The levels on another table file, and the new places of their points as `Tree::put` takes them.
fn copy_levels(
    map_lod: &MapLod,
    groups: PartGroups<'_>,
    table_file: &TableFile,
) -> Result<(MapLod, Vec<u32>)> {
    let mut new_places = Vec::new();
    let mut copied = MapLod::new(
        table_file.clone(),
        map_lod.grid,
        map_lod.topology,
        map_lod.layer_bounds.clone(),
    );
    for number in 0..map_lod.regions.len() {
        let mut region = map_lod.load(number)?;
        // Only levels that were made in memory have their points in the order of the source.
        if map_lod.table_file.is_same(&TableFile::default()) {
            arrange(&mut region, groups)?;
            new_places = region.places();
        }
        copied.add(&region)?;
    }
    copied.repeats = map_lod.table_file.copy(&map_lod.repeats, table_file)?;
    Ok((copied, new_places))
}

/// One for each layer, and the groups of all their parts in each index.
fn digests(
    features: &Features,
    sheet: &StyleSheet,
    groups: PartGroups<'_>,
) -> Result<(Vec<Digest>, [Vec<u8>; 2])> {
    let mut digests = Vec::new();
    let mut all_groups = [Vec::new(), Vec::new()];
    for (layer, source) in features.sources.iter().enumerate() {
        let first_part = features.counts_before(layer).parts;
        let of_index = |&(table_file, groups)| Groups {
            of_parts: TableFile::reader(table_file, groups),
            first_part,
            of_digest: Vec::new(),
        };
        let mut own_groups: Vec<_> = groups.iter().flatten().map(of_index).collect();
        let style = sheet
            .layer_styles()
            .get(layer)
            .map(|&place| &sheet.styles()[place].style);
        // A style with a scale reads every feature anyway, so no digest can serve it.
        let style = style.filter(|style| style.scaled_fields().next().is_none());
        let mut digest = digest_of(source, style, &mut own_groups)?;
        if !Style::has_theme_for(&digest.layer) {
            digest.traits = Some(traits_of(source, &features.placement)?);
        }
        digests.push(digest);
        let present = all_groups
            .iter_mut()
            .zip(groups)
            .filter(|(_, groups)| groups.is_some());
        present
            .zip(own_groups)
            .for_each(|((all, _), own)| all.extend(own.of_digest));
    }
    Ok((digests, all_groups))
}
