//! Lists whose clones share their chunks, so that a view can walk a snapshot of a million entries
//! while the original goes on changing.

use std::hash::{BuildHasher, RandomState};
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use hashbrown::HashTable;

const CHUNK: usize = 1024;

#[derive(Clone)]
pub(crate) struct Chunked<T>(Vec<Arc<Vec<T>>>);

impl<T> Default for Chunked<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Clone> Chunked<T> {
    pub fn len(&self) -> u32 {
        self.0.last().map_or(0, |last| (self.0.len() - 1) * CHUNK + last.len()) as u32
    }

    /// Returns its index.
    pub fn push(&mut self, item: T) -> u32 {
        match self.0.last_mut() {
            Some(last) if last.len() < CHUNK => Arc::make_mut(last).push(item),
            _ => self.0.push(Arc::new(vec![item])),
        }
        self.len() - 1
    }

    pub fn get(&self, index: u32) -> Option<&T> {
        self.0.get(index as usize / CHUNK)?.get(index as usize % CHUNK)
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(|chunk| chunk.iter())
    }
}

impl<T> Index<u32> for Chunked<T> {
    type Output = T;

    fn index(&self, index: u32) -> &T {
        &self.0[index as usize / CHUNK][index as usize % CHUNK]
    }
}

impl<T: Clone> IndexMut<u32> for Chunked<T> {
    fn index_mut(&mut self, index: u32) -> &mut T {
        &mut Arc::make_mut(&mut self.0[index as usize / CHUNK])[index as usize % CHUNK]
    }
}

/// Texts, at 4 bytes each beside their own.
#[derive(Clone, Default)]
pub(crate) struct TextList {
    chunks: Vec<Arc<String>>,
    /// Where each ends in its chunk.
    ends: Chunked<u32>,
    bytes: u64,
}

impl TextList {
    pub fn len(&self) -> u32 {
        self.ends.len()
    }

    /// The length of all together.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    fn push(&mut self, text: &str) -> u32 {
        if (self.len() as usize).is_multiple_of(CHUNK) {
            self.chunks
                .last_mut()
                .into_iter()
                .for_each(|full| *full = Arc::new(full.as_str().into()));
            self.chunks.push(Arc::default());
        }
        let chunk = Arc::make_mut(&mut self.chunks[self.ends.len() as usize / CHUNK]);
        chunk.push_str(text);
        self.bytes += text.len() as u64;
        self.ends.push(chunk.len() as u32)
    }
}

impl Index<u32> for TextList {
    type Output = str;

    fn index(&self, index: u32) -> &str {
        let start = if (index as usize).is_multiple_of(CHUNK) { 0 } else { self.ends[index - 1] };
        &self.chunks[index as usize / CHUNK][start as usize..self.ends[index] as usize]
    }
}

/// Finds the texts of a [`TextList`] that it has added itself.
#[derive(Default)]
pub(crate) struct TextIndex {
    table: HashTable<u32>,
    hasher: RandomState,
}

impl TextIndex {
    pub fn find(&self, list: &TextList, text: &str) -> Option<u32> {
        self.table.find(self.hasher.hash_one(text), |&at| &list[at] == text).copied()
    }

    /// `text` must be new. Returns its index.
    pub fn add(&mut self, list: &mut TextList, text: &str) -> u32 {
        let (index, hasher) = (list.push(text), &self.hasher);
        self.table.insert_unique(hasher.hash_one(text), index, |&at| hasher.hash_one(&list[at]));
        index
    }

    /// How many texts it takes work on to add this many.
    pub fn work_to_add(&self, texts: usize) -> usize {
        let must_grow = self.table.len() + texts > self.table.capacity();
        texts + if must_grow { self.table.len() } else { 0 }
    }
}
