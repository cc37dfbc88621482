//! The command line: a file for each command.

mod allocator;
mod backup;
mod compare;
mod copy;
mod health;
mod input;
mod log_queue;
mod logging;
mod output;
mod plan;
mod rebalance;
mod reproduce;
mod run;
mod serve;
mod signals;
mod timings;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use makespan_runner::{reaper, test, work};

use output::failure;

/// Spreads jobs over machines so that the last machine finishes early.
///
/// Without a command, it serves the HTTP API and the web page.
#[derive(Parser)]
#[command(name = "makespan", version, args_conflicts_with_subcommands = true)]
#[command(after_help = "Examples:
  Serve on http://127.0.0.1:8080
    makespan
  Spread a test suite over this machine's cores
    makespan test -- pytest
  Run a command for each line of a list, the longest first
    makespan work videos.txt --timings t.json --save-timings t.json -- ./encode {}
  Schedule a file, a job at a time
    makespan run times.csv -m 8
  Run one CI shard
    makespan plan tests.txt --timings reports/ -m 8 --machine 3 -- pytest {}
  Find the moves that even out a cluster's disks
    makespan rebalance --opensearch https://localhost:9200

Exit status: 0 on success, 1 if the input or the work failed, 2 for wrong usage.")]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    serve: serve::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the HTTP API and the web page (the default)
    Serve(serve::Args),
    /// Spread a pytest or RSpec suite over this machine's cores, or over CI nodes
    Test(Box<test::Args>),
    /// Run a command for each job of a list, on this machine or shared through a server
    Work(Box<work::Args>),
    /// Schedule a job file online: each job is placed before the next is seen
    Run(run::Args),
    /// Split jobs that are all known over machines, and perhaps run one machine's share
    Plan(plan::Args),
    /// Even out machines by moving as little as possible, from a listing or a live cluster
    Rebalance(Box<rebalance::Args>),
    /// Merge test reports into one timing file for the next run
    Timings(timings::Args),
    /// Compare the algorithms on a job file, in its own order and shuffled
    Compare(compare::Args),
    /// Copy all sessions, clusters, queues and histories from one store to another; nothing is overwritten
    Copy(copy::Args),
    /// Write a copy of a SQLite database, also while a server runs on it
    Backup(backup::Args),
    /// Exit with 0 if a server can take writes
    Health(health::Args),
    /// Print the OpenAPI document
    Openapi,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the tables and plots that reproduce Albers and Janke's paper
    Reproduce(reproduce::Args),
    #[command(name = reaper::COMMAND, hide = true)]
    Reap,
}

/// The whole of the `makespan` binary.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match cli.command.unwrap_or(Command::Serve(cli.serve)) {
        Command::Serve(args) => return serve::main(args),
        Command::Work(args) => return run_pool(work::main(&args)),
        Command::Test(args) => return run_pool(test::main(&args)),
        Command::Run(args) => run::main(&args),
        Command::Plan(args) => return plan::main(&args).unwrap_or_else(failure),
        Command::Rebalance(args) => rebalance::main(&args),
        Command::Timings(args) => timings::main(&args),
        Command::Compare(args) => compare::main(&args),
        Command::Copy(args) => block_on(copy::main(&args)),
        Command::Backup(args) => backup::main(&args),
        Command::Health(args) => block_on(health::main(&args)),
        Command::Openapi => {
            output::print(|out| out.write_all(crate::http::openapi_yaml().as_bytes()))
        }
        Command::Completions { shell } => {
            // The generator panics on a closed pipe, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "makespan", &mut script);
            output::print(|out| out.write_all(&script))
        }
        Command::Reproduce(args) => reproduce::main(&args),
        Command::Reap => {
            reaper::main();
            Ok(())
        }
    };
    outcome.map_or_else(failure, |()| ExitCode::SUCCESS)
}

fn run_pool(pool: impl Future<Output = anyhow::Result<ExitCode>>) -> ExitCode {
    logging::show_retries();
    block_on(pool).unwrap_or_else(failure)
}

fn block_on<T>(task: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(task)
}

/// A parser for one of `values`, which help and completions then list.
fn one_of<T>(
    values: &[T],
    name: fn(T) -> &'static str,
) -> impl clap::builder::TypedValueParser<Value = T> + use<T>
where
    T: Copy + std::str::FromStr<Err = crate::Invalid> + Send + Sync + 'static,
{
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    PossibleValuesParser::new(values.iter().copied().map(name)).try_map(|text| text.parse())
}
