//! Makes a plan's moves, wave by wave.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use makespan_core::model::{counted, quoted};
use makespan_core::placement::MachineState;
use makespan_core::rebalance::Plan;
use makespan_formats::chart::in_bytes;
use makespan_formats::jobfile::Inventory;
use makespan_formats::systems::opensearch::{self, ShardMove, State};

use super::connection::{Connection, tell_of};
use crate::cli::{output, signals};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// A node deletes a shard a little after it has left.
const CLEANING_UP: Duration = Duration::from_secs(5);

pub(super) struct Run<'a> {
    connection: &'a Connection,
    plan: &'a Plan,
    max_fill: Option<f64>,
    per_node: usize,
    pending: Vec<ShardMove>,
    /// With the time of each one's end.
    made: Vec<(Instant, ShardMove)>,
    made_bytes: f64,
    waves: usize,
    bar: ProgressBar,
}

impl<'a> Run<'a> {
    pub fn new(
        connection: &'a Connection,
        plan: &'a Plan,
        pending: Vec<ShardMove>,
        max_fill: Option<f64>,
        per_node: usize,
    ) -> Self {
        let bar =
            output::progress("moving", Some(pending.iter().map(|step| step.bytes as u64).sum()));
        let style = ProgressStyle::with_template(
            "{msg} {bar:40} {binary_bytes} of {binary_total_bytes}, {eta} left",
        );
        bar.set_style(style.expect("the template is valid"));
        Self {
            connection,
            plan,
            max_fill,
            per_node,
            pending,
            made: Vec::new(),
            made_bytes: 0.0,
            waves: 0,
            bar,
        }
    }

    /// With `is_a_round`, a draining node may keep shards.
    pub async fn until_interrupted(mut self, is_a_round: bool) -> anyhow::Result<()> {
        let interrupted = signals::termination()?;
        let ended = tokio::select! {
            biased;
            () = interrupted => Err(anyhow::anyhow!("interrupted; the moves under way will end by themselves")),
            ended = self.make_all(is_a_round) => ended,
        };
        self.bar.finish_and_clear();
        output::note(&format!(
            "made {} of {}, with {}, in {}",
            self.made.len(),
            counted(self.plan.moves.len(), "move"),
            in_bytes(self.made_bytes),
            counted(self.waves, "wave")
        ));
        ended.map_err(|error| anyhow::anyhow!("{error:#}; run it again to go on from what is"))
    }

    /// To plan around a node that may only be restarting would move much for nothing.
    async fn read(&self) -> anyhow::Result<(State, Inventory)> {
        let state = self.connection.state().await?;
        if let Some(lost) = self.plan.machines.iter().find(|it| state.id_of(&it.id).is_none()) {
            bail!(
                "the node {} has left the cluster, so no more moves are started",
                quoted(&lost.id)
            );
        }
        let now = state.inventory(self.max_fill)?;
        Ok((state, now))
    }

    async fn make_all(&mut self, is_a_round: bool) -> anyhow::Result<()> {
        let (mut last_move, mut missed) = (Instant::now(), 0);
        while !self.pending.is_empty() {
            let (state, now) = self.read().await?;
            let gone = opensearch::strike_out(&now, &mut self.pending);
            missed += self.tell(gone, "the shard has left that node");
            if !now.listing.transfers.is_empty() {
                last_move = Instant::now();
            }
            let lag = state.age_of_readings() + CLEANING_UP;
            let may_get_room = last_move.elapsed() < lag;
            let unseen = self.made.iter().filter(|(end, _)| end.elapsed() < lag);
            let unseen = Vec::from_iter(unseen.map(|(_, step)| step.clone()));
            let wave =
                opensearch::next_wave(&now, self.max_fill, &self.pending, &unseen, self.per_node);
            let refusals = if wave.is_empty() {
                Vec::new()
            } else {
                self.connection.try_out(&state, &wave).await?
            };
            if !wave.is_empty() && refusals.is_empty() {
                self.connection.start(&state, &wave).await?;
                self.pending.retain(|step| !wave.contains(step));
                missed += self.follow(wave).await?;
                last_move = Instant::now();
            } else if may_get_room
                && !self.pending.is_empty()
                && refusals.iter().all(|it| it.is_for_room)
            {
                tokio::time::sleep(LONGEST_PAUSE).await;
            } else if wave.is_empty() {
                let left = std::mem::take(&mut self.pending);
                missed += self.tell(left, "that node has no room for it now");
            } else {
                self.bar.suspend(|| refusals.iter().for_each(tell_of));
                self.pending.retain(|step| refusals.iter().all(|it| it.step != *step));
                missed += refusals.len();
            }
        }
        ensure!(missed == 0, "{} could not be made", counted(missed, "move"));
        if is_a_round { Ok(()) } else { self.check_drains().await }
    }

    /// Waits for the wave's end. Returns how many of its moves have failed.
    async fn follow(&mut self, mut wave: Vec<ShardMove>) -> anyhow::Result<usize> {
        self.waves += 1;
        self.bar.set_message(format!("wave {}", self.waves));
        let mut pause = FIRST_PAUSE;
        let now = loop {
            tokio::time::sleep(pause).await;
            pause = LONGEST_PAUSE.min(2 * pause);
            let copied = self.connection.progress(&wave).await?;
            if copied.iter().any(Option::is_some) {
                let parts = wave
                    .iter()
                    .zip(copied)
                    .map(|(step, it)| it.unwrap_or(step.bytes).min(step.bytes));
                self.bar.set_position((self.made_bytes + parts.sum::<f64>()) as u64);
                continue;
            }
            let (_, now) = self.read().await?;
            if !wave.iter().any(|step| opensearch::is_under_way(&now, step)) {
                break now;
            }
        };
        let started = wave.clone();
        opensearch::strike_out(&now, &mut wave);
        for step in started.iter().filter(|step| !wave.contains(step)) {
            self.made.push((Instant::now(), step.clone()));
            self.made_bytes += step.bytes;
        }
        self.bar.set_position(self.made_bytes as u64);
        Ok(self.tell(wave, "the shard is still there, or back again"))
    }

    /// By what is, since the cluster puts shards on nodes too.
    async fn check_drains(&self) -> anyhow::Result<()> {
        let draining = self.plan.machines.iter().filter(|it| it.state == MachineState::Draining);
        let draining = HashSet::<_>::from_iter(draining.map(|machine| &machine.id));
        while !draining.is_empty() {
            let (_, now) = self.read().await?;
            let mut holders = now.request.jobs.iter().flat_map(|job| &job.machine);
            if let Some(node) = holders.find(|node| draining.contains(node)) {
                bail!("the draining node {} has got a shard meanwhile", quoted(node));
            }
            if now.listing.transfers.iter().flat_map(|it| &it.from).all(|it| !draining.contains(it))
            {
                break;
            }
            tokio::time::sleep(LONGEST_PAUSE).await;
        }
        Ok(())
    }

    fn tell(&self, missed: Vec<ShardMove>, why: &str) -> usize {
        self.bar.suspend(|| {
            missed.iter().for_each(|step| output::warn(&format!("not moved: {step}: {why}")))
        });
        missed.len()
    }
}
