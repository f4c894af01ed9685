//! Where results go, and in what form.

mod csv;
mod destination;
mod report;

pub use csv::CsvWriter;
pub use destination::{Destination, check_distinct};
pub use report::write_report;
