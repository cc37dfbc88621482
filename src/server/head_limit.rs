//! The time limit on a request's head. hyper's own runs from the end of the last answer, so it
//! serves as the limit on an idle connection; this one runs from the head's first byte.

use std::io;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep};

/// What the service tells the connection.
#[derive(Default)]
pub(super) struct Serving {
    /// Set for each whole head, and cleared by the connection.
    has_begun: AtomicBool,
    is_busy: AtomicBool,
}

impl Serving {
    pub async fn during<T>(&self, request: impl Future<Output = T>) -> T {
        self.has_begun.store(true, Relaxed);
        self.is_busy.store(true, Relaxed);
        let answer = request.await;
        self.is_busy.store(false, Relaxed);
        answer
    }
}

pub(super) struct HeadLimit<'a, S> {
    stream: S,
    serving: &'a Serving,
    limit: Duration,
    /// When the head under way began; for the first, when the connection did.
    since: Option<Instant>,
    /// Made only once a head keeps the connection waiting.
    timer: Option<Pin<Box<Sleep>>>,
}

impl<'a, S> HeadLimit<'a, S> {
    pub fn new(stream: S, serving: &'a Serving, limit: Duration) -> Self {
        Self { stream, serving, limit, since: Some(Instant::now()), timer: None }
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for HeadLimit<'_, S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let this = &mut *self;
        if this.serving.has_begun.swap(false, Relaxed) {
            this.since = None;
            this.timer = None;
        }
        let read = Pin::new(&mut this.stream).poll_read(context, buffer);
        match this.since {
            None if read.is_ready() && !this.serving.is_busy.load(Relaxed) => {
                this.since = Some(Instant::now());
            }
            Some(since) if read.is_pending() => {
                let start = || Box::pin(tokio::time::sleep_until(since + this.limit));
                let late = this.timer.get_or_insert_with(start).as_mut().poll(context);
                return late.map(|()| Err(io::ErrorKind::TimedOut.into()));
            }
            _ => {}
        }
        read
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for HeadLimit<'_, S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        // What was read before an answer is written belonged to its request.
        self.since = None;
        self.timer = None;
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
