//! Log lines wait here for a thread that writes them, so that a stalled reader stalls no request.

use std::io::{self, BufWriter, Write};
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::time::{Duration, Instant};

const QUEUED_LINES: usize = 16_384;
/// How long the exit waits for a reader that may have stalled.
const EXIT_PATIENCE: Duration = Duration::from_secs(1);

/// What happens to a line that finds the queue full.
#[derive(Clone, Copy)]
pub(super) enum WhenFull {
    Drop,
    Wait,
}

enum Message {
    Line(Vec<u8>),
    /// Answered once all lines before it are written.
    Flush(SyncSender<()>),
}

/// Each write is one whole line.
pub(super) struct LogQueue {
    messages: SyncSender<Message>,
    when_full: WhenFull,
}

/// Writes out what is queued as it is dropped.
pub(super) struct FlushOnDrop(SyncSender<Message>);

impl LogQueue {
    pub fn start(
        output: impl Write + Send + 'static,
        when_full: WhenFull,
    ) -> io::Result<(Self, FlushOnDrop)> {
        let (messages, queued) = mpsc::sync_channel(QUEUED_LINES);
        std::thread::Builder::new().name("log".into()).spawn(move || write_all(&queued, output))?;
        Ok((Self { messages: messages.clone(), when_full }, FlushOnDrop(messages)))
    }
}

/// A failed write has nowhere to be reported.
fn write_all(queued: &Receiver<Message>, output: impl Write) {
    // A pipe takes up to this much in one piece, so lines stay whole beside other writers.
    const PIPE_BUF: usize = 4096;
    let mut output = BufWriter::with_capacity(PIPE_BUF, output);
    for first in queued {
        for message in std::iter::once(first).chain(queued.try_iter()) {
            match message {
                Message::Line(line) => drop(output.write_all(&line)),
                Message::Flush(done) => {
                    let _ = output.flush();
                    let _ = done.send(());
                }
            }
        }
        let _ = output.flush();
    }
}

impl Write for &LogQueue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let message = Message::Line(line.to_vec());
        match self.when_full {
            WhenFull::Drop => drop(self.messages.try_send(message)),
            WhenFull::Wait => drop(self.messages.send(message)),
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for FlushOnDrop {
    fn drop(&mut self) {
        let deadline = Instant::now() + EXIT_PATIENCE;
        let (done, flushed) = mpsc::sync_channel(1);
        while let Err(TrySendError::Full(_)) = self.0.try_send(Message::Flush(done.clone()))
            && Instant::now() < deadline
        {
            std::thread::sleep(Duration::from_millis(1));
        }
        let _ = flushed.recv_timeout(deadline.saturating_duration_since(Instant::now()));
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};

    use super::*;

    /// More than the queue and a pipe hold together.
    const LINES: usize = 3 * QUEUED_LINES;

    fn log_all(queue: LogQueue) {
        for number in 0..LINES {
            (&queue).write_all(format!("{number}\n").as_bytes()).unwrap();
        }
    }

    fn numbers_in(pipe: io::PipeReader) -> Vec<usize> {
        BufReader::new(pipe).lines().map(|line| line.unwrap().parse().unwrap()).collect()
    }

    #[test]
    fn a_stalled_reader_loses_whole_lines_and_holds_up_neither_writer_nor_exit() {
        let (pipe, output) = io::pipe().unwrap();
        let (queue, flush) = LogQueue::start(output, WhenFull::Drop).unwrap();
        log_all(queue);
        drop(flush);
        let numbers = numbers_in(pipe);
        assert!((QUEUED_LINES..LINES).contains(&numbers.len()), "{}", numbers.len());
        assert!(numbers.is_sorted());
    }

    #[test]
    fn a_writer_that_waits_loses_no_line() {
        let (pipe, output) = io::pipe().unwrap();
        let (queue, _) = LogQueue::start(output, WhenFull::Wait).unwrap();
        std::thread::spawn(|| log_all(queue));
        assert_eq!(numbers_in(pipe), Vec::from_iter(0..LINES));
    }
}
