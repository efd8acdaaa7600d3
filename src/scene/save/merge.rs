//! Carries changes into a TOML file that a person has written, and keeps its comments, order and
//! spelling.
//!
//! The merge has three sides. `own` is the person's text. `old` says the same as the program would
//! write it, and `new` is what the program would write now. Only where `old` and `new` differ is
//! `own` touched, so the merge needs to know no key, no default and no way to abbreviate a value.

use toml_edit::{
    Array, Decor, DocumentMut, InlineTable, Item, Key, RawString, Table, TableLike, Value,
};

/// Returns `own` with the changes from `old` to `new`, or `None` if `own` is no TOML.
pub fn merged(own: &str, old: &DocumentMut, new: &DocumentMut) -> Option<String> {
    let (heading, rest) = split_heading(own);
    let mut document: DocumentMut = rest.parse().ok()?;
    merge_item(document.as_item_mut(), old.as_item(), new.as_item());
    Some(format!(
        "{heading}{}",
        document.to_string().trim_start_matches('\n')
    ))
}

/// Returns `text`, followed by the comments of `earlier` that it lacks, which stood beside keys
/// that are gone.
pub fn with_comments_of(earlier: &str, mut text: String) -> String {
    let mut lost = comments(earlier);
    for kept in comments(&text) {
        if let Some(place) = lost.iter().position(|comment| *comment == kept) {
            lost.remove(place);
        }
    }
    if !lost.is_empty() {
        text = format!("{}\n\n{}\n", text.trim_end(), lost.join("\n"));
    }
    text
}

/// Splits off the comments at the top that a blank line parts from the first key. They are about
/// the whole file, and stay at its top.
fn split_heading(text: &str) -> (&str, &str) {
    let mut end = 0;
    let mut read = 0;
    for line in text.split_inclusive('\n') {
        read += line.len();
        match line.trim_start().chars().next() {
            None => end = read,
            Some('#') => {}
            Some(_) => break,
        }
    }
    text.split_at(end)
}

fn merge_item(own: &mut Item, old: &Item, new: &Item) {
    if is_same(old, new) {
        return;
    }
    if let (Some(old), Some(new)) = (old.as_table_like(), new.as_table_like()) {
        expand_abbreviation(own, old);
        let is_inline = own.is_value();
        if let Some(own) = own.as_table_like_mut() {
            return merge_table(own, old, new, is_inline);
        }
    }
    match (members(old), members(new)) {
        (Some(old), Some(new)) if members(own).map_or(1, |own| own.len()) == old.len() => {
            merge_list(own, &old, &new)
        }
        _ => replace(own, new),
    }
}

/// Turns a lone value that stands for a table into that table. It is the value of the table's first
/// key, as a path is for an entry of `lines`.
fn expand_abbreviation(own: &mut Item, old: &dyn TableLike) {
    let (Some(value), Some((key, _))) = (own.as_value(), old.iter().next()) else {
        return;
    };
    if !value.is_inline_table() && !value.is_array() {
        let mut value = value.clone();
        value.decor_mut().clear();
        replace(
            own,
            &Item::Value(InlineTable::from_iter([(key, value)]).into()),
        );
    }
}

/// Replaces `own` by `new`. A value stays a value, so that it keeps its line and its comments.
fn replace(own: &mut Item, new: &Item) {
    let mut new = fresh(new, own.is_value());
    if let (Some(own), Some(new)) = (own.as_value(), new.as_value_mut()) {
        *new.decor_mut() = own.decor().clone();
    }
    *own = new;
}

