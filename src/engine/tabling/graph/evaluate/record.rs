//! Recording what the running node reads.

use super::{Agenda, Outcome, Stop};
use crate::engine::builtin::Access;
use crate::engine::tabling::graph::state::{Read, Watched, lookups};
use crate::engine::tabling::inputs::Input;
use crate::engine::{Machine, Result};
use crate::store::Pred;
use crate::term::Cell;

impl Agenda {
    /// Records a lookup of a watched predicate's clauses.
    #[inline(always)]
    pub(super) fn record_lookup(&mut self, watched: usize, cells: &[Cell], args: &[Cell]) {
        if self.graph.watched[watched].input.is_users {
            let (mask, key) = lookups::describe_call(cells, args);
            self.record_pattern(watched, mask, key);
        } else {
            self.record_any_clause(watched);
        }
    }

    /// Records a read that may depend on any clause of a watched predicate. One that users have not
    /// defined needs no record, since no graph is repaired for a unit where they have.
    #[inline]
    pub(super) fn record_any_clause(&mut self, watched: usize) {
        if self.graph.watched[watched].input.view.is_some() {
            self.record_pattern(watched, 0, lookups::Key::default());
        }
    }

    #[inline(always)]
    pub(super) fn record_pattern(&mut self, watched: usize, mask: u32, key: lookups::Key) {
        let pattern = self.graph.pattern(watched, mask);
        self.runs.add_read(Read { pattern, key });
    }
}

impl Machine {
    /// A predicate's place among those that the graph watches.
    #[inline(always)]
    pub(super) fn watch(&mut self, pred: Pred) -> Outcome<usize> {
        let unit = self.unit_cell();
        let agenda = self.tables.agenda();
        if agenda.unit != Some(unit) {
            return Err(Stop::Unable("it calls a goal in another unit".into()));
        }
        match agenda.graph.watched_by_pred.get(&pred) {
            Some(&watched) => Ok(watched),
            None => self.begin_watching(pred),
        }
    }

    #[cold]
    fn begin_watching(&mut self, pred: Pred) -> Outcome<usize> {
        let input = Input::of(self, pred)?;
        if input.tabling.is_some()
            && self.tables.agenda().may_move
            && let Some(group) = self.group_of(pred)
        {
            return Err(Stop::BelongsTo(group));
        }
        let graph = &mut self.tables.agenda().graph;
        graph.watched_by_pred.insert(pred, graph.watched.len());
        graph.watched.push(Watched {
            tables: 0,
            costliest_call: 0,
            is_quadratic: false,
            is_assignment: matches!(pred.name(), "setarg" | "nb_setarg" | "$nb_push"),
            function: None,
            patterns: Default::default(),
            input,
        });
        Ok(graph.watched.len() - 1)
    }

    /// Records a call whose arguments are in the registers.
    #[inline(never)]
    pub(in crate::engine::tabling) fn record_call(&mut self, pred: Pred) -> Result<()> {
        self.within_run(|machine| {
            machine.check_run()?;
            let watched = machine.watch(pred)?;
            let agenda = machine.tables.agenda();
            let own = &agenda.graph.watched[watched];
            if own.input.tabling.is_some() {
                // The table's own node looks up the clauses.
                return Ok(());
            }
            if own.is_assignment {
                return agenda.allow_assignment();
            }
            agenda.record_lookup(
                watched,
                &machine.heap.cells,
                machine.stack.arguments(pred.arity()),
            );
            Ok(())
        })
    }

    /// Records a read that may depend on any clause of a predicate.
    pub(in crate::engine::tabling) fn record_predicate(&mut self, pred: Pred) -> Result<()> {
        self.within_run(|machine| {
            let watched = machine.watch(pred)?;
            machine.tables.agenda().record_any_clause(watched);
            Ok(())
        })
    }

    /// Stops the evaluation, for a reason that `--stats` will give.
    pub(in crate::engine::tabling) fn leave_graph(&mut self, reason: &'static str) -> Result<()> {
        self.within_run(|_| Err(Stop::Unable(reason.into())))
    }

    /// Stops the evaluation before it does something that a graph cannot follow.
    #[cold]
    pub(in crate::engine::tabling) fn refuse_access(&mut self, access: Access) -> Result<()> {
        let reason = match access {
            Access::Effect => "it writes, prints, or reads something outside the database",
            _ => "it inspects or changes units or declarations, or calls a host predicate",
        };
        self.leave_graph(reason)
    }
}
