//! A session's assignments in order: 20 bytes per job, and a snapshot in constant time.

use std::sync::Arc;

use super::{Assignment, Placement, Rule, Size};

const CHUNK_JOBS: usize = 2048;

/// An append-only list. Clones share their chunks, so a reader can walk millions of jobs while
/// the session goes on placing.
#[derive(Clone, Debug, Default)]
pub struct JobLog {
    full: Arc<Vec<Arc<Chunk>>>,
    last: Arc<Chunk>,
    id_bytes: u64,
}

#[derive(Clone, Debug, Default)]
struct Chunk {
    sizes: Vec<Size>,
    loads: Vec<f64>,
    placements: Vec<u32>,
    /// Where each id ends in `ids`. Stops at the last job that has one.
    id_ends: Vec<u32>,
    ids: String,
}

impl Chunk {
    fn id(&self, at: usize) -> Option<&str> {
        let end = *self.id_ends.get(at)? as usize;
        let start = at.checked_sub(1).map_or(0, |before| self.id_ends[before] as usize);
        (start < end).then(|| &self.ids[start..end])
    }
}

impl JobLog {
    pub fn len(&self) -> u32 {
        (self.full.len() * CHUNK_JOBS + self.last.sizes.len()) as u32
    }

    /// The length of all ids together.
    pub fn id_bytes(&self) -> u64 {
        self.id_bytes
    }

    /// About how much memory a log of this content takes.
    pub fn bytes_for(jobs: u32, id_bytes: u64) -> u64 {
        let jobs = u64::from(jobs);
        20 * jobs + id_bytes + 4 * jobs.min(id_bytes)
    }

    pub fn push(&mut self, id: Option<&str>, size: Size, placement: Placement, load: f64) {
        let chunk = Arc::make_mut(&mut self.last);
        if let Some(id) = id {
            chunk.id_ends.resize(chunk.sizes.len(), chunk.ids.len() as u32);
            chunk.ids.push_str(id);
            chunk.id_ends.push(chunk.ids.len() as u32);
            self.id_bytes += id.len() as u64;
        }
        chunk.sizes.push(size);
        chunk.loads.push(load);
        chunk.placements.push(placement.pack());
        if chunk.sizes.len() == CHUNK_JOBS {
            // A clone has no spare capacity, and the buffers are used again for the next chunk.
            Arc::make_mut(&mut self.full).push(Arc::new(chunk.clone()));
            chunk.sizes.clear();
            chunk.loads.clear();
            chunk.placements.clear();
            chunk.id_ends.clear();
            chunk.ids.clear();
        }
    }

    pub fn get(&self, index: u32) -> Option<Assignment<'_>> {
        let (chunk, at) = self.locate(index)?;
        let Placement { machine, rule } = Placement::unpack(chunk.placements[at])?;
        let id = chunk.id(at);
        let size = chunk.sizes[at];
        let load = chunk.loads[at];
        Some(Assignment { index, id, size, machine, load, rule })
    }

    pub fn id(&self, index: u32) -> Option<&str> {
        self.locate(index).and_then(|(chunk, at)| chunk.id(at))
    }

    pub fn iter_from(&self, index: u32) -> impl Iterator<Item = Assignment<'_>> {
        (index..self.len()).filter_map(|index| self.get(index))
    }

    pub fn sizes(&self) -> Vec<Size> {
        let chunks = self.full.iter().chain([&self.last]);
        chunks.map(|chunk| chunk.sizes.as_slice()).collect::<Vec<_>>().concat()
    }

    /// Whether any job was placed by this rule.
    pub fn has_rule(&self, rule: Rule) -> bool {
        let mut packed = self.full.iter().chain([&self.last]).flat_map(|chunk| &chunk.placements);
        packed.any(|&packed| Placement::unpack(packed).is_some_and(|placed| placed.rule == rule))
    }

    fn locate(&self, index: u32) -> Option<(&Chunk, usize)> {
        let chunk = self.full.get(index as usize / CHUNK_JOBS).unwrap_or(&self.last);
        (index < self.len()).then_some((chunk, index as usize % CHUNK_JOBS))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn snapshots_stay_as_they_were_across_chunk_borders() {
        let id_of = |index: u32| (index % 7 < 2).then(|| format!("job-{index}"));
        let (mut log, mut snapshots) = (JobLog::default(), vec![]);
        for index in 0..7000 {
            let placement = Placement::new(index, Rule::BestFit);
            log.push(id_of(index).as_deref(), Size::new(index.into()).unwrap(), placement, 1.0);
            if index % 999 == 0 || index == 2047 {
                snapshots.push((index + 1, log.clone()));
            }
        }
        for (len, snapshot) in snapshots {
            assert_eq!((snapshot.len(), snapshot.sizes().len()), (len, len as usize));
            assert_eq!(snapshot.get(len), None);
            for job in snapshot.iter_from(0) {
                assert_eq!((job.id, job.machine), (id_of(job.index).as_deref(), job.index));
            }
        }
    }
}
