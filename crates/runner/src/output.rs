//! Results on standard output or in a file, and notes on standard error.

use std::fs::Permissions;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Context;
use makespan_core::terminal::{Escaping, one_line};

/// A reader that has left, such as `head`, is no error.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
    let stdout = io::stdout().lock();
    let mut out: BufWriter<Box<dyn Write>> = BufWriter::new(if stdout.is_terminal() {
        Box::new(Escaping::new(stdout))
    } else {
        Box::new(stdout)
    });
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(error).context("cannot print the result")
        }
        _ => Ok(()),
    }
}

/// A reader sees the old content or the new, and a failure leaves the old.
pub fn replace_file(path: &Path, content: &[u8]) -> anyhow::Result<()> {
    let write = || {
        if path.exists() && !path.is_file() {
            return std::fs::write(path, content);
        }
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        // As for any new file, the umask takes its part.
        let mut draft = tempfile::Builder::new()
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(path.parent().unwrap_or(&path))?;
        draft.write_all(content)?;
        draft.persist(path)?;
        Ok(())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// One line on standard error.
pub fn note(message: &str) {
    let _ = writeln!(io::stderr(), "{}", one_line(message));
}

pub fn warn(message: &str) {
    note(&format!("warning: {message}"));
}

pub fn failure(error: anyhow::Error) -> ExitCode {
    note(&format!("error: {error:#}"));
    ExitCode::FAILURE
}
