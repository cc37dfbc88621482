//! A request while it waits for its round, with its types hidden.

use std::any::Any;
use std::marker::PhantomData;

use jiff::Timestamp;
use tokio::sync::oneshot;

use super::admission::Ticket;
use super::{Error, Opener, Result, Room, State, opener};

pub(super) type Requests = Vec<(Request, Ticket)>;
type Reply<T> = oneshot::Sender<Result<T>>;

/// What a write takes while it waits, and to decide.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    pub bytes: u64,
    pub items: usize,
}

pub(super) enum Action {
    Use(Request),
    Delete { used_before: Timestamp, reply: Reply<()> },
}

pub(super) struct Request {
    pub open: Opener,
    pub writes: bool,
    pub items: usize,
    pub steps: Box<dyn Steps>,
}

pub(super) trait Steps: Send {
    /// Before the commit.
    fn decide(&mut self, _state: &mut dyn State, _room: &mut Room) {}
    /// Leaves the request able to decide again. Only for one that `is_repeatable`.
    fn decide_tentatively(&mut self, _state: &mut dyn State, _room: &mut Room) {}
    fn is_repeatable(&self) -> bool {
        true
    }
    /// After it.
    fn answer(self: Box<Self>, state: Result<&mut dyn State>);
}

impl Request {
    /// With a way to `copy` the change, it is repeatable.
    pub fn write<
        S: State,
        T: Send + 'static,
        F: FnOnce(&mut S, &mut Room) -> T + Send + 'static,
    >(
        cost: Cost,
        change: F,
        copy: Option<fn(&F) -> F>,
        reply: Reply<T>,
    ) -> Self {
        let steps =
            Box::new(Write { change: Some(change), copy, value: None, reply, of: PhantomData });
        Self { open: opener::<S>, writes: true, items: cost.items, steps }
    }

    pub fn read<S: State, T: Send + 'static>(
        view: impl FnOnce(&mut S) -> T + Send + 'static,
        reply: Reply<T>,
    ) -> Self {
        let steps = Box::new(Read { view, reply, of: PhantomData });
        Self { open: opener::<S>, writes: false, items: 0, steps }
    }
}

struct Write<S, F, T> {
    change: Option<F>,
    copy: Option<fn(&F) -> F>,
    /// May not go out before the commit.
    value: Option<T>,
    reply: Reply<T>,
    of: PhantomData<S>,
}

impl<S: State, F: FnOnce(&mut S, &mut Room) -> T + Send, T: Send> Steps for Write<S, F, T> {
    fn decide(&mut self, state: &mut dyn State, room: &mut Room) {
        self.value =
            self.change.take().zip(typed(state)).map(|(change, state)| change(state, room));
    }

    fn decide_tentatively(&mut self, state: &mut dyn State, room: &mut Room) {
        let spare = self.copy.zip(self.change.as_ref()).map(|(copy, change)| copy(change));
        self.decide(state, room);
        self.change = spare;
    }

    fn is_repeatable(&self) -> bool {
        self.copy.is_some()
    }

    fn answer(self: Box<Self>, state: Result<&mut dyn State>) {
        let _ = self.reply.send(state.and(self.value.ok_or_else(other_kind)));
    }
}

struct Read<S, F, T> {
    view: F,
    reply: Reply<T>,
    of: PhantomData<S>,
}

impl<S: State, F: FnOnce(&mut S) -> T + Send, T: Send> Steps for Read<S, F, T> {
    fn answer(self: Box<Self>, state: Result<&mut dyn State>) {
        if !self.reply.is_closed() {
            let state = state.and_then(|state| typed(state).ok_or_else(other_kind));
            let _ = self.reply.send(state.map(self.view));
        }
    }
}

fn typed<S: State>(state: &mut dyn State) -> Option<&mut S> {
    (state as &mut dyn Any).downcast_mut()
}

fn other_kind() -> Error {
    Error::Internal("a name was used for another kind".into())
}

pub(super) fn writes_of(requests: &Requests) -> u32 {
    requests.iter().filter(|(request, _)| request.writes).count() as u32
}

pub(super) fn items_of(requests: &Requests) -> usize {
    requests.iter().map(|(request, _)| request.items).sum()
}
