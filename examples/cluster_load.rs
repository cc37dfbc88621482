//! The load for `python3 -m scripts.benchmarks.clusters`: callers on loopback that each end a job and place
//! the next, as fast as they can. One program for both contenders, so that it costs each alike.
//!
//! `cluster_load makespan|keyed|redis CLUSTER|SCRIPT CALLERS SECONDS PORT…` prints the calls per second,
//! and their median and 99th percentile in µs. `keyed` is makespan with an `Idempotency-Key`.

use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

struct Contender {
    is_redis: bool,
    is_keyed: bool,
    target: String,
}

impl Contender {
    fn request(&self, ended: &str, id: &str, size: u64) -> String {
        if self.is_redis {
            let words = ["EVALSHA", &self.target, "0", ended, id, &size.to_string()];
            let bulk = |word: &str| format!("${}\r\n{word}\r\n", word.len());
            return format!("*6\r\n{}", words.map(bulk).concat());
        }
        let body = format!(r#"{{"finish":["{ended}"],"jobs":[{{"id":"{id}","size":{size}}}]}}"#);
        let head = format!("POST /v1/clusters/{}/changes HTTP/1.1\r\nhost: localhost", self.target);
        let head = if self.is_keyed { format!("{head}\r\nidempotency-key: {id}") } else { head };
        format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len())
    }

    async fn call(&self, stream: &mut TcpStream, request: String) -> Result<()> {
        let (start, end) = if self.is_redis { ("+", "\r\n") } else { ("HTTP/1.1 200", "}\n") };
        stream.write_all(request.as_bytes()).await?;
        let mut answer = Vec::with_capacity(512);
        while !answer.ends_with(end.as_bytes()) {
            ensure!(stream.read_buf(&mut answer).await? > 0, "the connection was closed");
        }
        ensure!(answer.starts_with(start.as_bytes()), "{}", String::from_utf8_lossy(&answer));
        Ok(())
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [kind, target, callers, seconds, ports @ ..] = arguments.as_slice() else {
        bail!("see the head of cluster_load.rs")
    };
    let started = Instant::now();
    let length = Duration::from_secs(seconds.parse()?);
    let mut tasks = tokio::task::JoinSet::new();
    for (caller, port) in (0..callers.parse::<u64>()?).zip(ports.iter().cycle()) {
        let mut stream = TcpStream::connect(("127.0.0.1", port.parse()?)).await?;
        stream.set_nodelay(true)?;
        let contender = Contender {
            is_redis: kind == "redis",
            is_keyed: kind == "keyed",
            target: target.clone(),
        };
        let id = move |number: usize| format!("{:07}-{caller:03}-{number:08}", std::process::id());
        tasks.spawn(async move {
            let mut times = Vec::new();
            while started.elapsed() < length {
                let size = 1 + (times.len() as u64 * 7919 + caller * 104_729) % 4000;
                let request = contender.request(&id(times.len()), &id(times.len() + 1), size);
                let sent = Instant::now();
                contender.call(&mut stream, request).await?;
                times.push(sent.elapsed().as_micros());
            }
            anyhow::Ok(times)
        });
    }
    let mut times = tasks.join_all().await.into_iter().collect::<Result<Vec<_>>>()?.concat();
    let rate = times.len() as f64 / started.elapsed().as_secs_f64();
    times.sort_unstable();
    println!("{rate} {} {}", times[times.len() / 2], times[times.len() * 99 / 100]);
    Ok(())
}
