//! Numbers for a run's slots that no other run of the same suite has on this machine, so that their
//! test databases do not collide.

use std::fs::{File, TryLockError};
use std::os::unix::fs::DirBuilderExt;

use uuid::Uuid;

/// They are held until this is dropped.
pub(crate) struct SlotNumbers {
    pub numbers: Vec<u32>,
    _locks: Vec<File>,
}

impl SlotNumbers {
    /// The least that are free. Where there are no locks, they count from 0.
    pub fn take(suite: &str, count: u32) -> Self {
        Self::lock(suite, count)
            .unwrap_or_else(|_| Self { numbers: (0..count).collect(), _locks: Vec::new() })
    }

    fn lock(suite: &str, count: u32) -> std::io::Result<Self> {
        let folder = std::env::temp_dir()
            .join(format!("makespan-slots-{}", rustix::process::geteuid().as_raw()));
        std::fs::DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
        let name = Uuid::new_v5(&Uuid::NAMESPACE_OID, suite.as_bytes());
        let mut numbers = Vec::new();
        let mut locks = Vec::new();
        for number in 0.. {
            if numbers.len() == count as usize {
                break;
            }
            let file = File::options()
                .append(true)
                .create(true)
                .open(folder.join(format!("{name}-{number}")))?;
            match file.try_lock() {
                Ok(()) => {
                    numbers.push(number);
                    locks.push(file);
                }
                Err(TryLockError::WouldBlock) => {}
                Err(TryLockError::Error(error)) => return Err(error),
            }
        }
        Ok(Self { numbers, _locks: locks })
    }
}
