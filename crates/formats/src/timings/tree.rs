//! Timings as a tree of the parts of their ids, with a total at each node. Building it and looking
//! an id up both take time in proportion to the ids' length.

use std::collections::HashMap;

use super::spelling::{Part, Spelling};
use super::{Entry, Measure};
use crate::jobfile::{CaseOutcome, Source};

pub(super) type NodeId = usize;
pub(super) const ROOT: NodeId = 0;

#[derive(Clone, Copy, Default)]
struct Node<'a> {
    parent: NodeId,
    text: &'a str,
    /// Whether any spelling has it as an entry of a folder.
    in_folder: bool,
    /// What was timed under exactly this id.
    own: Measure,
    own_file: usize,
    is_row: bool,
    members: Measure,
    last_member_file: usize,
    folder_entries: Measure,
}

impl Node<'_> {
    /// Without the entries of a folder. Of a whole and its parts, the later file's word counts.
    fn direct(&self) -> Measure {
        // Parts that broke before they could run do not add up to the whole.
        let are_all_timed = self.members.outcome != Some(CaseOutcome::Errored);
        let own_is_older = self.own_file < self.last_member_file && are_all_timed;
        let own_is_newer = self.own_file > self.last_member_file;
        let seconds = match (self.own.seconds, self.members.seconds) {
            (Some(own), Some(_)) if own_is_newer && self.is_row => Some(own),
            (Some(own), Some(members)) if !own_is_older => Some(own.max(members)),
            (own, members) => members.or(own),
        };
        Measure { seconds, outcome: self.own.outcome.max(self.members.outcome) }
    }
}

pub(super) struct Tree<'a> {
    /// A parent comes before its children.
    nodes: Vec<Node<'a>>,
    edges: HashMap<(NodeId, &'a str), NodeId>,
    /// For each entry, its node by id and its node by source file.
    pub places: Vec<[NodeId; 2]>,
}

impl<'a> Tree<'a> {
    pub fn new(entries: &'a [Entry]) -> Self {
        let mut tree = Self { nodes: vec![Node::default()], edges: HashMap::new(), places: vec![] };
        for entry in entries {
            let by_id = Spelling::of(&entry.timing.id);
            let by_file =
                entry.timing.place.as_ref().map(|(file, name)| Spelling::in_file(file, name));
            let first = tree.insert(&by_id.parts, entry);
            let second = match by_file.filter(|by_file| !by_id.is_within(by_file)) {
                Some(by_file) => tree.insert(&by_file.parts, entry),
                None => first,
            };
            tree.places.push([first, second]);
        }
        for at in (1..tree.nodes.len()).rev() {
            let node = tree.nodes[at];
            let all = node.direct() + node.folder_entries;
            let parent = &mut tree.nodes[node.parent];
            if node.in_folder {
                parent.folder_entries = parent.folder_entries + all;
            } else {
                parent.members = parent.members + all;
                parent.last_member_file =
                    parent.last_member_file.max(node.own_file).max(node.last_member_file);
            }
        }
        tree
    }

    fn insert(&mut self, parts: &[Part<'a>], entry: &Entry) -> NodeId {
        let mut at = ROOT;
        for &Part { text, is_member } in parts {
            at = *self.edges.entry((at, text)).or_insert_with(|| {
                self.nodes.push(Node { parent: at, text, ..Node::default() });
                self.nodes.len() - 1
            });
            self.nodes[at].in_folder |= !is_member;
        }
        let node = &mut self.nodes[at];
        let measure = Measure::of(&entry.timing);
        node.is_row = entry.timing.source == Source::Row;
        if node.own_file == entry.file && !node.is_row {
            node.own = node.own + measure;
        } else if measure.seconds.is_some() || node.own.seconds.is_none() {
            node.own = measure;
            node.own_file = entry.file;
        }
        at
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn find(&self, from: NodeId, parts: &[Part]) -> Option<NodeId> {
        let step = |at, part: &Part| self.edges.get(&(at, part.text)).copied();
        parts.iter().try_fold(from, step).filter(|&at| at != ROOT)
    }

    /// The node and those above it, without the root.
    pub fn lineage(&self, at: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(at), |&at| Some(self.nodes[at].parent))
            .take_while(|&at| at != ROOT)
    }

    pub fn text(&self, at: NodeId) -> &'a str {
        self.nodes[at].text
    }

    /// The number of the last file that timed exactly this node.
    pub fn file_of(&self, at: NodeId) -> usize {
        self.nodes[at].own_file
    }

    pub fn measure(&self, at: NodeId) -> Measure {
        let node = &self.nodes[at];
        Some(node.direct())
            .filter(|direct| *direct != Measure::default())
            .unwrap_or(node.folder_entries)
    }

    /// The time of the node's tests, if it has any.
    pub fn members_seconds(&self, at: NodeId) -> Option<f64> {
        self.nodes[at].members.seconds
    }
}
