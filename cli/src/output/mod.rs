//! Where results go, and in what form.

mod destination;
mod format;
mod progress;
mod report;
mod rows;
mod table;

pub use destination::{Destination, check_distinct};
pub use format::by_extension;
pub use progress::Progress;
pub use report::write_report;
pub use rows::RowWriter;
pub use table::{Cell, Table, quoted};
