//! Data in and out: JSON, CSV and Prolog source.

mod columns;
mod delimited;
pub mod export;
pub mod import;
pub mod json;

pub use columns::ColumnType;
