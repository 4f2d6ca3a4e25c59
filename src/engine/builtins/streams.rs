//! Opening, choosing and inspecting streams (ISO 8.11).

use std::fs::OpenOptions;
use std::io::{BufWriter, ErrorKind};

use super::{Access, Builtin, core, extra, with_access};
use crate::engine::streams::{
    Device, EofAction, Handle, Stream, USER_ERROR, USER_INPUT, USER_OUTPUT,
};
use crate::engine::{Fault, Machine, Result};
use crate::term::{Atom, Cell, Cells, Term};

pub const BUILTINS: &[Builtin] = &with_access(
    Access::Effect,
    [
        core("open", 3, |machine, args| {
            open(machine, &[args[0], args[1], args[2], Cell::NIL])
        }),
        core("open", 4, open),
        core("close", 1, |machine, args| {
            close(machine, &[args[0], Cell::NIL])
        }),
        core("close", 2, close),
        core("current_input", 1, |machine, args| {
            current(machine, args[0], machine.session.streams.input)
        }),
        core("current_output", 1, |machine, args| {
            current(machine, args[0], machine.session.streams.output)
        }),
        core("set_input", 1, |machine, args| {
            let (number, _) = machine.directed(Some(args[0]), true)?;
            machine.session.streams.input = number;
            Ok(true)
        }),
        core("set_output", 1, |machine, args| {
            let (number, _) = machine.directed(Some(args[0]), false)?;
            machine.session.streams.output = number;
            Ok(true)
        }),
        core("flush_output", 0, flush),
        core("flush_output", 1, flush),
        core("at_end_of_stream", 0, at_end),
        core("at_end_of_stream", 1, at_end),
        core("stream_property", 2, stream_property).called(),
        core("set_stream_position", 2, set_position),
        extra("is_stream", 1, |machine, args| {
            Ok(machine.stream(args[0]).is_ok())
        }),
        extra("$set_stream", 2, set_stream),
        extra("$open_null_stream", 1, open_null_stream),
        extra("open_string", 2, open_string),
        extra("$open_memory", 1, |machine, args| {
            let device = Device::Memory(Vec::new(), machine.limits().memory / 4);
            let number = machine.session.streams.add(Stream::new(device));
            machine.unify_term(args[0], &stream_term(number))
        }),
        extra("$memory_text", 2, |machine, args| {
            let text = machine.stream(args[0])?.1.lock().take_text();
            machine.unify_text(args[1], &text)
        }),
        extra("line_position", 2, |machine, args| {
            let (_, stream) = machine.stream(args[0])?;
            let column = stream.lock().column;
            machine.unify(args[1], Cell::count(column))
        }),
        extra("line_count", 2, |machine, args| {
            let (_, stream) = machine.stream(args[0])?;
            let line = stream.lock().line;
            machine.unify(args[1], Cell::count(line))
        }),
    ],
);

const MAX_STREAMS: usize = 1 << 16;

fn stream_term(number: u64) -> Term {
    Term::compound("$stream", [(number as i64).into()])
}

impl Machine {
    fn stream_number(&self, term: Cell) -> Option<u64> {
        let is_stream = self
            .heap
            .functor(term)
            .is_some_and(|functor| functor.arity == 1 && functor.name.name() == "$stream");
        is_stream
            .then(|| self.heap.arg(term, 0).as_int())
            .flatten()
            .map(|number| number as u64)
    }

    /// The open stream that a stream term or an alias names.
    fn stream(&mut self, term: Cell) -> Result<(u64, Handle)> {
        let number = match term.as_atom() {
            Some(alias) => {
                let streams = &self.session.streams;
                let current = || match alias.name() {
                    "current_input" => Some(streams.input),
                    "current_output" => Some(streams.output),
                    _ => None,
                };
                streams.aliases.get(&alias).copied().or_else(current)
            }
            None => Some(
                self.stream_number(term)
                    .ok_or_else(|| self.domain_error("stream_or_alias", term))?,
            ),
        };
        let found = number.and_then(|number| Some((number, self.session.streams.get(number)?)));
        found.ok_or_else(|| Fault::existence("stream", self.heap.term_or_ellipsis(term)))
    }

    pub(super) fn stream_error(
        &mut self,
        action: &str,
        kind: &str,
        term: Option<Cell>,
        number: u64,
    ) -> Fault {
        let culprit = match term {
            Some(term) => self.heap.term_or_ellipsis(term),
            None => stream_term(number),
        };
        Fault::permission(action, kind, culprit)
    }

