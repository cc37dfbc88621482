//! Workers in a long poll. They sleep here, outside the engine, and only as many are woken as there
//! is work for.

use std::collections::VecDeque;
use std::sync::Arc;

use dashmap::DashMap;
use makespan_core::model::Name;
use makespan_queue::Clock;
use makespan_queue::Progress;
use parking_lot::Mutex;
use tokio::sync::oneshot;

/// The subscribers of each queue on which somebody may wait.
#[derive(Default)]
pub(super) struct Waiting(DashMap<Name, Arc<Subscribers>>);

#[derive(Default)]
struct Subscribers {
    sleepers: Mutex<Sleepers>,
    /// Held by the one who hands the queue's durations to its history.
    recording: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct Sleepers {
    /// The latest that is known here.
    progress: Option<Progress>,
    line: VecDeque<oneshot::Sender<()>>,
}

impl Sleepers {
    fn wake(&mut self, mut count: u32) {
        while count > 0
            && let Some(sleeper) = self.line.pop_front()
        {
            count -= u32::from(sleeper.send(()).is_ok());
        }
    }
}

/// Keeps a queue's entry in being. Whoever takes one before asking for work misses no news after it.
pub(super) struct Subscription<'a> {
    waiting: &'a Waiting,
    name: &'a Name,
    subscribers: Arc<Subscribers>,
}

impl Waiting {
    pub fn subscribe<'a>(&'a self, name: &'a Name) -> Subscription<'a> {
        let known = self.0.get(name).map(|subscribers| subscribers.clone());
        let subscribers = known.unwrap_or_else(|| self.0.entry(name.clone()).or_default().clone());
        Subscription { waiting: self, name, subscribers }
    }

    /// Wakes one for each job that has come, and all once the queue is finished or gone.
    pub fn publish(&self, name: &Name, progress: Option<Progress>) {
        let Some(subscribers) = self.0.get(name) else { return };
        let mut sleepers = subscribers.sleepers.lock();
        let before = std::mem::replace(&mut sleepers.progress, progress)
            .map_or(0, |known| known.counts.queued);
        let running = progress.filter(|progress| !progress.is_finished());
        sleepers.wake(
            running.map_or(u32::MAX, |progress| progress.counts.queued.saturating_sub(before)),
        );
    }

    /// The queues on which somebody sleeps.
    pub fn names(&self) -> Vec<Name> {
        let has_sleepers = |subscribers: &Subscribers| {
            let line = &mut subscribers.sleepers.lock().line;
            line.retain(|sleeper| !sleeper.is_closed());
            !line.is_empty()
        };
        self.0
            .iter()
            .filter(|subscribers| has_sleepers(subscribers))
            .map(|subscribers| subscribers.key().clone())
            .collect()
    }

    /// Wakes one to end an expired lease, and one for each job that nobody has come for.
    pub fn look_after(&self, name: &Name, clock: Clock) {
        let Some(subscribers) = self.0.get(name) else { return };
        let mut sleepers = subscribers.sleepers.lock();
        if let Some(progress) = sleepers.progress {
            sleepers.wake(progress.counts.queued + u32::from(progress.has_expired_lease(clock)));
        }
    }
}

impl Subscription<'_> {
    /// Until there may be work.
    pub async fn sleep(&self) {
        let (alarm, woken) = oneshot::channel();
        {
            let mut sleepers = self.subscribers.sleepers.lock();
            let has_news = |known: Progress| known.is_finished() || known.counts.queued > 0;
            if sleepers.progress.is_none_or(has_news) {
                return;
            }
            sleepers.line.push_back(alarm);
        }
        let _ = woken.await;
    }

    pub async fn turn_to_record(&self) -> tokio::sync::MutexGuard<'_, ()> {
        self.subscribers.recording.lock().await
    }
}

impl Drop for Subscription<'_> {
    fn drop(&mut self) {
        // Let go first, so that of two who leave at once, the second finds no other.
        let subscribers = Arc::downgrade(&std::mem::take(&mut self.subscribers));
        if subscribers.strong_count() == 1 {
            self.waiting
                .0
                .remove_if(self.name, |_, subscribers| Arc::strong_count(subscribers) == 1);
        }
    }
}
