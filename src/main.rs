//! The `phdb` command.

mod allocator;
mod cli;
mod server;

fn main() -> std::process::ExitCode {
    phdb::serve_if_worker();
    cli::main()
}
