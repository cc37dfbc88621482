pub mod api;
pub mod history;
pub mod postgres;
pub mod process;
pub mod proxy;

use std::time::{Duration, Instant};

pub use api::Api;
pub use serde_json::{Value, json};

/// A server in this process, on the memory store unless `settings` name another. It ends with
/// the test's runtime.
pub async fn server_with(settings: &str) -> Api {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let api = Api::new(listener.local_addr().unwrap());
    let store = if settings.contains("store =") { "" } else { "store = 'memory'\n" };
    let config = makespan::server::Config::from_toml(&format!("{store}{settings}")).unwrap();
    tokio::spawn(async {
        makespan::server::serve(listener, config, std::future::pending()).await.unwrap()
    });
    api
}

pub async fn server() -> Api {
    server_with("").await
}

/// Waits for `condition`. The deadline only keeps a broken test from hanging.
pub async fn eventually(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !condition().await {
        assert!(Instant::now() < deadline, "never happened: {what}");
        pause(20).await;
    }
}

pub async fn pause(milliseconds: u64) {
    tokio::time::sleep(Duration::from_millis(milliseconds)).await;
}

/// One field of each element of an array.
pub fn column(array: &Value, field: &str) -> Value {
    array.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

pub fn jobs(sizes: &[f64]) -> Value {
    sizes.iter().map(|size| json!({"size": size})).collect()
}
