use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use super::{output, serve};
use crate::client::Client;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The server to ask [default: where these settings would listen]
    #[arg(long, value_name = "URL", visible_alias = "url")]
    server: Option<String>,
    /// The server's settings file
    #[arg(long, value_name = "FILE", env = "MAKESPAN_CONFIG")]
    config: Option<PathBuf>,
}

pub(super) async fn main(args: &Args) -> anyhow::Result<()> {
    let url = match &args.server {
        Some(url) => url.clone(),
        None => local_url(&serve::sources(args.config.as_deref())?.0.finish()?.settings.listen),
    };
    Client::new(&url)?.with_attempts(1).with_timeout(Duration::from_secs(4)).ready().await?;
    output::print(|out| writeln!(out, "ready"))
}

fn local_url(listen: &str) -> String {
    let Ok(mut address) = listen.parse::<SocketAddr>() else { return format!("http://{listen}") };
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    format!("http://{address}")
}
