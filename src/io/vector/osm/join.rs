//! Looks up billions of ids in bounded memory, with no random access to a disk.
//!
//! 1. `Questions` takes the ids in the order in which their values will be needed. It cuts them
//!    into runs that fit in memory, and keeps each run's distinct ids in order.
//! 2. `Join` takes the values, a window of them at a time. Files list them by id, so each window
//!    answers the next stretch of every run. Values that come out of order are sorted, and answer
//!    in a second sweep.
//! 3. `Answers` gives the values in the order of the questions, from one run at a time.

use super::sorter::{Entry, Sorter, Value};
use crate::base::Result;
use crate::io::vector::scratch::{Room, Scratch};
use rayon::prelude::*;
use std::ops::Range;

/// The answer for an id that was given no value.
pub const MISSING: Value = [0; 2];
/// The shares of memory, of which a run or a window takes one.
const SHARES: u64 = 20;

/// On a disk, long runs make for few and long reads. In memory, short ones sort sooner.
fn run_length(room: Room) -> usize {
    if room.is_unlimited() {
        1 << 18
    } else {
        room.items::<(i64, u32)>(SHARES).min(1 << 24)
    }
}

/// A window visits every run, so it must be long where they are many. Otherwise it had better fit
/// the processor's cache.
fn window_length(room: Room, runs: usize) -> usize {
    room.items::<Entry>(SHARES).min((runs + 8) << 12)
}

pub struct Questions<'a> {
    room: Room<'a>,
    /// The ids of the run that is not yet full, each with its place in the run.
    open: Vec<(i64, u32)>,
    /// The range of `ids` that each run has.
    runs: Vec<Range<u64>>,
    ids: Scratch<'a, i64>,
    /// For each question, the place of its id among those of its run.
    slots: Scratch<'a, u32>,
}

impl<'a> Questions<'a> {
    pub fn new(room: Room<'a>) -> Self {
        Self {
            room,
            open: Vec::new(),
            runs: Vec::new(),
            ids: Scratch::new(room),
            slots: Scratch::new(room),
        }
    }

    pub fn count(&self) -> u64 {
        self.slots.len() + self.open.len() as u64
    }

    pub fn ask(&mut self, ids: &[i64]) -> Result<()> {
        let run_length = run_length(self.room);
        for &id in ids {
            self.open.push((id, self.open.len() as u32));
            if self.open.len() == run_length {
                self.end_run()?;
            }
        }
        Ok(())
    }

    fn end_run(&mut self) -> Result<()> {
        self.open.par_sort_unstable_by_key(|question| question.0);
        let mut ids = Vec::new();
        let mut slots = vec![0; self.open.len()];
        for (id, place) in self.open.drain(..) {
            if ids.last() != Some(&id) {
                ids.push(id);
            }
            slots[place as usize] = ids.len() as u32 - 1;
        }
        self.runs
            .push(self.ids.len()..self.ids.len() + ids.len() as u64);
        self.ids.extend(&ids)?;
        self.slots.extend(&slots)
    }

    pub fn into_join(mut self) -> Result<Join<'a>> {
        self.end_run()?;
        let Self {
            room,
            runs,
            ids,
            slots,
            ..
        } = self;
        Ok(Join {
            window: Vec::new(),
            window_length: window_length(room, runs.len()),
            highest: None,
            late: Sorter::new(room),
            unanswered: runs.clone(),
            table: Table {
                room,
                runs,
                slots,
                values: Scratch::zeroed(room, ids.len())?,
            },
            ids,
        })
    }
}

pub struct Join<'a> {
    /// Values in the order of their ids, which have not yet answered.
    window: Vec<Entry>,
    window_length: usize,
    /// The highest id that has been in a window of this sweep.
    highest: Option<i64>,
    /// The values that came after one with a higher id.
    late: Sorter<'a>,
    /// For each run, the range of `ids` that this sweep has not passed.
    unanswered: Vec<Range<u64>>,
    ids: Scratch<'a, i64>,
    table: Table<'a>,
}

impl<'a> Join<'a> {
    /// Of several values for one id, the last counts.
    #[inline]
    pub fn supply(&mut self, entry: Entry) -> Result<()> {
        if Some(entry.id) < self.highest {
            return self.late.push(entry);
        }
        if Some(entry.id) == self.highest {
            self.window.pop();
        } else if self.window.len() >= self.window_length {
            self.answer_from_window()?;
        }
        self.highest = Some(entry.id);
        self.window.push(entry);
        Ok(())
    }

