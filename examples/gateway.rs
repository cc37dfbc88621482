//! An OpenAI-compatible gateway that sends each request where its prefix is cached. Run as many as
//! you like: they share what they know through one cluster.
//!
//! `cargo run --release --example gateway -- --backend http://127.0.0.1:8001 --backend http://127.0.0.1:8002,2.5`

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{DefaultBodyLimit, State};
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::serve::ListenerExt;
use clap::Parser;
use futures_util::{StreamExt, stream};
use makespan::Size;
use makespan::client::{Client, ClusterClient, RunningJob, keys_of};
use makespan::placement::{Job, Machine, Options};
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

const ATTEMPTS: usize = 3;
const LONGEST_BODY: usize = 16 << 20;

#[derive(Parser)]
struct Flags {
    /// A backend's URL without /v1, and after a comma its speed if that is not 1. Repeat it for each
    #[arg(long = "backend", value_name = "URL[,SPEED]", required = true, value_parser = backend)]
    backends: Vec<Machine>,
    #[arg(long, default_value = "127.0.0.1:8000")]
    listen: SocketAddr,
    #[arg(long, env = "MAKESPAN_SERVER", default_value = "http://127.0.0.1:8080")]
    server: String,
    #[arg(long, env = "MAKESPAN_API_KEY", hide_env_values = true)]
    api_key: Option<String>,
    #[arg(long, default_value = "gateway")]
    cluster: String,
    /// A backend that is silent for so many seconds has failed
    #[arg(long, default_value_t = 300)]
    timeout: u64,
}

fn backend(flag: &str) -> Result<Machine> {
    let (url, speed) = flag.split_once(',').unwrap_or((flag, "1"));
    if !url.starts_with("http://") && !url.starts_with("https://") {
        bail!("expected a URL with http:// or https://");
    }
    Ok(Machine::new(url.trim_end_matches('/'), speed.parse().context("expected a speed")?))
}

struct Gateway {
    cluster: ClusterClient,
    backends: Vec<Machine>,
    http: reqwest::Client,
}

/// What a backend's cache depends on, in the order in which it sees them.
#[derive(Deserialize)]
struct Prompt<'a> {
    #[serde(borrow)]
    model: Option<&'a RawValue>,
    tools: Option<&'a RawValue>,
    messages: Option<&'a RawValue>,
    prompt: Option<&'a RawValue>,
    stream: Option<bool>,
}

/// axum drops this when the client hangs up, which is no fault of the backend's.
struct Request(Option<RunningJob>);

impl Request {
    fn end(mut self, has_failed: bool) {
        let end = if has_failed { RunningJob::fail } else { RunningJob::finish };
        self.0.take().map(end);
    }
}

impl Drop for Request {
    fn drop(&mut self) {
        self.0.take().map(RunningJob::cancel);
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let flags = Flags::parse();
    let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
    let mut client = Client::new(&flags.server)?;
    if let Some(key) = flags.api_key {
        client = client.with_key(key);
    }
    // If a gateway dies, its jobs end after this time.
    let mut options = Options::default();
    options.ttl_seconds = Some(60.0);
    let cluster = client.create_cluster(Some(&flags.cluster), options, &[], &[]).await?;
    cluster.set_machines(&flags.backends).await?;
    let http = reqwest::Client::builder()
        .no_proxy()
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(Duration::from_secs(3))
        .read_timeout(Duration::from_secs(flags.timeout))
        .build()?;
    let routes = Router::new()
        .route("/v1/chat/completions", post(complete))
        .route("/v1/completions", post(complete))
        .layer(DefaultBodyLimit::max(LONGEST_BODY))
        .with_state(Arc::new(Gateway { cluster, backends: flags.backends, http }));
    let listener = tokio::net::TcpListener::bind(flags.listen).await?;
    Ok(axum::serve(listener.tap_io(|stream| drop(stream.set_nodelay(true))), routes).await?)
}

async fn complete(
    State(gateway): State<Arc<Gateway>>,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let asked: Prompt = match serde_json::from_slice(&body) {
        Ok(asked) => asked,
        Err(error) => return problem(StatusCode::BAD_REQUEST, &error.to_string()),
    };
    let parts = [asked.model, asked.tools, asked.messages, asked.prompt];
    let text = String::from_iter(parts.into_iter().flatten().map(RawValue::get));
    let mut job = Job::new("", Size::new(text.len() as f64).expect("a body is not that long"));
    job.id = None;
    job.keys = keys_of(&text);

    for _ in 0..ATTEMPTS.min(gateway.backends.len()) {
        let Ok(running) = gateway.cluster.start_or_fall_back(&job).await else { break };
        let backend = running.machine().to_owned();
        job.exclude.push(backend.clone());
        let mut request = Request(Some(running));
        // Whoever can write to the cluster must not be able to redirect prompts and keys.
        if !gateway.backends.iter().any(|known| known.id == backend) {
            continue;
        }
        let mut call = gateway.http.post(format!("{backend}{}", uri.path()));
        for key in headers.get_all(AUTHORIZATION) {
            call = call.header(AUTHORIZATION, key);
        }
        let call = call.header(CONTENT_TYPE, "application/json").body(body.clone());
        match first_answer(call, asked.stream == Some(true)).await {
            Ok((answer, first)) => {
                match request.0.as_mut().filter(|_| answer.status().is_success()) {
                    Some(running) => running.started(cached(&first, job.size)),
                    // The client's own mistake says nothing of the backend.
                    None => request = Request(None),
                }
                return pass_on(request, answer, first);
            }
            Err(error) => {
                eprintln!("{backend}: {error:#}");
                request.end(true);
            }
        }
    }
    problem(StatusCode::BAD_GATEWAY, "no backend has answered")
}

/// With its first chunk, or all of it unless it is a stream. Until then another backend can be tried.
async fn first_answer(
    call: reqwest::RequestBuilder,
    is_stream: bool,
) -> Result<(reqwest::Response, Bytes)> {
    let mut answer = call.send().await?;
    if answer.status().is_server_error() || answer.status() == StatusCode::TOO_MANY_REQUESTS {
        bail!("it answered {}", answer.status());
    }
    let mut first = Vec::new();
    while let Some(chunk) = answer.chunk().await? {
        first.extend(chunk);
        if is_stream {
            break;
        }
    }
    Ok((answer, first.into()))
}

/// How much of `size` was cached. A stream tells that only at its end, which is too late.
fn cached(answer: &[u8], size: Size) -> Option<Size> {
    let usage = &serde_json::from_slice::<Value>(answer).ok()?["usage"];
    let cached = usage["prompt_tokens_details"]["cached_tokens"].as_f64()?;
    Size::new(size.get() * cached / usage["prompt_tokens"].as_f64()?).ok()
}

fn pass_on(request: Request, answer: reqwest::Response, first: Bytes) -> Response {
    let status = answer.status();
    let kind = answer.headers().get(CONTENT_TYPE).map(|kind| [(CONTENT_TYPE, kind.clone())]);
    let rest = stream::try_unfold((request, answer), async |(request, mut answer)| {
        match answer.chunk().await {
            Ok(Some(chunk)) => Ok(Some((chunk, (request, answer)))),
            end => {
                request.end(end.is_err());
                end.map(|_| None)
            }
        }
    });
    (status, kind, Body::from_stream(stream::iter([Ok(first)]).chain(rest))).into_response()
}

fn problem(status: StatusCode, message: &str) -> Response {
    (status, axum::Json(json!({"error": {"message": message}}))).into_response()
}
