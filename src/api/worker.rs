//! The entry point of the process that runs Scryer.

/// Becomes a Scryer worker if this process was started as one, and otherwise returns at once.
pub fn serve_if_worker() {}
