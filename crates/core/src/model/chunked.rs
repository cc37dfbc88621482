//! Lists whose clones share their chunks, so that a view can walk a snapshot of a million entries
//! while the original goes on changing.

use std::hash::{BuildHasher, RandomState};
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use hashbrown::HashTable;

use super::Position;

const CHUNK: usize = 1024;

#[derive(Clone)]
pub struct Chunked<T, I = u32>(Vec<Arc<Vec<T>>>, PhantomData<I>);

impl<T, I> Default for Chunked<T, I> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<T: Clone, I: Position> Chunked<T, I> {
    pub fn len(&self) -> u32 {
        self.0.last().map_or(0, |last| (self.0.len() - 1) * CHUNK + last.len()) as u32
    }

    /// Where the next item will be.
    pub fn end(&self) -> I {
        I::new(self.len())
    }

    /// Returns its index.
    pub fn push(&mut self, item: T) -> I {
        let index = self.end();
        match self.0.last_mut() {
            Some(last) if last.len() < CHUNK => Arc::make_mut(last).push(item),
            _ => self.0.push(Arc::new(vec![item])),
        }
        index
    }

    pub fn get(&self, index: I) -> Option<&T> {
        let at = index.get() as usize;
        self.0.get(at / CHUNK)?.get(at % CHUNK)
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(|chunk| chunk.iter())
    }

    pub fn indexes(&self) -> impl Iterator<Item = I> + use<T, I> {
        (0..self.len()).map(I::new)
    }
}

impl<T, I: Position> Index<I> for Chunked<T, I> {
    type Output = T;

    fn index(&self, index: I) -> &T {
        let at = index.get() as usize;
        &self.0[at / CHUNK][at % CHUNK]
    }
}

impl<T: Clone, I: Position> IndexMut<I> for Chunked<T, I> {
    fn index_mut(&mut self, index: I) -> &mut T {
        let at = index.get() as usize;
        &mut Arc::make_mut(&mut self.0[at / CHUNK])[at % CHUNK]
    }
}

/// Texts, at 4 bytes each beside their own.
#[derive(Clone, Default)]
pub struct TextList<I = u32> {
    chunks: Vec<Arc<String>>,
    /// Where each ends in its chunk.
    ends: Chunked<u32, I>,
    bytes: u64,
}

impl<I: Position> TextList<I> {
    pub fn len(&self) -> u32 {
        self.ends.len()
    }

    /// The length of all together.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn push(&mut self, text: &str) -> I {
        if (self.len() as usize).is_multiple_of(CHUNK) {
            if let Some(full) = self.chunks.last_mut() {
                *full = Arc::new(full.as_str().into());
            }
            self.chunks.push(Arc::default());
        }
        let chunk = Arc::make_mut(&mut self.chunks[self.ends.len() as usize / CHUNK]);
        chunk.push_str(text);
        self.bytes += text.len() as u64;
        self.ends.push(chunk.len() as u32)
    }
}

impl<I: Position> Index<I> for TextList<I> {
    type Output = str;

    fn index(&self, index: I) -> &str {
        let at = index.get() as usize;
        let start = if at.is_multiple_of(CHUNK) { 0 } else { self.ends[I::new(index.get() - 1)] };
        &self.chunks[at / CHUNK][start as usize..self.ends[index] as usize]
    }
}

/// Finds the texts of a [`TextList`] that it has added or caught up with.
#[derive(Default)]
pub struct TextIndex<I = u32> {
    table: HashTable<I>,
    hasher: RandomState,
}

impl<I: Position> TextIndex<I> {
    pub fn find(&self, list: &TextList<I>, text: &str) -> Option<I> {
        self.table.find(self.hasher.hash_one(text), |&at| &list[at] == text).copied()
    }

    /// `text` must be new. Returns its index.
    pub fn add(&mut self, list: &mut TextList<I>, text: &str) -> I {
        self.reserve(list, 1);
        let index = list.push(text);
        self.insert(list, index);
        index
    }

    /// How many of the list's texts it cannot find.
    pub fn lacks(&self, list: &TextList<I>) -> usize {
        list.len() as usize - self.table.len()
    }

    /// Takes in the texts that were pushed onto the list, all of which must differ.
    pub fn catch_up(&mut self, list: &TextList<I>) {
        self.reserve(list, self.lacks(list));
        for index in (self.table.len() as u32..list.len()).map(I::new) {
            self.insert(list, index);
        }
    }

    fn insert(&mut self, list: &TextList<I>, index: I) {
        let hash = |&at: &I| self.hasher.hash_one(&list[at]);
        self.table.insert_unique(hash(&index), index, hash);
    }

    /// To grow by itself, the table would read the texts in its own order, and miss the cache for each.
    fn reserve(&mut self, list: &TextList<I>, texts: usize) {
        if self.table.len() + texts <= self.table.capacity() {
            return;
        }
        let larger = HashTable::with_capacity(self.table.len() + texts);
        let mut is_indexed = vec![false; list.len() as usize];
        for index in std::mem::replace(&mut self.table, larger) {
            is_indexed[index.get() as usize] = true;
        }
        for index in list.ends.indexes().filter(|index| is_indexed[index.get() as usize]) {
            self.insert(list, index);
        }
    }

    /// How many texts it takes work on to add this many.
    pub fn work_to_add(&self, texts: usize) -> usize {
        let must_grow = self.table.len() + texts > self.table.capacity();
        texts + if must_grow { self.table.len() } else { 0 }
    }
}

/// For a table that keeps 32 bits of each hash: it looks at both the lowest and the highest bits.
pub fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
