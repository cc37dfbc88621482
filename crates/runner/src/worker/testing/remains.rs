//! What a runner that has crashed or hung has left: its stack, and what it wrote.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use crate::worker::capture::Output;

const MOST_FRAMES: usize = 30;
const KEPT_BYTES: u64 = 2 << 10;
const STACK_BYTES: u64 = 64 << 10;
/// Lines with these say nothing of the user's code.
const NOISE: [&str; 9] = [
    "makespan_adapter",
    "makespan_walk",
    "/_pytest/",
    "/pluggy/",
    "/pytest/__main__.py",
    "/bin/pytest",
    "runpy",
    "/rspec/core/",
    "Extension modules:",
];
/// It begins Ruby's report of a crash, which ends in pages of memory maps.
const RUBY_CRASH: &str = "[BUG]";

fn end_of(path: &Path, bytes: u64) -> Option<String> {
    let (mut file, mut end) = (std::fs::File::open(path).ok()?, Vec::new());
    file.seek(SeekFrom::Start(file.metadata().ok()?.len().saturating_sub(bytes))).ok()?;
    file.take(bytes).read_to_end(&mut end).ok()?;
    Some(String::from_utf8_lossy(&end).trim_end().into())
}

/// The user's frames come first. The adapter's files are beside its `socket`.
pub(super) fn describe(socket: &Path, output: &mut Output) -> String {
    let crash = |output: &mut Output| {
        let text = output.stderr.last_megabyte();
        Some(text[text.rfind(RUBY_CRASH)?..].split("-- Machine register").next()?.to_owned())
    };
    let stack = end_of(&socket.with_extension("stack"), STACK_BYTES).filter(|it| !it.is_empty());
    let stack = stack.or_else(|| crash(output)).unwrap_or_default();
    let is_telling =
        |line: &&str| !line.is_empty() && NOISE.iter().all(|noise| !line.contains(noise));
    // Python lists the thread that has crashed last.
    let (others, current) = stack.split_at(stack.find("Current thread").unwrap_or(0));
    let (cause, others) = others.split_at(others.find("Thread 0x").unwrap_or(others.len()));
    let lines = [cause, current, others].into_iter().flat_map(str::lines).filter(is_telling);
    let mut parts = Vec::from_iter(lines.take(MOST_FRAMES).map(String::from));
    for name in ["stdout", "stderr"] {
        let text = end_of(&socket.with_extension(name), KEPT_BYTES).filter(|it| !it.is_empty());
        parts.extend(text.map(|text| format!("The test's {name} ends:\n{text}")));
    }
    parts.extend(
        Some(output.end())
            .filter(|it| !it.is_empty())
            .map(|it| format!("The runner's output ends:\n{it}")),
    );
    parts.join("\n")
}
