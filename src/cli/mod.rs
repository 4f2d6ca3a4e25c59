//! The command line. Uses only the public API.

mod answers;
mod arguments;
mod context;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::arguments::{Arguments, Command};
use self::context::{Context, Failure, Outcome, Use};

pub fn main() -> ExitCode {
    let Arguments { command, files, common } = Arguments::parse();
    let command = command.unwrap_or(Command::Repl { files });
    match dispatch(command, common) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(Failure::Exit(status)) => ExitCode::from(status as u8),
        Err(Failure::Message(message)) => {
            context::report(&message);
            ExitCode::from(2)
        }
    }
}

fn dispatch(command: Command, common: arguments::Common) -> Outcome {
    match command {
        Command::Run { files, goals, arguments } => answers::run(Context::open(common, Use::Any)?, &files, &goals, arguments),
        Command::Query(arguments) => answers::query(&Context::open(common, Use::Read)?, &arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "phdb", &mut script);
            context::print(String::from_utf8_lossy(&script).trim_end())
        }
        _ => Ok(false),
    }
}
