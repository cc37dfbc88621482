//! The server's own program, so that a node can get the same version without Rust.

use std::env::consts::{ARCH, OS};
use std::fs::File;
use std::io::{self, Read};

use aws_lc_rs::digest::{Context, SHA256};
use axum::extract::State;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use serde::Serialize;
use tokio::sync::OnceCell;
use utoipa::ToSchema;

use crate::http::extract::{Caller, NoQuery};
use crate::http::{Code, Problem, Result, Shared, answer, streams};

const PIECE_BYTES: u64 = answer::PIECE_BYTES as u64;

#[derive(Serialize, ToSchema)]
struct Binary {
    version: &'static str,
    /// The system and the processor that it runs on, such as `linux-x86_64`.
    platform: String,
    /// Otherwise a node needs the server's C library, or a newer one.
    r#static: bool,
    bytes: u64,
    sha256: &'static str,
}

/// Linux tells a process where its dynamic loader is, and a static one has none.
fn is_static() -> bool {
    const LOADER_ADDRESS: usize = 7;
    let no_loader = [LOADER_ADDRESS, 0].map(usize::to_ne_bytes).concat();
    let facts = std::fs::read("/proc/self/auxv").unwrap_or_default();
    facts.chunks(no_loader.len()).any(|fact| fact == no_loader)
}

/// On Linux it is the running program, even if an upgrade has replaced its file.
fn open() -> io::Result<File> {
    File::open("/proc/self/exe").or_else(|_| File::open(std::env::current_exe()?))
}

fn unreadable(error: io::Error) -> Problem {
    Code::Unavailable.because(format!("the server cannot read its own binary: {error}"))
}

fn pieces(file: File) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    std::iter::from_fn(move || {
        let mut piece = Vec::with_capacity(PIECE_BYTES as usize);
        let read = (&file).take(PIECE_BYTES).read_to_end(&mut piece);
        read.map(|bytes| (bytes > 0).then_some(piece)).transpose()
    })
}

fn hash() -> io::Result<String> {
    let mut hash = Context::new(&SHA256);
    for piece in pieces(open()?) {
        hash.update(&piece?);
    }
    Ok(hash.finish().as_ref().iter().map(|byte| format!("{byte:02x}")).collect())
}

async fn sha256() -> Result<&'static str> {
    static KNOWN: OnceCell<String> = OnceCell::const_new();
    let find = async || {
        tokio::task::spawn_blocking(hash).await.map_err(Problem::internal)?.map_err(unreadable)
    };
    Ok(KNOWN.get_or_try_init(find).await?)
}

/// Which binary the server offers
#[utoipa::path(get, path = "/v1/binary", tag = "Operations",
    responses((status = 200, description = "Its version, platform and checksum", body = Binary)))]
pub(super) async fn describe_binary(_: Caller, _: NoQuery) -> Result<Response> {
    let binary = Binary {
        version: env!("CARGO_PKG_VERSION"),
        platform: format!("{OS}-{ARCH}"),
        r#static: is_static(),
        bytes: open().and_then(|file| file.metadata()).map_err(unreadable)?.len(),
        sha256: sha256().await?,
    };
    Ok(answer::json(StatusCode::OK, &binary))
}

/// Download the server's own binary
///
/// `GET /v1/binary` says which platform it is for.
#[utoipa::path(get, path = "/v1/binary/makespan", tag = "Operations",
    responses((status = 200, description = "The program", body = String, content_type = "application/octet-stream")))]
pub(super) async fn download_binary(
    State(app): Shared,
    Caller(tenant): Caller,
    _: NoQuery,
) -> Result<Response> {
    let held = app.capacity.hold(&tenant, 0).await?;
    let file = open().map_err(unreadable)?;
    let bytes = file.metadata().map_err(unreadable)?.len();
    let mut response = streams::of_pieces("application/octet-stream", pieces(file), held);
    let attachment = HeaderValue::from_static("attachment; filename=makespan");
    response.headers_mut().insert(header::CONTENT_LENGTH, bytes.into());
    response.headers_mut().insert(header::CONTENT_DISPOSITION, attachment);
    Ok(response)
}

/// The binary's checksum
#[utoipa::path(get, path = "/v1/binary/makespan.sha256", tag = "Operations",
    responses((status = 200, description = "A line for `sha256sum --check`", body = String, content_type = "text/plain")))]
pub(super) async fn get_checksum(_: Caller, _: NoQuery) -> Result<Response> {
    let line = format!("{}  makespan\n", sha256().await?);
    Ok(answer::with_type(StatusCode::OK, "text/plain; charset=utf-8", line))
}
