//! Data in and out: JSON, CSV and Prolog source.

pub mod json;
