//! Finding the goals in a body, those inside meta-predicates included.

use crate::term::{Cell, Cells, Functor, atom};

/// For each argument of a meta-predicate: a digit for a closure that gets so many more arguments, `c` for a clause
/// that is read, `w` for one that is written, `g` for a grammar body, and `_` for anything else.
fn meta_arguments(functor: Functor) -> Option<String> {
    let Functor { name, arity } = functor;
    let closure =
        |extra: usize| char::from_digit(extra as u32, 10).map(|digit| format!("{digit}{}", "_".repeat(arity - 1)));
    Some(
        match (name.name(), arity) {
            ("call", 1..) | ("maplist", 2..) | ("foldl", 4..) => return closure(arity - 1),
            ("include" | "exclude", 3) | ("partition", 4) => return closure(1),
            ("convlist", 3) | ("map_list_to_pairs", 3) | ("max_member" | "min_member", 3) | ("map_assoc", 3) => {
                return closure(2);
            }
            ("partition", 5) => return closure(2),
            ("map_assoc", 2) => return closure(1),
            ("predsort", 3) => return closure(3),
            ("," | ";" | "->" | "*->" | "forall" | "call_cleanup", 2) => "00",
            (
                "\\+" | "not" | "tnot" | "once" | "ignore" | "time" | "transaction" | "snapshot" | "assertion"
                | "distinct",
                1,
            ) => "0",
            ("initialization", 1) => "0",
            ("call_nth" | "initialization", 2) => "0_",
            (
                "^"
                | ":"
                | "::"
                | "whatif"
                | "call_with_time_limit"
                | "with_output_to"
                | "limit"
                | "offset"
                | "distinct"
                | "order_by",
                2,
            ) => "_0",
            ("findall" | "bagof" | "setof" | "aggregate_all" | "aggregate", 3) => "_0_",
            ("findall", 4) => "_0__",
            ("aggregate_all" | "findnsols", 4) => "__0_",
            ("catch", 3) => "0_0",
            ("setup_call_cleanup", 3) => "000",
            ("call_with_inference_limit", 3) => "0__",
            ("phrase", 2) => "g_",
            ("phrase", 3) => "g__",
            ("retract" | "retractall", 1) => "c",
            ("clause", 2) => "c_",
            ("assert" | "asserta" | "assertz", 1) => "w",
            _ => return None,
        }
        .to_owned(),
    )
}

/// How a body uses a term.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// It is called, with this many more arguments.
    Call(usize),
    /// It is the head of a clause that is looked up, or asserted.
    Read,
    Write,
}

/// Visits the goals, closures and clause heads in the acyclic body at address `place`, with their own addresses.
/// A variable among them means that the body may use any predicate.
pub fn visit(cells: &[Cell], place: usize, mut visit: impl FnMut(usize, Cell, Use)) {
    let mut pending = vec![(place, '0')];
    while let Some((place, role)) = pending.pop() {
        let term = cells.resolve(cells[place]);
        let (functor, args) = (cells.functor(term), cells.arg_range(term));
        let name = functor.map(|functor| (functor.name.name(), functor.arity));
        match (role, name) {
            ('_', _) => {}
            ('c' | 'w', Some((":-", 2))) => {
                pending.extend([(args.start, role), (args.start + 1, if role == 'w' { '0' } else { '_' })])
            }
            (_, Some((":", 2))) => pending.push((args.start + 1, role)),
            ('c', _) => visit(place, term, Use::Read),
            ('w', _) => visit(place, term, Use::Write),
            ('g', Some(("," | ";" | "|" | "->", 2) | ("\\+", 1))) => pending.extend(args.map(|arg| (arg, 'g'))),
            ('g', Some(("{}", 1))) => pending.push((args.start, '0')),
            ('g', Some(("." | "[]" | "!", _))) => {}
            (_, Some((">>", 2))) => {
                let parameters = cells.arg(term, 0);
                let parameters = cells.unpack(parameters, atom::SLASH).map_or(parameters, |[_, parameters]| parameters);
                let extra = role.to_digit(10).unwrap_or(2).saturating_sub(cells.skip_list(parameters).0 as u32);
                pending.extend(char::from_digit(extra, 10).map(|role| (args.start + 1, role)));
            }
            _ => {
                let extra = role.to_digit(10).unwrap_or(2) as usize;
                visit(place, term, Use::Call(extra));
                let roles = functor
                    .and_then(|own| meta_arguments(Functor::new(own.name, own.arity + extra)))
                    .unwrap_or_default();
                // A goal that only arrives with the extra arguments could be anything.
                if roles.chars().skip(args.len()).any(|role| role != '_')
                    || matches!(name, Some(("\\", 1) | ("apply" | "+\\", 2)))
                {
                    visit(place, Cell::var(place), Use::Call(0));
                }
                pending.extend(args.zip(roles.chars()).collect::<Vec<_>>().into_iter().rev());
            }
        }
    }
}
