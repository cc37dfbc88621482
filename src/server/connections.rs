//! Accepting and serving connections, with the bounds that `axum::serve` lacks.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_io_timeout::TimeoutStream;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::config::Limits;
use crate::http::{App, Code, Front};

/// Bounds a request's head, and what a connection buffers.
const BUFFER_BYTES: usize = 64 * 1024;
const LINGER: Duration = Duration::from_secs(1);
const LINGER_BYTES: u64 = 64 << 20;
/// How many connections may be in the course of being refused or closed; more are just dropped.
const MAX_LINGERING: usize = 256;

pub(super) struct Connections {
    app: Arc<App>,
    front: Arc<Front>,
    limits: Limits,
    tasks: TaskTracker,
    lingering: Arc<Semaphore>,
    aborting: CancellationToken,
}

impl Connections {
    pub fn new(app: Arc<App>, limits: Limits) -> Self {
        Self {
            front: Arc::new(Front::new(app.clone())),
            app,
            limits,
            tasks: TaskTracker::new(),
            lingering: Arc::new(Semaphore::new(MAX_LINGERING)),
            aborting: CancellationToken::new(),
        }
    }

    /// Never returns. While the server stops, new connections are told so.
    pub async fn accept(&self, listener: &TcpListener) {
        loop {
            match listener.accept().await {
                Ok((stream, _)) if self.app.stopping.is_cancelled() => {
                    self.refuse(stream, "the server is shutting down")
                }
                Ok((stream, _)) if self.tasks.len() as u64 >= self.limits.connections.0 => {
                    self.refuse(stream, "too many connections are open (limits.connections)");
                }
                Ok((stream, _)) => self.serve(stream),
                Err(error) => {
                    // Most often there are no file descriptors left, and trying at once would spin.
                    tracing::warn!(%error, "cannot accept a connection");
                    tokio::time::sleep(Duration::from_millis(50)).await;
                }
            }
        }
    }

    pub async fn closed(&self) {
        self.tasks.close();
        self.tasks.wait().await;
    }

    pub async fn abort(&self) {
        self.aborting.cancel();
        self.closed().await;
    }

    fn serve(&self, mut stream: TcpStream) {
        let _ = stream.set_nodelay(true);
        let (front, limits, lingering) = (self.front.clone(), self.limits, self.lingering.clone());
        // Tokens of its own, since waiting on one takes its lock at every poll.
        let (stopping, aborting) = (self.app.stopping.child_token(), self.aborting.child_token());
        self.tasks.spawn(async move {
            {
                let mut io = TimeoutStream::new(&mut stream);
                io.set_write_timeout(Some(limits.body_timeout_seconds.duration()));
                let io = pin!(io);
                let service = service_fn(|request| front.handle(request).map(Ok::<_, Infallible>));
                let mut connection = pin!(
                    http1::Builder::new()
                        .timer(TokioTimer::new())
                        .header_read_timeout(limits.header_timeout_seconds.duration())
                        .max_header_size(BUFFER_BYTES)
                        .max_buf_size(BUFFER_BYTES)
                        // For small answers, a copy and `send` are cheaper than `writev`.
                        .writev(false)
                        .serve_connection(TokioIo::new(io), service)
                );
                if stopping.run_until_cancelled(connection.as_mut()).await.is_none() {
                    connection.as_mut().graceful_shutdown();
                    aborting.run_until_cancelled(connection).await;
                }
            }
            close(stream, String::new(), &lingering);
        });
    }

    fn refuse(&self, stream: TcpStream, why: &str) {
        tracing::debug!(why, "refused a connection");
        let body = Code::Unavailable.because(why).to_json();
        let answer = format!(
            "HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/problem+json\r\n\
             retry-after: 1\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
            body.len()
        );
        close(stream, answer, &self.lingering);
    }
}

/// Closing a socket with unread data resets it, which can take the answer with it. So the rest of
/// a refused request is read, for a moment.
fn close(mut stream: TcpStream, last_words: String, lingering: &Arc<Semaphore>) {
    let Ok(permit) = lingering.clone().try_acquire_owned() else { return };
    tokio::spawn(timeout(LINGER, async move {
        let _permit = permit;
        if !last_words.is_empty() {
            // Some clients take an answer that comes before their request for a broken connection.
            let _ = timeout(LINGER / 4, stream.read_u8()).await;
            stream.write_all(last_words.as_bytes()).await?;
        }
        let _ = stream.shutdown().await;
        io::copy(&mut stream.take(LINGER_BYTES), &mut io::sink()).await
    }));
}
