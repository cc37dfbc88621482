//! Accepting and serving connections, with the bounds that `axum::serve` lacks.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use futures_util::{FutureExt, TryFutureExt};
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
use tower::ServiceExt;

use super::head_limit::{HeadLimit, Serving};
use super::unread_body::Unread;
use crate::config::Limits;
use crate::http::{self, App, Code};

/// Bounds a request's head, and what a connection buffers.
const BUFFER_BYTES: usize = 64 * 1024;
const LINGER: Duration = Duration::from_secs(1);
const LINGER_BYTES: u64 = 64 << 20;
/// How many connections may be in the course of being refused or closed; more are just dropped.
const MAX_LINGERING: usize = 256;
/// For the store, and for connections that are being refused.
const FILES_KEPT_BACK: u64 = 128;
const NO_FILES: &str = "the server can open no more files (ulimit -n)";

pub(super) struct Connections {
    app: Arc<App>,
    router: Router,
    limits: Limits,
    tasks: TaskTracker,
    lingering: Arc<Semaphore>,
    aborting: CancellationToken,
}

impl Connections {
    pub fn new(app: Arc<App>, limits: Limits) -> Self {
        Self {
            router: http::router(app.clone()),
            app,
            limits,
            tasks: TaskTracker::new(),
            lingering: Arc::new(Semaphore::new(MAX_LINGERING)),
            aborting: CancellationToken::new(),
        }
    }

    /// Never returns. While the server stops, new connections are told so.
    pub async fn accept(&self, listener: &TcpListener) {
        // A descriptor to give up when there is no other, so that a client can be told.
        let mut spare = None;
        loop {
            spare = spare.or_else(|| std::fs::File::open("/dev/null").ok());
            match listener.accept().await {
                Ok((stream, _)) => match self.reason_to_refuse() {
                    Some(why) => self.refuse(stream, why),
                    None => self.serve(stream),
                },
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    spare = None;
                    match listener.accept().now_or_never() {
                        Some(Ok((stream, _))) => {
                            let _ = timeout(LINGER / 10, say_last(stream, refusal(NO_FILES))).await;
                        }
                        _ => tokio::time::sleep(Duration::from_millis(50)).await,
                    }
                }
            }
        }
    }

    fn reason_to_refuse(&self) -> Option<&'static str> {
        let open = self.tasks.len() as u64;
        let files = most_open_files();
        if self.app.stopping.is_cancelled() {
            Some("the server is shutting down")
        } else if open >= self.limits.connections.0 {
            Some("too many connections are open (limits.connections)")
        } else {
            (open >= files - FILES_KEPT_BACK.min(files / 2)).then_some(NO_FILES)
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
        let router = self.router.clone();
        let limits = self.limits;
        let lingering = self.lingering.clone();
        // Tokens of its own, since waiting on one takes its lock at every poll.
        let stopping = self.app.stopping.child_token();
        let aborting = self.aborting.child_token();
        self.tasks.spawn(async move {
            {
                let mut io = TimeoutStream::new(&mut stream);
                io.set_write_timeout(Some(limits.body_timeout_seconds.duration()));
                let io = pin!(io);
                let serving = Serving::default();
                let head_limit = limits.header_timeout_seconds.duration();
                let io = HeadLimit::new(io, &serving, head_limit);
                let unread = Unread::default();
                let service = service_fn(|request| {
                    let answer = serving.during(router.clone().oneshot(unread.watch(request)));
                    answer.map_ok(|response| unread.announce(response))
                });
                let mut connection = pin!(
                    http1::Builder::new()
                        .timer(TokioTimer::new())
                        .header_read_timeout(limits.idle_timeout_seconds.duration().max(head_limit))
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
        close(stream, refusal(why), &self.lingering);
    }
}

fn most_open_files() -> u64 {
    rlimit::Resource::NOFILE.get().map_or(u64::MAX, |(limit, _)| limit)
}

fn refusal(why: &str) -> String {
    let body = Code::Unavailable.because(why).to_json();
    format!(
        "HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/problem+json\r\n\
         retry-after: 1\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    )
}

fn close(stream: TcpStream, last_words: String, lingering: &Arc<Semaphore>) {
    let Ok(permit) = lingering.clone().try_acquire_owned() else { return };
    tokio::spawn(timeout(LINGER, async move {
        let _permit = permit;
        say_last(stream, last_words).await
    }));
}

/// Closing a socket with unread data resets it, which can take the answer with it. So the rest of
/// a refused request is read, for as long as the caller allows.
async fn say_last(mut stream: TcpStream, last_words: String) -> io::Result<u64> {
    if !last_words.is_empty() {
        // Some clients take an answer that comes before their request for a broken connection.
        let _ = timeout(LINGER / 20, stream.read_u8()).await;
        stream.write_all(last_words.as_bytes()).await?;
    }
    let _ = stream.shutdown().await;
    io::copy(&mut stream.take(LINGER_BYTES), &mut io::sink()).await
}
