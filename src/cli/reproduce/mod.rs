//! `makespan reproduce`.

mod paper;
mod plot;

use std::path::PathBuf;

use anyhow::Context;
use makespan_core::model::Whole;

use super::output;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder to write to
    #[arg(long, value_name = "FOLDER")]
    out: PathBuf,
    /// Leave out instances with more machines, for a quick look
    #[arg(long, value_name = "M", default_value = "400000")]
    max_machines: Whole<40, 400_000>,
}

pub(super) fn main(args: &Args) -> anyhow::Result<()> {
    let cannot_write = || format!("cannot write to {}", args.out.display());
    std::fs::create_dir_all(&args.out).with_context(cannot_write)?;
    let progress = output::progress("starting", None);
    for (name, content) in
        paper::reproduce(args.max_machines.as_u32(), |step| progress.set_message(step))?
    {
        std::fs::write(args.out.join(name), content).with_context(cannot_write)?;
    }
    Ok(())
}
