//! The `makespan` binary; see `makespan --help`.

fn main() -> std::process::ExitCode {
    makespan::command_line()
}
