//! What interrupts a computation: ISO error terms, user balls, `halt` and limits.

use crate::store::{Pred, StoreError};
use crate::syntax::SyntaxError;
use crate::term::{FlattenError, Term};

pub type Result<T> = std::result::Result<T, Fault>;

/// Boxed, so that results on the hot path stay two words.
#[derive(Debug)]
pub struct Fault(pub Box<Kind>);

#[derive(Debug)]
pub enum Kind {
    /// The formal part of an error, which still lacks its context.
    Error(Term),
    /// The formal part, and the predicate that raised it.
    Raised(Term, Term),
    Ball(Term),
    Halt(i32),
    /// No program can catch these two.
    Timeout,
    Cancelled,
}

impl From<Kind> for Fault {
    #[cold]
    fn from(kind: Kind) -> Fault {
        Fault(Box::new(kind))
    }
}

impl Fault {
    /// `error(name(args…), _)`.
    #[cold]
    pub fn error(name: &str, args: impl IntoIterator<Item = Term>) -> Fault {
        Kind::Error(Term::compound(name, args)).into()
    }

    pub fn instantiation() -> Fault {
        Fault::error("instantiation_error", [])
    }

    pub fn wrong_type(expected: &str, culprit: Term) -> Fault {
        Fault::error("type_error", [expected.into(), culprit])
    }

    pub fn domain(domain: &str, culprit: Term) -> Fault {
        Fault::error("domain_error", [domain.into(), culprit])
    }

    pub fn existence(kind: &str, culprit: Term) -> Fault {
        Fault::error("existence_error", [kind.into(), culprit])
    }

    pub fn permission(action: &str, kind: &str, culprit: Term) -> Fault {
        Fault::error("permission_error", [action.into(), kind.into(), culprit])
    }

    pub fn representation(what: &str) -> Fault {
        Fault::error("representation_error", [what.into()])
    }

    pub fn evaluation(what: &str) -> Fault {
        Fault::error("evaluation_error", [what.into()])
    }

    pub fn resource(what: &str) -> Fault {
        Fault::error("resource_error", [what.into()])
    }

    pub fn syntax(message: &str) -> Fault {
        Fault::error("syntax_error", [message.into()])
    }

    pub fn system(message: impl ToString) -> Fault {
        Fault::error("system_error", [message.to_string().into()])
    }

    /// Completes an error with the predicate that raised it.
    #[cold]
    pub fn within(self, pred: Pred) -> Fault {
        // Internal helpers mean nothing to the user.
        if pred.name().starts_with('$') {
            self
        } else {
            self.raised_by(pred.indicator())
        }
    }

    /// Like [`Fault::within`], given `Name/Arity`.
    pub fn raised_by(self, indicator: Term) -> Fault {
        match *self.0 {
            Kind::Error(formal) => Kind::Raised(formal, indicator).into(),
            _ => self,
        }
    }

    fn with_context(self, context: Term) -> Fault {
        match *self.0 {
            Kind::Error(formal) => Kind::Ball(Term::compound("error", [formal, context])).into(),
            _ => self,
        }
    }

    fn has_formal(&self, wanted: &Term) -> bool {
        self.ball()
            .and_then(|ball| ball.unpack("error"))
            .is_some_and(|[formal, _]| formal == *wanted)
    }

    /// Whether this is the error for a call of a predicate that does not exist, given as
    /// `Name/Arity`.
    pub fn is_unknown_procedure(&self, indicator: &Term) -> bool {
        let wanted = Term::compound("existence_error", ["procedure".into(), indicator.clone()]);
        self.has_formal(&wanted)
    }

    pub fn is_out_of_memory(&self) -> bool {
        self.has_formal(&Term::compound("resource_error", ["memory".into()]))
    }

    /// The term that `catch/3` sees, if it can be caught.
    pub fn ball(&self) -> Option<Term> {
        match &*self.0 {
            Kind::Error(formal) => Some(Term::compound("error", [formal.clone(), Term::var()])),
            Kind::Raised(formal, indicator) => {
                Some(Term::compound("error", [formal.clone(), indicator.clone()]))
            }
            Kind::Ball(ball) => Some(ball.clone()),
            Kind::Halt(_) | Kind::Timeout | Kind::Cancelled => None,
        }
    }

    /// Like [`Fault::ball`], with the context in SWI-Prolog's form, `context(Predicate, Message)`.
    pub fn swi9_ball(&self) -> Option<Term> {
        let Kind::Raised(formal, indicator) = &*self.0 else {
            return self.ball();
        };
        let kind = formal.arg(0);
        let message = match (formal.name(), kind.as_ref().and_then(Term::as_atom)) {
            (Some("existence_error"), Some("source_sink")) => "No such file or directory".into(),
            _ => Term::var(),
        };
        let formal = match formal.unpack("format_error") {
            Some([cause]) => Term::compound("format", [cause]),
            None => formal.clone(),
        };
        let culprit = Term::compound(":", ["system".into(), indicator.clone()]);
        let context = Term::compound("context", [culprit, message]);
        Some(Term::compound("error", [formal, context]))
    }
}

impl From<FlattenError> for Fault {
    fn from(error: FlattenError) -> Fault {
        match error {
            FlattenError::Cyclic => Fault::representation("acyclic_term"),
            FlattenError::TooLarge => Fault::resource("memory"),
        }
    }
}

impl From<StoreError> for Fault {
    fn from(error: StoreError) -> Fault {
        match error {
            StoreError::NoSuchUnit(name) => Fault::existence("unit", name),
            StoreError::Dropped => Fault::existence("unit", "(dropped)".into()),
            StoreError::NameTaken(name) => Fault::permission("create", "unit", name),
            StoreError::Cycle(path) => Fault::permission("create", "unit_cycle", Term::list(path)),
            StoreError::HasChildren(name) => Fault::permission("drop", "unit_with_children", name),
            StoreError::DropMain => Fault::permission("drop", "root_unit", "main".into()),
            StoreError::TransientParent(name) => {
                Fault::permission("link", "lasting_unit_to_whatif", name)
            }
            StoreError::DuplicateKey(first, second) => {
                Fault::error("duplicate_key", [first, second])
            }
            StoreError::KeyInWhatif(pred) => Fault::permission("declare", "key_in_whatif", pred),
            StoreError::NoSuchClause(clause) => Fault::existence("visible_clause", clause),
            StoreError::RepeatedClause(clause) => {
                Fault::permission("replace", "repeated_clause", clause)
            }
            StoreError::TooLarge => Fault::resource("memory"),
            StoreError::Unreadable(cause) => Fault::error("storage_error", [cause.into()]),
        }
    }
}

impl From<SyntaxError> for Fault {
    fn from(error: SyntaxError) -> Fault {
        if error.is_too_large() {
            return Fault::resource("memory");
        }
        let place = Term::compound("position", [error.line.into(), error.column.into()]);
        Fault::syntax(&error.message).with_context(place)
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Fault {
        match error.kind() {
            // The reader has gone, as `head` does; shells expect a quiet end with this status.
            std::io::ErrorKind::BrokenPipe => Kind::Halt(141).into(),
            std::io::ErrorKind::TimedOut if error.raw_os_error().is_none() => Kind::Timeout.into(),
            std::io::ErrorKind::OutOfMemory => Fault::resource("memory"),
            _ => Fault::system(error),
        }
    }
}