fn merge_table(own: &mut dyn TableLike, old: &dyn TableLike, new: &dyn TableLike, is_inline: bool) {
    for (key, _) in old.iter().filter(|(key, _)| !new.contains_key(key)) {
        if let Some(typed) = typed_key(own, old, key) {
            own.remove(&typed);
        }
    }
    for (key, item) in new.iter() {
        let old_item = old.get(key).unwrap_or(&Item::None);
        if is_same(old_item, item) {
            continue;
        }
        match typed_key(own, old, key) {
            Some(typed) => {
                let own_item = own.get_mut(&typed).expect("the key was just found");
                let was_value = own_item.is_value();
                merge_item(own_item, old_item, item);
                if own_item.is_value() != was_value {
                    own.key_mut(&typed).expect("the key was just found").fmt();
                }
            }
            None => {
                let is_value = is_inline || own.is_dotted();
                insert(own, key, fresh(item, is_value), is_inline);
            }
        }
    }
    // The order of keys matters only in a table of tables, such as that of the views.
    if new.iter().all(|(_, item)| item.is_table_like()) {
        let wanted: Vec<&str> = new.iter().map(|(key, _)| key).collect();
        let mut misplaced = wanted.len();
        for (key, _) in Vec::from_iter(own.iter()).into_iter().rev() {
            if misplaced > 0 && wanted[misplaced - 1] == key {
                misplaced -= 1;
            }
        }
        for key in wanted[..misplaced].iter().rev() {
            move_to_front(own, key);
        }
    }
}

fn insert(own: &mut dyn TableLike, key: &str, item: Item, is_inline: bool) {
    // The space before an inline table's closing brace belongs to the value that has been the last.
    if is_inline
        && let Some(last) = own
            .iter_mut()
            .last()
            .and_then(|(_, item)| item.as_value_mut())
        && raw(last.decor().suffix()) == " "
    {
        last.decor_mut().set_suffix("");
    }
    own.insert(key, item);
}

/// How `own` spells a key. Keys may be in any case, with `-` for `_`, unless `old` has that
/// spelling as another key.
fn typed_key(own: &dyn TableLike, old: &dyn TableLike, key: &str) -> Option<String> {
    if own.contains_key(key) {
        return Some(key.to_owned());
    }
    let mut typed_keys = own.iter().map(|(typed, _)| typed);
    typed_keys
        .find(|typed| {
            !old.contains_key(typed)
                && typed
                    .to_lowercase()
                    .replace('-', "_")
                    .replace("colour", "color")
                    == key
        })
        .map(String::from)
}

fn move_to_front(table: &mut dyn TableLike, first: &str) {
    if !table.contains_key(first) {
        return;
    }
    let has_values = table
        .iter()
        .any(|(_, item)| item.is_value() || item.as_table().is_some_and(Table::is_dotted));
    let position = table
        .iter()
        .filter_map(|(_, item)| item.as_table()?.position())
        .min();
    let mut entries: Vec<(Key, Item)> = table
        .iter()
        .filter_map(|(key, item)| Some((table.key(key)?.clone(), item.clone())))
        .collect();
    entries.sort_by_key(|(key, _)| key.get() != first);
    // Values are printed before all tables that have a header.
    let (key, front) = &mut entries[0];
    if has_values && front.is_table() {
        *front = fresh(front, true);
        key.fmt();
    }
    if let Some(front) = front.as_table_mut() {
        front.set_position(position);
    }
    table.clear();
    for (key, item) in entries {
        table.entry_format(&key).or_insert(item);
    }
}

/// For each member of `new`, the place of the member of `old` that it continues.
fn origins(old: &[Item], new: &[Item]) -> Vec<Option<usize>> {
    let mut origins = vec![None; new.len()];
    let mut is_taken = vec![false; old.len()];
    for is_alike in [is_same, starts_alike] {
        for (origin, member) in origins
            .iter_mut()
            .zip(new)
            .filter(|(origin, _)| origin.is_none())
        {
            *origin =
                (0..old.len()).find(|&place| !is_taken[place] && is_alike(&old[place], member));
            if let Some(place) = *origin {
                is_taken[place] = true;
            }
        }
    }
    if old.len() == new.len() {
        let mut free = (0..old.len()).filter(|&place| !is_taken[place]);
        for origin in &mut origins {
            if origin.is_none() {
                *origin = free.next();
            }
        }
    }
    origins
}

