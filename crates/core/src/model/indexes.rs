//! Positions in tables. Each table has a type of its own, so that swapped arguments do
//! not compile.

pub trait Position: Copy {
    fn new(position: u32) -> Self;
    fn get(self) -> u32;
}

impl Position for u32 {
    fn new(position: u32) -> Self {
        position
    }

    fn get(self) -> u32 {
        self
    }
}

macro_rules! positions {
    ($($name:ident),+) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $name(pub u32);

        impl $crate::model::Position for $name {
            fn new(position: u32) -> Self {
                Self(position)
            }

            fn get(self) -> u32 {
                self.0
            }
        }
    )+};
}

pub(crate) use positions;

positions!(AttemptIndex, GroupIndex, JobIndex, LeaseIndex, NodeIndex, WorkerIndex);

/// An optional position, in less room than an `Option` takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link<I>(I);

impl<I: Position> Link<I> {
    pub fn none() -> Self {
        Self(I::new(u32::MAX))
    }

    pub fn to(position: I) -> Self {
        Self(position)
    }

    pub fn get(self) -> Option<I> {
        (self.0.get() != u32::MAX).then_some(self.0)
    }
}
