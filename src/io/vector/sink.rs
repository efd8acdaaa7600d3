//! The `Sink` into which a reader puts its features. It hands them on in batches, and a file that
//! is read whole is one batch.

use super::spill::ReadBudget;
use crate::base::Result;
use crate::features::attributes::Attributes;
use crate::features::batches::is_full;
use crate::features::builder::{Builder, FileTotals, check_count};
use crate::features::layer::Layer;
use crate::features::table::Column;
use std::path::{Path, PathBuf};

/// A reader calls `begin`, adds its features one by one or in pieces, and calls `finish`.
pub struct Sink<'a> {
    /// The geometry of the features that come one by one.
    pub builder: Builder,
    /// The attributes of the features that come one by one.
    pub attributes: Attributes,
    pub budget: ReadBudget<'a>,
    /// A batch is full with this many vertices or features. It is `usize::MAX` for a file that is
    /// read whole.
    batch_points: usize,
    /// Receives each batch.
    take: &'a mut dyn FnMut(Layer) -> Result<()>,
    path: PathBuf,
    crs: Option<String>,
    /// The counts of all features that have left `builder`, or have come in pieces.
    tally: FileTotals,
    /// Pieces that do not yet fill a batch.
    waiting: Vec<Layer>,
}

impl<'a> Sink<'a> {
    pub fn new(
        batch_points: usize,
        budget: ReadBudget<'a>,
        take: &'a mut dyn FnMut(Layer) -> Result<()>,
    ) -> Self {
        Self {
            builder: Builder::default(),
            attributes: Attributes::default(),
            budget,
            batch_points,
            take,
            path: PathBuf::new(),
            crs: None,
            tally: FileTotals::default(),
            waiting: Vec::new(),
        }
    }

    /// Runs `read` with a sink that has no limits, and gives the one batch.
    pub fn whole(read: impl FnOnce(&mut Sink) -> Result<()>) -> Result<Layer> {
        let mut whole = None;
        let mut keep = |layer| {
            whole = Some(layer);
            Ok(())
        };
        read(&mut Sink::new(
            usize::MAX,
            ReadBudget::unlimited(),
            &mut keep,
        ))?;
        Ok(whole.expect("a file with nothing to draw is an error"))
    }

    pub fn is_whole(&self) -> bool {
        self.batch_points == usize::MAX
    }

    /// Refuses early a file that is too large to be one batch. `what` names the things that are
    /// counted. A stream may be of any length.
    pub fn check_total(&self, count: u64, what: &str) -> Result<()> {
        if self.is_whole() {
            check_count(count.try_into().unwrap_or(usize::MAX), what)
        } else {
            Ok(())
        }
    }

    /// Sets the path and the coordinate system that the batches get.
    pub fn begin(&mut self, path: &Path, crs: Option<String>) {
        self.path = path.to_owned();
        self.crs = crs;
    }

    /// How many features the file has given so far.
    pub fn feature_count(&self) -> usize {
        self.tally.features + self.builder.feature_count()
    }

    pub fn end_feature(&mut self) -> Result<()> {
        self.builder.end_feature()?;
        self.attributes.end_feature()?;
        if is_full(
            self.builder.vertices.len(),
            self.builder.feature_count(),
            self.batch_points,
        ) {
            self.empty_builder()?;
        }
        Ok(())
    }

    /// Moves the features that came one by one to the waiting pieces.
    fn empty_builder(&mut self) -> Result<()> {
        let builder = std::mem::take(&mut self.builder);
        let columns = self.attributes.take_columns();
        self.add_piece(builder, columns)?;
        self.builder.features_before = self.tally.features;
        Ok(())
    }

    /// How many more vertices, and how many more features, would each fill the batch.
    pub fn lacking(&self) -> [usize; 2] {
        self.waiting_counts()
            .map(|count| self.batch_points.saturating_sub(count))
    }

    /// How many vertices and how many features are waiting.
    fn waiting_counts(&self) -> [usize; 2] {
        let vertices = self.waiting.iter().map(|piece| piece.vertices.len()).sum();
        [
            vertices,
            self.waiting.iter().map(Layer::feature_count).sum(),
        ]
    }

    /// Adds any number of features. A piece that is exactly one batch is handed on without a copy.
    pub fn add_piece(&mut self, mut builder: Builder, columns: Vec<Column>) -> Result<()> {
        builder.features_before = self.tally.features;
        self.tally.add(&builder);
        if builder.feature_count() == 0 {
            return Ok(());
        }
        self.waiting.push(builder.into_layer(
            self.path.clone(),
            self.crs.clone(),
            columns,
            self.is_whole(),
        )?);
        let [vertices, features] = self.waiting_counts();
        if !is_full(vertices, features, self.batch_points) {
            return Ok(());
        }
        let joined = self.join_waiting();
        self.cut(joined)
    }

    /// Hands on the full batches of `layer`, and leaves the rest waiting.
    fn cut(&mut self, layer: Layer) -> Result<()> {
        let all_but_last = layer.feature_count() - 1;
        let vertices_before_last = layer.vertices_of_feature(all_but_last).start;
        if is_full(vertices_before_last, all_but_last, self.batch_points) {
            layer
                .batches(self.batch_points)
                .try_for_each(|batch| self.hand_on_if_full(batch))
        } else {
            self.hand_on_if_full(layer)
        }
    }

    fn hand_on_if_full(&mut self, batch: Layer) -> Result<()> {
        if is_full(
            batch.vertices.len(),
            batch.feature_count(),
            self.batch_points,
        ) {
            return (self.take)(batch);
        }
        self.waiting.push(batch);
        Ok(())
    }

    /// Takes all waiting pieces as one layer. A single piece is not copied.
    fn join_waiting(&mut self) -> Layer {
        let mut pieces = std::mem::take(&mut self.waiting);
        if pieces.len() == 1 {
            pieces.remove(0)
        } else {
            Layer::concat(&pieces)
        }
    }

    /// Hands on the last batch. Fails if the whole file had nothing to draw.
    pub fn finish(&mut self) -> Result<()> {
        self.empty_builder()?;
        self.tally.conclude(&self.path)?;
        self.hand_on_rest()
    }

    /// Hands on a layer that was read whole, in batches. A reader calls this in the place of all
    /// other methods.
    pub fn finish_with(&mut self, layer: Layer) -> Result<()> {
        self.cut(layer)?;
        self.hand_on_rest()
    }

    fn hand_on_rest(&mut self) -> Result<()> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let rest = self.join_waiting();
        (self.take)(rest)
    }
}