    fn answer_from_window(&mut self) -> Result<()> {
        let Some(last) = self.window.last() else {
            return Ok(());
        };
        let mut ids = Vec::new();
        let mut values = Vec::new();
        for unanswered in &mut self.unanswered {
            let mut window = &self.window[..];
            // How many of the run's ids the window reaches is not known, so the reads start small
            // and grow.
            let mut at_once = 256;
            while !unanswered.is_empty() {
                let start = unanswered.start;
                self.ids
                    .read(start..unanswered.end.min(start + at_once), &mut ids)?;
                let reached = ids.partition_point(|&id| id <= last.id);
                unanswered.start += reached as u64;
                self.table
                    .values
                    .read(start..unanswered.start, &mut values)?;
                for (&id, value) in ids.iter().zip(&mut values) {
                    window = skip_below(window, id);
                    if window[0].id == id {
                        *value = window[0].value;
                    }
                }
                self.table.values.write(start, &values)?;
                if reached < ids.len() {
                    break;
                }
                at_once = (2 * at_once).min(1 << 16);
            }
        }
        self.window.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Table<'a>> {
        self.answer_from_window()?;
        self.unanswered.clone_from(&self.table.runs);
        self.highest = None;
        let mut late = std::mem::replace(&mut self.late, Sorter::new(self.table.room));
        late.drain(|entry| self.supply(entry))?;
        self.answer_from_window()?;
        Ok(self.table)
    }
}

/// Searches in doubling steps, since the nodes of a way mostly have ids that follow each other.
fn skip_below(entries: &[Entry], id: i64) -> &[Entry] {
    let mut end = 2;
    while end < entries.len() && entries[end - 1].id < id {
        end *= 2;
    }
    &entries[entries[..end.min(entries.len())].partition_point(|entry| entry.id < id)..]
}

/// The answers to all questions.
pub struct Table<'a> {
    room: Room<'a>,
    runs: Vec<Range<u64>>,
    slots: Scratch<'a, u32>,
    /// One for each distinct id of each run.
    values: Scratch<'a, Value>,
}

impl Table<'_> {
    /// From the question with the number `first` on.
    pub fn answers(&self, first: u64) -> Answers<'_> {
        Answers {
            table: self,
            next: first,
            loaded: 0..0,
            slots: Vec::new(),
            values: Vec::new(),
        }
    }
}

pub struct Answers<'a> {
    table: &'a Table<'a>,
    next: u64,
    /// The questions of the run that is in memory.
    loaded: Range<u64>,
    slots: Vec<u32>,
    values: Vec<Value>,
}

impl Answers<'_> {
    /// There must be a question left.
    #[inline]
    pub fn next_value(&mut self) -> Result<Value> {
        if self.next >= self.loaded.end {
            self.load_run()?;
        }
        let slot = self.slots[(self.next - self.loaded.start) as usize];
        self.next += 1;
        Ok(self.values[slot as usize])
    }

    fn load_run(&mut self) -> Result<()> {
        let Table {
            room,
            runs,
            slots,
            values,
        } = self.table;
        let length = run_length(*room) as u64;
        let run = self.next / length;
        self.loaded = run * length..slots.len().min((run + 1) * length);
        slots.read(self.loaded.clone(), &mut self.slots)?;
        values.read(runs[run as usize].clone(), &mut self.values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashMap;

    #[test]
    fn every_question_gets_the_last_value_of_its_id_in_any_memory_and_order() {
        let folder = tempfile::tempdir().unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for (memory, sorted_count) in [
            (0, 300),
            (3000, 0),
            (3000, 2000),
            (400_000, 1500),
            (u64::MAX, 1000),
        ] {
            let asked: Vec<i64> = (0..3000).map(|_| random.i64(-900..900)).collect();
            let entry = |number: u64| Entry {
                id: random.i64(-1000..800),
                value: [number, 1],
            };
            let mut entries: Vec<Entry> = (0..2000)
                .map(entry)
                .take(if memory == 0 { 400 } else { 2000 })
                .collect();
            entries[..sorted_count].sort_by_key(|entry| entry.id);
            let expected: HashMap<i64, Value> = entries
                .iter()
                .map(|entry| (entry.id, entry.value))
                .collect();

            let mut questions = Questions::new(Room {
                memory,
                temp_dir: folder.path(),
            });
            questions.ask(&asked).unwrap();
            let mut join = questions.into_join().unwrap();
            entries
                .into_iter()
                .for_each(|entry| join.supply(entry).unwrap());
            let table = join.finish().unwrap();
            let mut answers = table.answers(10);
            for id in &asked[10..] {
                assert_eq!(
                    answers.next_value().unwrap(),
                    expected.get(id).copied().unwrap_or(MISSING),
                    "{memory}"
                );
            }
        }
    }
}