/// Whether two tables have the same first key and value. That key says what a table is about: the
/// path of a line file, or the name of a class.
fn starts_alike(one: &Item, other: &Item) -> bool {
    match [one, other].map(|item| item.as_table_like()?.iter().next()) {
        [Some(one), Some(other)] => one.0 == other.0 && is_same(one.1, other.1),
        _ => false,
    }
}

/// Merges a changed list. `own` is a list as long as `old`, or a lone value that stands for a list
/// of one.
fn merge_list(own: &mut Item, old: &[Item], new: &[Item]) {
    if members(own).is_none() {
        if let ([old], [new]) = (old, new) {
            return merge_item(own, old, new);
        }
        match own.clone() {
            Item::Table(table) if !table.is_dotted() => {
                *own = Item::ArrayOfTables([table].into_iter().collect())
            }
            lone => replace(
                own,
                &Item::Value(Array::from_iter(fresh(&lone, true).into_value()).into()),
            ),
        }
    }
    let origins = origins(old, new);
    let own_members = members(own).unwrap_or_default();
    let mut merged = Vec::new();
    for (origin, new_member) in origins.iter().zip(new) {
        let Some(place) = *origin else {
            merged.push(fresh(new_member, own.is_value()));
            continue;
        };
        let mut member = own_members[place].clone();
        merge_item(&mut member, &old[place], new_member);
        merged.push(member);
    }
    let is_moved = !origins.iter().copied().eq((0..old.len()).map(Some));
    if let Some(array) = own.as_array_mut() {
        let mut values: Vec<Value> = merged
            .into_iter()
            .filter_map(|member| member.into_value().ok())
            .collect();
        if is_moved {
            lay_out_moved(array, &mut values, &origins);
        }
        array.clear();
        for value in values {
            array.push_formatted(value);
        }
        return;
    }
    let mut tables: Vec<Table> = merged
        .into_iter()
        .filter_map(|member| member.into_table().ok())
        .collect();
    if is_moved {
        // A table with no position is printed right after the one before it.
        let mut positions = own_members
            .iter()
            .filter_map(|member| member.as_table()?.position());
        for table in &mut tables {
            forget_table_positions(table);
            table.set_position(positions.next());
            if !raw(table.decor().prefix()).starts_with('\n') {
                let prefix = format!("\n{}", raw(table.decor().prefix()));
                table.decor_mut().set_prefix(prefix);
            }
        }
    }
    *own = Item::ArrayOfTables(tables.into_iter().collect());
}

/// Gives the `values` that are to replace those of `array` their spaces and comments. The parser
/// hands a comment at the end of a line to the value on the next line, so these comments are moved
/// to follow their own value.
fn lay_out_moved(array: &mut Array, values: &mut [Value], origins: &[Option<usize>]) {
    let mut gaps: Vec<String> = array
        .iter()
        .map(|value| raw(value.decor().prefix()).to_owned())
        .collect();
    let last_suffix = array
        .iter()
        .last()
        .map_or("", |last| raw(last.decor().suffix()));
    gaps.push(format!("{last_suffix}{}", raw(Some(array.trailing()))));
    if gaps.iter().all(|gap| !gap.contains('\n')) {
        for value in values {
            value.decor_mut().clear();
        }
        return;
    }
    let indent = gaps
        .iter()
        .find_map(|gap| gap.rsplit_once('\n'))
        .map_or("", |(_, indent)| indent);
    // Each gap is the end of one line, and then all that comes before the next value.
    let gaps: Vec<(&str, &str)> = gaps
        .iter()
        .map(|gap| gap.split_once('\n').unwrap_or(("", indent)))
        .collect();
    let mut line_end = gaps[0].0;
    for (value, origin) in values.iter_mut().zip(origins) {
        *value.decor_mut() = Decor::new(
            format!(
                "{line_end}\n{}",
                origin.map_or(indent, |place| gaps[place].1)
            ),
            "",
        );
        line_end = origin.map_or("", |place| gaps[place + 1].0);
    }
    array.set_trailing(format!("{line_end}\n{}", gaps[gaps.len() - 1].1));
    array.set_trailing_comma(true);
}

