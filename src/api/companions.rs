//! The Rust interfaces of QUIXOTE, DOT and retrieval by unification.

use super::{Database, Result};
use crate::Term;

impl Database {
    /// Defines the external QUIXOTE constraint `A #name# B`. It is decided by `holds` once both sides are ground.
    ///
    /// ```
    /// use phdb::{Database, Language};
    ///
    /// let db = Database::new();
    /// db.register_constraint("divides", |a, b| a.as_int().zip(b.as_int()).is_some_and(|(a, b)| b.checked_rem(a) == Some(0)))?;
    /// db.main().load_text("numbers", "n[is=6];; n[is=7];;", Language::Quixote)?;
    /// let even = db.query("n[is=N] || {2 #divides# N}").language(Language::Quixote).all()?;
    /// assert_eq!(even.iter().map(ToString::to_string).collect::<Vec<_>>(), ["N == 6"]);
    /// # Ok::<(), phdb::Error>(())
    /// ```
    pub fn register_constraint(
        &self,
        name: &str,
        holds: impl Fn(&Term, &Term) -> bool + Send + Sync + 'static,
    ) -> Result<()> {
        self.run(false, |machine| {
            machine.shared.register(&crate::quixote::external_predicate(name), 2, move |machine, args| {
                Ok(holds(&machine.heap.term(args[0])?, &machine.heap.term(args[1])?))
            });
            Ok(())
        })
    }
}
