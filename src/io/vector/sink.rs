//! Where a reader puts its features. It hands them on in batches, and a file that is read whole is
//! one batch.

use super::scratch::Room;
use crate::base::Result;
use crate::features::attributes::Attributes;
use crate::features::batches::is_full;
use crate::features::builder::{Builder, FileTotals, check_count};
use crate::features::layer::Layer;
use crate::features::table::Column;
use std::path::{Path, PathBuf};

/// A reader calls `begin`, adds its features one by one or in pieces, and calls `finish`.
pub struct Sink<'a> {
    /// The geometry and the attributes of the features that come one by one.
    pub builder: Builder,
    pub attributes: Attributes,
    pub room: Room<'a>,
    batch_points: usize,
    take: &'a mut dyn FnMut(Layer) -> Result<()>,
    path: PathBuf,
    crs: Option<String>,
    /// Of all that has left `builder`, or has come in pieces.
    tally: FileTotals,
    /// Pieces that do not yet fill a batch.
    waiting: Vec<Layer>,
}

impl<'a> Sink<'a> {
    pub fn new(
        batch_points: usize,
        room: Room<'a>,
        take: &'a mut dyn FnMut(Layer) -> Result<()>,
    ) -> Self {
        Self {
            builder: Builder::default(),
            attributes: Attributes::default(),
            room,
            batch_points,
            take,
            path: PathBuf::new(),
            crs: None,
            tally: FileTotals::default(),
            waiting: Vec::new(),
        }
    }

    /// The one batch that `read` gives a sink without bounds.
    pub fn whole(read: impl FnOnce(&mut Sink) -> Result<()>) -> Result<Layer> {
        let mut whole = None;
        let mut keep = |layer| {
            whole = Some(layer);
            Ok(())
        };
        read(&mut Sink::new(usize::MAX, Room::unlimited(), &mut keep))?;
        Ok(whole.expect("a file with nothing to draw is an error"))
    }

    pub fn is_whole(&self) -> bool {
        self.batch_points == usize::MAX
    }

    /// Refuses early a file that is too large to be one batch. A stream may be of any length.
    pub fn check_total(&self, count: u64, what: &str) -> Result<()> {
        if self.is_whole() {
            check_count(count.try_into().unwrap_or(usize::MAX), what)
        } else {
            Ok(())
        }
    }

    pub fn begin(&mut self, path: &Path, crs: Option<String>) {
        self.path = path.to_owned();
        self.crs = crs;
    }

    /// In the file so far.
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
        let batch_points = self.batch_points;
        let mut place = |batch: Layer| {
            if is_full(batch.vertices.len(), batch.feature_count(), batch_points) {
                return (self.take)(batch);
            }
            self.waiting.push(batch);
            Ok(())
        };
        let all_but_last = layer.feature_count() - 1;
        let vertices_before_last = layer.vertices_of_feature(all_but_last).start;
        if is_full(vertices_before_last, all_but_last, batch_points) {
            layer.batches(batch_points).try_for_each(place)
        } else {
            place(layer)
        }
    }

    fn join_waiting(&mut self) -> Layer {
        match <[Layer; 1]>::try_from(std::mem::take(&mut self.waiting)) {
            Ok([only]) => only,
            Err(pieces) => Layer::concat(&pieces),
        }
    }

    /// Fails if the whole file had nothing to draw.
    pub fn finish(&mut self) -> Result<()> {
        self.empty_builder()?;
        self.tally.conclude(&self.path)?;
        self.hand_on_rest()
    }

    /// For a format that is read whole, in place of all other calls.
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
