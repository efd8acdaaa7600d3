//! Looks up billions of ids in bounded memory, with no random access to a disk.
//!
//! 1. `Questions` takes the ids in the order in which their values will be needed. It cuts them
//!    into runs that fit in memory, and keeps each run's distinct ids in order.
//! 2. `Join` takes the values, a window of them at a time. Files list them by id, so each window
//!    answers the next stretch of every run. Values that come out of order are sorted, and answer
//!    in a second sweep.
//! 3. `Answers` gives the values in the order of the questions, from one run at a time.

use super::sorter::{IdEntry, IdSorter, IdValue};
use crate::base::Result;
use crate::io::vector::spill::{ReadBudget, SpillVec};
use rayon::prelude::*;
use std::ops::Range;

/// The answer for an id that was given no value.
pub const MISSING: IdValue = [0; 2];
/// A run or a window takes one of this many shares of the memory.
const SHARES: u64 = 20;

/// How many questions make a run. On a disk, long runs make for few and long reads. In memory,
/// short ones sort sooner.
fn run_length(budget: ReadBudget) -> usize {
    if budget.is_unlimited() {
        1 << 18
    } else {
        budget.items::<(i64, u32)>(SHARES).min(1 << 24)
    }
}

/// How many values make a window. A window visits every run, so it must be long where they are
/// many. Otherwise it had better fit the processor's cache.
fn window_length(budget: ReadBudget, runs: usize) -> usize {
    budget.items::<IdEntry>(SHARES).min((runs + 8) << 12)
}

/// The first stage, which collects the ids to look up.
pub struct Questions<'a> {
    budget: ReadBudget<'a>,
    /// The ids of the run that is not yet full, each with its index in the run.
    open: Vec<(i64, u32)>,
    /// The range of `ids` that each run has.
    runs: Vec<Range<u64>>,
    /// The distinct ids of each run, sorted.
    ids: SpillVec<'a, i64>,
    /// For each question, the index of its id among the `ids` of its run.
    id_indices: SpillVec<'a, u32>,
}

impl<'a> Questions<'a> {
    pub fn new(budget: ReadBudget<'a>) -> Self {
        Self {
            budget,
            open: Vec::new(),
            runs: Vec::new(),
            ids: SpillVec::new(budget),
            id_indices: SpillVec::new(budget),
        }
    }

    pub fn count(&self) -> u64 {
        self.id_indices.len() + self.open.len() as u64
    }

    pub fn ask(&mut self, ids: &[i64]) -> Result<()> {
        let run_length = run_length(self.budget);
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
        let mut id_indices = vec![0; self.open.len()];
        for (id, index) in self.open.drain(..) {
            if ids.last() != Some(&id) {
                ids.push(id);
            }
            id_indices[index as usize] = ids.len() as u32 - 1;
        }
        self.runs.push(self.ids.extend(&ids)?);
        self.id_indices.extend(&id_indices).map(drop)
    }

    pub fn into_join(mut self) -> Result<Join<'a>> {
        self.end_run()?;
        let Self {
            budget,
            runs,
            ids,
            id_indices,
            ..
        } = self;
        Ok(Join {
            window: Vec::new(),
            window_length: window_length(budget, runs.len()),
            highest: None,
            late: IdSorter::new(budget),
            unanswered: runs.clone(),
            table: JoinResult {
                budget,
                runs,
                id_indices,
                values: SpillVec::zeroed(budget, ids.len())?,
            },
            ids,
        })
    }
}

/// The second stage, which takes the values and keeps those that were asked for.
pub struct Join<'a> {
    /// Values in the order of their ids, which have not yet answered.
    window: Vec<IdEntry>,
    window_length: usize,
    /// The highest id that has been in a window of this sweep.
    highest: Option<i64>,
    /// The values that came after one with a higher id.
    late: IdSorter<'a>,
    /// For each run, the range of `ids` that this sweep has not passed.
    unanswered: Vec<Range<u64>>,
    ids: SpillVec<'a, i64>,
    table: JoinResult<'a>,
}

impl<'a> Join<'a> {
    /// Takes the value of any id, asked for or not. Of several values for one id, the last counts.
    #[inline]
    pub fn supply(&mut self, entry: IdEntry) -> Result<()> {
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

    /// Writes the window's values into every run that has asked for them, and empties the window.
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

    pub fn finish(mut self) -> Result<JoinResult<'a>> {
        self.answer_from_window()?;
        self.unanswered.clone_from(&self.table.runs);
        self.highest = None;
        let late = std::mem::replace(&mut self.late, IdSorter::new(self.table.budget));
        late.drain(|entry| self.supply(entry))?;
        self.answer_from_window()?;
        Ok(self.table)
    }
}

/// The entries from the first whose id is not below `id`. This searches in doubling steps, since
/// the nodes of a way mostly have ids that follow each other.
fn skip_below(entries: &[IdEntry], id: i64) -> &[IdEntry] {
    let mut end = 2;
    while end < entries.len() && entries[end - 1].id < id {
        end *= 2;
    }
    &entries[entries[..end.min(entries.len())].partition_point(|entry| entry.id < id)..]
}

/// The answers to all questions.
pub struct JoinResult<'a> {
    budget: ReadBudget<'a>,
    runs: Vec<Range<u64>>,
    id_indices: SpillVec<'a, u32>,
    /// One value for each distinct id of each run.
    values: SpillVec<'a, IdValue>,
}

impl JoinResult<'_> {
    /// Reads the answers in order, from the question with the number `first` on.
    pub fn answers(&self, first: u64) -> Answers<'_> {
        Answers {
            table: self,
            next: first,
            loaded: 0..0,
            id_indices: Vec::new(),
            values: Vec::new(),
        }
    }
}

/// The third stage, which gives the values in the order of the questions.
pub struct Answers<'a> {
    table: &'a JoinResult<'a>,
    /// The number of the next question.
    next: u64,
    /// The questions of the run that is in memory.
    loaded: Range<u64>,
    id_indices: Vec<u32>,
    values: Vec<IdValue>,
}

impl Answers<'_> {
    /// The answer to the next question. Panics if none is left.
    #[inline]
    pub fn next_value(&mut self) -> Result<IdValue> {
        if self.next >= self.loaded.end {
            self.load_run()?;
        }
        let id_index = self.id_indices[(self.next - self.loaded.start) as usize];
        self.next += 1;
        Ok(self.values[id_index as usize])
    }

    fn load_run(&mut self) -> Result<()> {
        let table = self.table;
        let length = run_length(table.budget) as u64;
        let run = self.next / length;
        self.loaded = run * length..table.id_indices.len().min((run + 1) * length);
        table
            .id_indices
            .read(self.loaded.clone(), &mut self.id_indices)?;
        table
            .values
            .read(table.runs[run as usize].clone(), &mut self.values)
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
            let mut entries = Vec::new();
            for number in 0..if memory == 0 { 400 } else { 2000 } {
                entries.push(IdEntry {
                    id: random.i64(-1000..800),
                    value: [number, 1],
                });
            }
            entries[..sorted_count].sort_by_key(|entry| entry.id);
            let expected: HashMap<i64, IdValue> = entries
                .iter()
                .map(|entry| (entry.id, entry.value))
                .collect();

            let mut questions = Questions::new(ReadBudget {
                memory,
                temp_dir: folder.path(),
            });
            questions.ask(&asked).unwrap();
            let mut join = questions.into_join().unwrap();
            for entry in entries {
                join.supply(entry).unwrap();
            }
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