    /// The named stream, or else the current one, checked for its direction.
    pub(super) fn directed(&mut self, term: Option<Cell>, is_input: bool) -> Result<(u64, Handle)> {
        let streams = &mut self.session.streams;
        let Some(term) = term else {
            let number = if is_input {
                streams.input
            } else {
                streams.output
            };
            let stream = streams
                .get(number)
                .ok_or_else(|| Fault::existence("stream", stream_term(number)))?;
            return Ok((number, stream));
        };
        let (number, stream) = self.stream(term)?;
        if stream.lock().is_input() != is_input {
            let action = if is_input { "input" } else { "output" };
            return Err(self.permission_error(action, "stream", term));
        }
        Ok((number, stream))
    }

    /// Like `directed`, also checked for text or bytes. An input stream is then ready to be read.
    pub(super) fn usable(
        &mut self,
        term: Option<Cell>,
        is_input: bool,
        is_binary: bool,
    ) -> Result<Handle> {
        let (number, handle) = self.directed(term, is_input)?;
        let action = if is_input { "input" } else { "output" };
        let mut stream = handle.lock();
        if stream.is_binary != is_binary {
            let kind = if is_binary {
                "text_stream"
            } else {
                "binary_stream"
            };
            return Err(self.stream_error(action, kind, term, number));
        }
        if stream.is_past_end && stream.eof_action == EofAction::Error {
            return Err(self.stream_error(action, "past_end_of_stream", term, number));
        }
        if stream.eof_action == EofAction::Reset {
            stream.is_past_end = false;
        }
        self.limit_waiting(&mut stream);
        if number == USER_INPUT || number == USER_ERROR {
            // A prompt should show before the answer is awaited, and a message after what led to
            // it.
            self.session.streams.flush(USER_OUTPUT)?;
        }
        drop(stream);
        Ok(handle)
    }

    /// Makes a read of standard input give up at the query's deadline.
    fn limit_waiting(&self, stream: &mut Stream) {
        if let Device::StandardInput(deadline) = &mut stream.device {
            *deadline = self.limits().deadline;
        }
    }

    /// Writes text to the named stream, or else the current one.
    pub fn write_text(&mut self, stream: Option<Cell>, text: &str) -> Result<bool> {
        let handle = self.usable(stream, false, false)?;
        let mut stream = handle.lock();
        stream.write(text.as_bytes())?;
        if matches!(stream.device, Device::Memory(..)) {
            self.meter.charge(text.len());
        }
        self.watch_size(text.len());
        Ok(true)
    }

    /// A list of options of the form `name(Value)`, as `(option, name, value)`.
    pub(super) fn options(
        &mut self,
        list: Cell,
        domain: &str,
    ) -> Result<Vec<(Cell, &'static str, Cell)>> {
        let options = self.list(list)?;
        if options.iter().any(|option| option.is_var()) {
            return Err(Fault::instantiation());
        }
        let parts = options
            .into_iter()
            .map(|option| match self.heap.functor(option) {
                Some(functor) if functor.arity == 1 => {
                    Ok((option, functor.name.name(), self.heap.arg(option, 0)))
                }
                _ => Err(self.domain_error(domain, option)),
            });
        parts.collect()
    }

    /// The error for an option that is unknown or has a wrong or unbound value.
    pub(super) fn option_error(&mut self, domain: &str, option: Cell, is_known: bool) -> Fault {
        if is_known && self.heap.arg(option, 0).is_var() {
            Fault::instantiation()
        } else {
            self.domain_error(domain, option)
        }
    }
}

