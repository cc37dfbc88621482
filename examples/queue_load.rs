//! The load for `python3 -m scripts.benchmarks.queues`: 64 workers on loopback that each finish a job and
//! take the next, as fast as they can. One program for all contenders, so that it costs each alike.
//!
//! `queue_load makespan|redis|beanstalkd PORT SECONDS [SCRIPT]` prints the jobs per second.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

const WORKERS: usize = 64;
/// Below the smallest queue, so that nobody runs out of work.
const MOST_JOBS_PER_WORKER: u32 = 1400;

struct Connection(BufReader<TcpStream>);

impl Connection {
    async fn line(&mut self) -> Result<String> {
        let mut line = String::new();
        ensure!(self.0.read_line(&mut line).await? > 0, "the connection was closed");
        line.truncate(line.trim_end().len());
        Ok(line)
    }

    /// Each of these finishes what is `held`, and returns what is held next.
    async fn makespan(&mut self, worker: usize, held: &str) -> Result<String> {
        let report = format!(r#"{{"lease":"{held}","outcome":"succeeded"}}"#);
        let body = format!(
            r#"{{"worker":"w{worker}","report":{}}}"#,
            if held.is_empty() { "null" } else { &report }
        );
        let head = "POST /v1/queues/q/next HTTP/1.1\r\nhost: localhost\r\ncontent-length";
        self.0.write_all(format!("{head}: {}\r\n\r\n{body}", body.len()).as_bytes()).await?;
        let mut answer = Vec::with_capacity(512);
        while !answer.ends_with(b"}\n") {
            ensure!(self.0.read_buf(&mut answer).await? > 0, "the connection was closed");
        }
        let answer = String::from_utf8(answer)?;
        let lease = answer.split_once(r#""lease":""#).and_then(|(_, rest)| rest.split_once('"'));
        Ok(lease.with_context(|| format!("no work: {answer}"))?.0.into())
    }

    async fn redis(&mut self, worker: usize, held: &str, script: &str) -> Result<String> {
        let words = ["EVALSHA", script, "0", &format!("w{worker}"), held];
        let command = words
            .iter()
            .fold("*5\r\n".to_owned(), |all, word| all + &format!("${}\r\n{word}\r\n", word.len()));
        self.0.write_all(command.as_bytes()).await?;
        let length = self.line().await?;
        ensure!(length.starts_with('$') && length != "$-1", "no work: {length}");
        self.line().await
    }

    async fn beanstalkd(&mut self, held: &str) -> Result<String> {
        let delete = if held.is_empty() { String::new() } else { format!("delete {held}\r\n") };
        self.0.write_all(format!("{delete}reserve-with-timeout 0\r\n").as_bytes()).await?;
        ensure!(held.is_empty() || self.line().await? == "DELETED", "not deleted");
        let reserved = self.line().await?;
        let id = reserved
            .strip_prefix("RESERVED ")
            .and_then(|rest| rest.split_once(' '))
            .context("no work")?
            .0;
        self.line().await.map(|_| id.into())
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [kind, port, seconds, rest @ ..] = arguments.as_slice() else {
        bail!("see the head of queue_load.rs")
    };
    let (started, length) = (Instant::now(), Duration::from_secs(seconds.parse()?));
    let mut workers = tokio::task::JoinSet::new();
    for worker in 0..WORKERS {
        let stream = TcpStream::connect(("127.0.0.1", port.parse()?)).await?;
        stream.set_nodelay(true)?;
        let (mut connection, kind, script) =
            (Connection(BufReader::new(stream)), kind.clone(), rest.concat());
        workers.spawn(async move {
            let (mut held, mut jobs) = (String::new(), 0);
            while started.elapsed() < length && jobs < MOST_JOBS_PER_WORKER {
                held = match kind.as_str() {
                    "makespan" => connection.makespan(worker, &held).await?,
                    "redis" => connection.redis(worker, &held, &script).await?,
                    _ => connection.beanstalkd(&held).await?,
                };
                jobs += 1;
            }
            anyhow::Ok(jobs)
        });
    }
    let jobs = workers.join_all().await.into_iter().sum::<Result<u32>>()?;
    println!("{}", f64::from(jobs) / started.elapsed().as_secs_f64());
    Ok(())
}
