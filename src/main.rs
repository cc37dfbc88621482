//! The `makespan` binary; see `makespan --help`.

// The system's allocator keeps what one thread frees from the others, so that sessions which come
// and go would take several times their budget.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    makespan::command_line()
}
