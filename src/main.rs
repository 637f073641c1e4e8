//! The `ridgeline` program.

fn main() -> std::process::ExitCode {
    ridgeline::main()
}
