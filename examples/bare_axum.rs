//! The ceiling for `python3 -m scripts.benchmarks.sessions`: an axum handler that parses a job and answers with an
//! assignment's JSON, and does nothing else. Takes the address to listen on.

use axum::http::StatusCode;
use axum::serve::ListenerExt;
use axum::{Json, Router, routing::post};
use serde::{Deserialize, Serialize};

// The service's allocator, so that the comparison is of the code alone.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Deserialize)]
struct Job {
    size: f64,
    id: Option<String>,
}

#[derive(Serialize)]
struct Echo {
    index: u32,
    id: Option<String>,
    size: f64,
    machine: u32,
    load: f64,
    rule: &'static str,
}

async fn echo(Json(Job { size, id }): Json<Job>) -> (StatusCode, Json<Echo>) {
    (
        StatusCode::CREATED,
        Json(Echo { index: 0, id, size, machine: 0, load: size, rule: "best-fit" }),
    )
}

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let address = std::env::args().nth(1).unwrap_or_else(|| "127.0.0.1:8081".into());
    let listener =
        tokio::net::TcpListener::bind(address).await?.tap_io(|stream| _ = stream.set_nodelay(true));
    axum::serve(listener, Router::new().route("/v1/sessions/{id}/jobs", post(echo))).await
}
