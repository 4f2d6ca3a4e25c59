//! The `phdb` command.

mod cli;
mod server;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    phdb::serve_if_worker();
    cli::main()
}