fn open(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if args[0].is_var() {
        return Err(Fault::instantiation());
    }
    let mode = machine.atom(args[1])?.name();
    let options = machine.options(args[3], "stream_option")?;
    if !args[2].is_var() {
        return Err(Fault::error(
            "uninstantiation_error",
            [machine.heap.term_or_ellipsis(args[2])],
        ));
    }
    let path = if machine.heap.is_number(args[0]) {
        None
    } else {
        machine.text(args[0]).ok()
    };
    let path = path.ok_or_else(|| machine.domain_error("source_sink", args[0]))?;
    let mode = ["read", "write", "append"]
        .into_iter()
        .find(|known| *known == mode)
        .ok_or_else(|| machine.domain_error("io_mode", args[1]))?;
    let mut is_binary = false;
    let mut can_reposition = false;
    let mut eof_action = EofAction::Error;
    let mut aliases = Vec::new();
    for (option, name, value) in options {
        match (name, value.as_atom().map(Atom::name)) {
            ("type", Some(kind @ ("text" | "binary"))) => is_binary = kind == "binary",
            ("reposition", Some("true")) if mode == "append" => {
                return Err(machine.permission_error("open", "source_sink", option));
            }
            ("reposition", Some(answer @ ("true" | "false"))) => can_reposition = answer == "true",
            ("eof_action", Some("error")) => eof_action = EofAction::Error,
            ("eof_action", Some("eof_code")) => eof_action = EofAction::Code,
            ("eof_action", Some("reset")) => eof_action = EofAction::Reset,
            ("alias", Some(_)) if machine.session.streams.aliases.contains_key(&value.name()) => {
                return Err(machine.permission_error("open", "source_sink", option));
            }
            ("alias", Some(_)) => aliases.push(value.name().pin()),
            ("encoding", Some("utf8" | "ascii" | "text")) => {}
            _ => {
                let is_known = matches!(name, "type" | "reposition" | "eof_action" | "alias");
                return Err(machine.option_error("stream_option", option, is_known));
            }
        }
    }
    machine.require_trust("opening a file")?;
    let opened = OpenOptions::new()
        .read(mode == "read")
        .write(mode == "write")
        .truncate(mode == "write")
        .append(mode == "append")
        .create(mode != "read")
        .open(&path);
    let device = match opened {
        Ok(file) if file.metadata()?.is_dir() => {
            return Err(machine.permission_error("open", "source_sink", args[0]));
        }
        Ok(file) if mode == "read" => Device::InputFile(file),
        Ok(file) => Device::OutputFile(BufWriter::new(file)),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Err(Fault::existence(
                "source_sink",
                machine.heap.term_or_ellipsis(args[0]),
            ));
        }
        Err(_) => return Err(machine.permission_error("open", "source_sink", args[0])),
    };
    let mut stream = Stream::new(device);
    stream.mode = mode;
    stream.is_binary = is_binary;
    stream.can_reposition = can_reposition;
    stream.eof_action = eof_action;
    stream.file_name = Some(path);
    // A byte order mark is no part of the text.
    if mode == "read" && !is_binary && matches!(stream.peek_char()?, Some(('\u{feff}', _))) {
        stream.consume(3);
    }
    let number = machine.session.streams.add(stream);
    machine
        .session
        .streams
        .aliases
        .extend(aliases.into_iter().map(|alias| (alias, number)));
    machine.unify_term(args[2], &stream_term(number))
}

fn open_string(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let text = machine.text(args[0])?;
    if machine.session.streams.open().len() >= MAX_STREAMS {
        return Err(Fault::resource("open_streams"));
    }
    machine.meter.charge(text.len());
    let number = machine
        .session
        .streams
        .add(Stream::new(Device::Text(std::io::Cursor::new(text))));
    machine.unify_term(args[1], &stream_term(number))
}

fn open_null_stream(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if machine.session.streams.open().len() >= MAX_STREAMS {
        return Err(Fault::resource("open_streams"));
    }
    let device = Device::Writer(Box::new(std::io::sink()));
    let number = machine.session.streams.add(Stream::new(device));
    machine.unify_term(args[0], &stream_term(number))
}

/// `'$set_stream'(+Stream, +Property)`. Fails if the property is one that phdb cannot set.
fn set_stream(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let (number, handle) = machine.stream(args[0])?;
    let functor = machine.callable(args[1])?;
    let value = (functor.arity == 1).then(|| machine.heap.arg(args[1], 0));
    let Some(value) = value.and_then(Cell::as_atom) else {
        return Ok(false);
    };
    let mut stream = handle.lock();
    match (functor.name.name(), value.name()) {
        ("alias", name) if !name.starts_with("user_") => {
            // An alias outlasts the query, as those of `open/4` do.
            machine.require_trust("naming a stream")?;
            machine.session.streams.aliases.insert(value.pin(), number);
        }
        ("buffer", kind @ ("full" | "line" | "false")) => stream.is_eager = kind != "full",
        ("type", kind @ ("text" | "binary")) => stream.is_binary = kind == "binary",
        ("eof_action", "error") => stream.eof_action = EofAction::Error,
        ("eof_action", "eof_code") => stream.eof_action = EofAction::Code,
        ("eof_action", "reset") => stream.eof_action = EofAction::Reset,
        ("encoding", "utf8" | "text") | ("newline", "posix") => {}
        _ => return Ok(false),
    }
    Ok(true)
}

fn close(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if args[0].is_var() {
        return Err(Fault::instantiation());
    }
    let mut is_forced = false;
    for (option, name, value) in machine.options(args[1], "close_option")? {
        match (name, value.as_atom().map(Atom::name)) {
            ("force", Some(answer @ ("true" | "false"))) => is_forced = answer == "true",
            _ => return Err(machine.option_error("close_option", option, name == "force")),
        }
    }
    let (number, stream) = machine.stream(args[0])?;
    let flushed = stream.lock().flush();
    if !is_forced {
        flushed?;
    }
    machine.meter.refund(stream.lock().memory_bytes());
    machine.session.streams.remove(number);
    Ok(true)
}