/// Copies an item of another document, without its layout. With `is_value` the copy is an inline
/// value, in which a list of tables gets a line for each.
fn fresh(item: &Item, is_value: bool) -> Item {
    let mut item = item.clone();
    if is_value {
        item.make_value();
    }
    forget_positions(&mut item);
    if let Some(value) = item.as_value_mut() {
        value.decor_mut().clear();
        break_long_lists(value);
    }
    item
}

fn break_long_lists(value: &mut Value) {
    match value {
        Value::InlineTable(table) => {
            table.set_dotted(false);
            for (_, value) in table.iter_mut() {
                break_long_lists(value);
            }
        }
        Value::Array(array) => {
            array.iter_mut().for_each(break_long_lists);
            if array.len() > 1 && array.iter().all(Value::is_inline_table) {
                for value in array.iter_mut() {
                    value.decor_mut().set_prefix("\n    ");
                }
                array.set_trailing("\n");
                array.set_trailing_comma(true);
            }
        }
        _ => {}
    }
}

/// Makes the tables in `item` forget where they stood in their document.
fn forget_positions(item: &mut Item) {
    match item {
        Item::Table(table) => forget_table_positions(table),
        Item::ArrayOfTables(tables) => tables.iter_mut().for_each(forget_table_positions),
        _ => {}
    }
}

fn forget_table_positions(table: &mut Table) {
    table.set_position(None);
    for (_, item) in table.iter_mut() {
        forget_positions(item);
    }
}

/// Copies of the members of an array or of an array of tables. Any other item gives `None`.
fn members(item: &Item) -> Option<Vec<Item>> {
    match item {
        Item::ArrayOfTables(tables) => Some(tables.iter().cloned().map(Item::Table).collect()),
        _ => Some(item.as_array()?.iter().cloned().map(Item::Value).collect()),
    }
}

/// Whether two items that the program has written say the same, in the same order.
fn is_same(one: &Item, other: &Item) -> bool {
    fresh(one, true).to_string() == fresh(other, true).to_string()
}

/// The spaces and comments around a table's header or a value.
pub fn decor_of(item: &Item) -> Option<&Decor> {
    item.as_table()
        .map(Table::decor)
        .or(item.as_value().map(Value::decor))
}

pub fn raw(text: Option<&RawString>) -> &str {
    text.and_then(RawString::as_str).unwrap_or_default()
}

/// Every comment of a document, from its `#` to the end of its line.
fn comments(text: &str) -> Vec<String> {
    let Ok(document) = text.parse::<DocumentMut>() else {
        return Vec::new();
    };
    let mut gaps = Vec::new();
    collect_gaps(document.as_item(), &mut gaps);
    gaps.push(raw(Some(document.trailing())).to_owned());
    gaps.iter()
        .flat_map(|gap| gap.lines())
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .map(String::from)
        .collect()
}

/// Collects the spaces and comments in and around an item.
fn collect_gaps(item: &Item, gaps: &mut Vec<String>) {
    let decor = decor_of(item);
    gaps.push(raw(decor.and_then(Decor::prefix)).to_owned());
    if let Some(table) = item.as_table_like() {
        for (key, item) in table.iter() {
            gaps.push(raw(table.key(key).and_then(|key| key.leaf_decor().prefix())).to_owned());
            collect_gaps(item, gaps);
        }
    }
    for member in members(item).unwrap_or_default() {
        collect_gaps(&member, gaps);
    }
    let trailing = item
        .as_array()
        .map(Array::trailing)
        .or(item.as_inline_table().map(InlineTable::trailing));
    gaps.extend([trailing, decor.and_then(Decor::suffix)].map(|gap| raw(gap).to_owned()));
}
