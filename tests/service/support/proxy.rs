//! A TCP proxy on loopback that can cut the link.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::postgres::Cluster;

#[derive(Default)]
pub struct Proxy {
    pub port: u16,
    /// While set, connections are closed as soon as they carry anything.
    pub cut: AtomicBool,
    /// The next request with these bytes is delivered, and the link is cut instead of its answer.
    pub lose_answer_to: std::sync::Mutex<Option<&'static [u8]>>,
}

impl Proxy {
    /// With the URL that reaches the database through it.
    pub async fn before(cluster: &Cluster) -> (Arc<Self>, String) {
        let proxy = Self::to(cluster.port).await;
        let url =
            cluster.url().replace(&format!(":{}/", cluster.port), &format!(":{}/", proxy.port));
        (proxy, url)
    }

    pub async fn to(target: u16) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let proxy =
            Arc::new(Self { port: listener.local_addr().unwrap().port(), ..Self::default() });
        let shared = proxy.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(shared.clone().relay(client, target));
            }
        });
        proxy
    }

    async fn relay(self: Arc<Self>, mut client: TcpStream, target: u16) -> std::io::Result<()> {
        let mut server = TcpStream::connect(("127.0.0.1", target)).await?;
        let (mut up, mut down) = (vec![0; 1 << 16], vec![0; 1 << 16]);
        loop {
            let (bytes, destination) = tokio::select! {
                read = client.read(&mut up) => (&up[..read?], &mut server),
                read = server.read(&mut down) => (&down[..read?], &mut client),
            };
            if bytes.is_empty() || self.cut.load(SeqCst) {
                return Ok(());
            }
            destination.write_all(bytes).await?;
            let is_marked =
                |mark: &mut &[u8]| bytes.windows(mark.len()).any(|window| window == *mark);
            if self.lose_answer_to.lock().unwrap().take_if(is_marked).is_some() {
                self.cut.store(true, SeqCst);
                // The first byte of the answer shows that the request was served.
                return server.read_u8().await.map(drop);
            }
        }
    }
}
