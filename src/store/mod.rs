//! The `.localis` file: features, their levels of detail and their indexes, in tables that are read
//! as they are needed. `docs/design/file-format.md` describes the bytes.

mod batch;
mod derived;
mod first_version;
mod header;
mod sections;
mod source;

pub use batch::Reading;
pub use derived::{Derived, Filling, Grouped, Grouping};
pub use sections::{NewFile, Stored, is_localis, read};
pub use source::{BATCH_POINTS, Batch, Counts, LayerSummary, Source, SourceSection, SourceWriter};