fn current(machine: &mut Machine, term: Cell, number: u64) -> Result<bool> {
    if !term.is_var()
        && !machine
            .stream_number(term)
            .is_some_and(|number| machine.session.streams.open().contains_key(&number))
    {
        return Err(machine.domain_error("stream", term));
    }
    machine.unify_term(term, &stream_term(number))
}

fn flush(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    machine
        .directed(args.first().copied(), false)?
        .1
        .lock()
        .flush()?;
    Ok(true)
}

fn at_end(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    let (_, handle) = match args {
        [term] => machine.stream(*term)?,
        _ => machine.directed(None, true)?,
    };
    let mut stream = handle.lock();
    machine.limit_waiting(&mut stream);
    Ok(stream.is_input() && (stream.is_past_end || stream.peek_byte()?.is_none()))
}

fn properties(machine: &Machine, number: u64, stream: &mut Stream) -> Result<Vec<Term>> {
    let property = |name: &str, value: Term| Term::compound(name, [value]);
    let mut found: Vec<Term> = stream
        .file_name
        .iter()
        .map(|name| property("file_name", name.as_str().into()))
        .collect();
    found.extend([
        property("mode", stream.mode.into()),
        if stream.is_input() { "input" } else { "output" }.into(),
    ]);
    found.extend(
        machine
            .session
            .streams
            .aliases
            .iter()
            .filter(|(_, own)| **own == number)
            .map(|(alias, _)| property("alias", alias.name().into())),
    );
    if stream.file_name.is_some() {
        let parts = [
            (stream.position as i64).into(),
            stream.line.into(),
            stream.column.into(),
        ];
        found.push(property("position", Term::compound("$position", parts)));
    }
    if stream.is_input() {
        // Asking a terminal would wait for the user.
        let is_at_end = number != USER_INPUT && stream.peek_byte()?.is_none();
        let place = if stream.is_past_end {
            "past"
        } else if is_at_end {
            "at"
        } else {
            "not"
        };
        found.push(property("end_of_stream", place.into()));
    }
    let eof_action = match stream.eof_action {
        EofAction::Error => "error",
        EofAction::Code => "eof_code",
        EofAction::Reset => "reset",
    };
    found.push(property("eof_action", eof_action.into()));
    found.push(property(
        "reposition",
        stream.can_reposition.to_string().into(),
    ));
    found.push(property(
        "type",
        if stream.is_binary { "binary" } else { "text" }.into(),
    ));
    Ok(found)
}

fn stream_property(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    // ISO allows no alias here.
    if args[0].as_atom().is_some() && machine.imitates_swi() {
        let (number, _) = machine.stream(args[0])?;
        let stream = machine.heap.put_term(&stream_term(number));
        return stream_property(machine, &[stream, args[1]]);
    }
    let wanted = machine
        .stream_number(args[0])
        .filter(|number| machine.session.streams.open().contains_key(number));
    if !args[0].is_var() && wanted.is_none() {
        return Err(machine.domain_error("stream", args[0]));
    }
    let kind = machine
        .heap
        .functor(args[1])
        .map(|functor| (functor.name.name(), functor.arity));
    let is_property = matches!(
        kind,
        Some(
            ("input" | "output", 0)
                | (
                    "file_name"
                        | "mode"
                        | "alias"
                        | "position"
                        | "end_of_stream"
                        | "eof_action"
                        | "reposition"
                        | "type",
                    1
                )
        )
    );
    if !args[1].is_var() && !is_property {
        return Err(machine.domain_error("stream_property", args[1]));
    }
    let mut found = Vec::new();
    for (&number, stream) in machine.session.streams.open().iter() {
        if wanted.is_some_and(|wanted| wanted != number) {
            continue;
        }
        let own = properties(machine, number, &mut stream.lock())?;
        for property in own {
            if kind.is_none_or(|(name, _)| property.name() == Some(name)) {
                found.push((number, property));
            }
        }
    }
    machine.each(args, found, |machine, args, (number, property)| {
        Ok(machine.unify_term(args[0], &stream_term(number))?
            && machine.unify_term(args[1], &property)?)
    })
}

fn set_position(machine: &mut Machine, args: &[Cell]) -> Result<bool> {
    if args[1].is_var() {
        return Err(Fault::instantiation());
    }
    let (_, handle) = machine.stream(args[0])?;
    let parts = machine
        .heap
        .unpack::<3>(args[1], Atom::new("$position"))
        .map(|parts| parts.map(|part| usize::try_from(part.as_int()?).ok()));
    let Some([Some(position), Some(line), Some(column)]) = parts else {
        return Err(machine.domain_error("stream_position", args[1]));
    };
    let mut stream = handle.lock();
    if !stream.can_reposition {
        return Err(machine.permission_error("reposition", "stream", args[0]));
    }
    stream.seek(position as u64)?;
    stream.line = line;
    stream.column = column;
    Ok(true)
}
