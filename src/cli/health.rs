use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail};
use clap::Parser;
use makespan_client::Client;

use super::{Cli, Command, output, serve};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The server to ask [default: where these settings would listen]
    #[arg(long, value_name = "URL")]
    server: Option<String>,
    /// The server's settings file
    #[arg(long, value_name = "FILE", env = "MAKESPAN_CONFIG")]
    config: Option<PathBuf>,
    /// Ask the one server that runs in this container, wherever its flags told it to listen
    #[arg(long, conflicts_with = "server")]
    running: bool,
}

pub(super) async fn main(args: &Args) -> anyhow::Result<()> {
    let url = match &args.server {
        Some(url) => url.clone(),
        None if args.running => {
            let server = running_server()?;
            local_url(&server.listen.map_or_else(|| configured(server.config), Ok)?)
        }
        None => local_url(&configured(args.config.clone())?),
    };
    Client::new(&url)?.with_attempts(1).with_timeout(Duration::from_secs(4)).ready().await?;
    output::print(|out| writeln!(out, "ready"))
}

fn configured(file: Option<PathBuf>) -> anyhow::Result<String> {
    Ok(serve::sources(file.as_deref())?.0.finish()?.settings.listen)
}

/// The flags of the process that serves from this program's file. A health check is not told them.
fn running_server() -> anyhow::Result<serve::Args> {
    let ours = std::env::current_exe()?;
    let flags = |process: PathBuf| {
        if std::fs::read_link(process.join("exe")).ok()? != ours {
            return None;
        }
        let words = std::fs::read_to_string(process.join("cmdline")).ok()?;
        let cli = Cli::try_parse_from(words.split_terminator('\0')).ok()?;
        match cli.command.unwrap_or(Command::Serve(cli.serve)) {
            Command::Serve(flags) => Some(flags),
            _ => None,
        }
    };
    let processes = std::fs::read_dir("/proc").context("--running needs Linux's /proc")?;
    let mut servers = processes.filter_map(|process| flags(process.ok()?.path()));
    match (servers.next(), servers.next()) {
        (Some(server), None) => Ok(server),
        (None, _) => bail!("no server runs here"),
        (Some(_), Some(_)) => bail!("several servers run here; name one with --server"),
    }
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
