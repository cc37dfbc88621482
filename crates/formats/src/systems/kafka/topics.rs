//! What `kafka-topics --describe` prints.

use std::collections::{BTreeMap, HashMap};

use makespan_core::model::{Invalid, first_repeat, invalid, quoted};

use crate::jobfile;

pub struct Topics {
    pub(super) partitions: Vec<Partition>,
}

pub(super) struct Partition {
    pub topic: String,
    pub number: u32,
    /// The first is the preferred leader.
    pub replicas: Vec<String>,
    pub in_sync: Vec<String>,
    /// It is being reassigned or deleted, has observers, or has no leader to copy from.
    pub stays: bool,
}

impl Partition {
    pub fn name(&self) -> String {
        format!("{}-{}", self.topic, self.number)
    }
}

/// Each `Key: value`, where the value may be missing. `Adding Replicas` is under `Adding`.
fn fields(line: &str) -> HashMap<&str, &str> {
    let mut words = line.split_whitespace().peekable();
    let mut fields = HashMap::new();
    while let Some(word) = words.next() {
        let is_of_two_words = |word: &str| ["Adding", "Removing"].contains(&word);
        let (key, attached) = match word.split_once(':') {
            Some(field) => field,
            None if is_of_two_words(word) && words.next().is_some() => (word, ""),
            None => continue,
        };
        let is_value =
            |next: &&str| !next.ends_with(':') && (key == "Topic" || !is_of_two_words(next));
        let value = if attached.is_empty() { words.next_if(is_value) } else { Some(attached) };
        fields.entry(key).or_insert(value.unwrap_or_default());
    }
    fields
}

fn partition(fields: &HashMap<&str, &str>) -> Option<Partition> {
    let brokers = |key: &str| {
        let ids = fields.get(key)?.split(',').filter(|id| !id.is_empty());
        ids.map(|id| Some(id.parse::<u32>().ok()?.to_string())).collect::<Option<Vec<_>>>()
    };
    let replicas = brokers("Replicas").filter(|replicas| !replicas.is_empty())?;
    let has = |key: &&str| fields.get(key).is_some_and(|value| !["", "false"].contains(value));
    first_repeat(replicas.iter().map(|id| Some(id.as_str()))).is_none().then_some(())?;
    Some(Partition {
        topic: fields["Topic"].into(),
        number: fields["Partition"].parse().ok()?,
        in_sync: brokers("Isr")?,
        stays: ["Adding", "Removing", "Observers", "MarkedForDeletion"].iter().any(has)
            || fields.get("Leader")?.parse::<u32>().is_err(),
        replicas,
    })
}

impl Topics {
    pub fn read(bytes: &[u8]) -> Result<Self, Invalid> {
        let (text, _) = jobfile::decode(bytes)?;
        let mut partitions = Vec::new();
        let mut counts = BTreeMap::<&str, (Option<usize>, usize)>::new();
        for (line, content) in (1..).zip(text.lines()) {
            let fields = fields(content);
            let Some(&topic) = fields.get("Topic") else { continue };
            if let Some(count) = fields.get("PartitionCount") {
                counts.entry(topic).or_default().0 = count.parse().ok();
                continue;
            }
            let read = fields.get("Partition").and_then(|_| partition(&fields));
            partitions.push(read.ok_or_else(|| {
                invalid!(
                    "line {line}: expected a partition with its Leader, Replicas and Isr, got {}",
                    quoted(content.trim())
                )
            })?);
            counts.entry(topic).or_default().1 += 1;
        }
        if partitions.is_empty() {
            return Err(invalid!(
                "expected the output of kafka-topics --describe, with a line for each partition"
            ));
        }
        let names = Vec::from_iter(partitions.iter().map(Partition::name));
        if let Some((.., name)) = first_repeat(names.iter().map(|name| Some(name.as_str()))) {
            return Err(invalid!("the partition {} is listed twice", quoted(name)));
        }
        for (topic, (stated, listed)) in counts {
            if let Some(stated) = stated.filter(|&stated| stated != listed) {
                return Err(invalid!(
                    "the topic {} has {stated} partitions, but {listed} are listed",
                    quoted(topic)
                ));
            }
        }
        Ok(Self { partitions })
    }
}
