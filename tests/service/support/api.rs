use std::net::SocketAddr;
use std::time::Duration;

use reqwest::header::HeaderMap;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::{Value, jobs, json};

/// A plain HTTP client for one server, with no retries.
#[derive(Clone)]
pub struct Api {
    pub address: SocketAddr,
    http: reqwest::Client,
    headers: Vec<(&'static str, String)>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Reply {
    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{:.500}", self.text);
        serde_json::from_str(&self.text).unwrap_or_default()
    }

    #[track_caller]
    pub fn expect_problem(&self, status: u16, code: &str, mentioning: &str) {
        let problem = self.expect(status);
        assert_eq!(self.headers["content-type"], "application/problem+json");
        assert_eq!((&problem["code"], &problem["status"]), (&json!(code), &json!(status)));
        assert!(problem["detail"].as_str().unwrap().contains(mentioning), "{problem}");
    }
}

impl Api {
    pub fn new(address: SocketAddr) -> Self {
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        let builder = reqwest::Client::builder().no_proxy().tls_certs_only([]);
        Self {
            address,
            http: builder.timeout(Duration::from_secs(60)).build().unwrap(),
            headers: vec![],
        }
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub fn with(&self, name: &'static str, value: &str) -> Self {
        let mut api = self.clone();
        api.headers.push((name, value.into()));
        api
    }

    pub async fn try_send(
        &self,
        method: &str,
        path: &str,
        body: impl Into<Vec<u8>>,
    ) -> reqwest::Result<Reply> {
        let mut request =
            self.http.request(method.parse().unwrap(), self.url() + path).body(body.into());
        for (name, value) in &self.headers {
            request = request.header(*name, value);
        }
        let response = request.send().await?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        Ok(Reply { status, headers, text: response.text().await? })
    }

    pub async fn send(&self, method: &str, path: &str, body: impl Into<Vec<u8>>) -> Reply {
        self.try_send(method, path, body).await.unwrap()
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.send("GET", path, "").await
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.send("POST", path, body.to_string()).await
    }

    pub async fn put(&self, path: &str, body: Value) -> Reply {
        self.send("PUT", path, body.to_string()).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Reply {
        self.send("PATCH", path, body.to_string()).await
    }

    pub async fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, "").await
    }

    /// The answer to a GET that must succeed.
    pub async fn read(&self, path: &str) -> Value {
        self.get(path).await.expect(200)
    }

    /// The new session's path.
    pub async fn session(&self, body: Value) -> String {
        self.create("/v1/sessions", body).await
    }

    pub async fn cluster(&self, body: Value) -> String {
        self.create("/v1/clusters", body).await
    }

    async fn create(&self, path: &str, body: Value) -> String {
        let reply = self.post(path, body).await;
        reply.expect(201);
        reply.headers["location"].to_str().unwrap().into()
    }

    pub async fn change(&self, cluster: &str, body: Value) -> Reply {
        self.post(&format!("{cluster}/changes"), body).await
    }

    /// One field of each of a cluster's machines.
    pub async fn of_machines(&self, cluster: &str, field: &str) -> Value {
        super::column(&self.read(&format!("{cluster}/loads")).await["machines"], field)
    }

    pub async fn job(&self, session: &str, body: Value) -> Reply {
        self.post(&format!("{session}/jobs"), body).await
    }

    pub async fn batch(&self, session: &str, body: Value) -> Reply {
        self.post(&format!("{session}/batches"), body).await
    }

    /// The assignments.
    pub async fn place(&self, session: &str, sizes: &[f64]) -> Value {
        self.batch(session, json!({"jobs": jobs(sizes)})).await.expect(200)["assignments"].take()
    }

    pub async fn assignments(&self, session: &str) -> Vec<Value> {
        let (mut all, mut cursor) = (Vec::new(), json!("0"));
        while let Some(from) = cursor.as_str() {
            let mut page = self.read(&format!("{session}/jobs?limit=10000&cursor={from}")).await;
            all.append(page["assignments"].as_array_mut().unwrap());
            cursor = page["next_cursor"].take();
        }
        all
    }

    /// The value of a series, named as it is printed without `makespan_`.
    pub async fn metric(&self, series: &str) -> f64 {
        let (text, prefix) = (self.get("/metrics").await.text, format!("makespan_{series} "));
        text.lines()
            .find_map(|line| line.strip_prefix(&prefix))
            .map_or(0.0, |value| value.parse().unwrap())
    }

    /// A connection on which exactly these bytes were sent.
    pub async fn raw(&self, bytes: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        stream.write_all(bytes.as_bytes()).await.unwrap();
        stream
    }
}

/// The head of a POST with a body of `length` bytes.
pub fn post_head(path: &str, length: usize) -> String {
    format!("POST {path} HTTP/1.1\r\nhost: localhost\r\ncontent-length: {length}\r\n\r\n")
}

/// All that the server sends until it closes the connection.
pub async fn until_closed(mut stream: TcpStream) -> String {
    let mut text = String::new();
    let reading = tokio::time::timeout(Duration::from_secs(60), stream.read_to_string(&mut text));
    let _reset_or_closed = reading.await.expect("the connection stayed open");
    text
}
