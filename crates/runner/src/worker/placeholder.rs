//! The placeholders of a command, with GNU parallel's meanings.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Placeholder {
    Id,
    WithoutEnding,
    FileName,
    Folder,
    FileNameWithoutEnding,
    Report,
}

const SPELLINGS: [(&str, Placeholder); 6] = [
    ("{}", Placeholder::Id),
    ("{.}", Placeholder::WithoutEnding),
    ("{/}", Placeholder::FileName),
    ("{//}", Placeholder::Folder),
    ("{/.}", Placeholder::FileNameWithoutEnding),
    ("{report}", Placeholder::Report),
];

impl Placeholder {
    /// `None` for the report, which is no part of an id.
    pub fn part_of(self, id: &str) -> Option<&str> {
        match self {
            Self::Id => Some(id),
            Self::WithoutEnding => Some(without_ending(id)),
            Self::FileName => Some(file_name(id)),
            Self::Folder => Some(folder(id)),
            Self::FileNameWithoutEnding => Some(without_ending(file_name(id))),
            Self::Report => None,
        }
    }
}

/// The text before the first placeholder, that one, and the text after it.
pub(super) fn split(word: &str) -> Option<(&str, Placeholder, &str)> {
    word.match_indices('{').find_map(|(at, _)| {
        let (before, rest) = word.split_at(at);
        let found = SPELLINGS.iter().find(|(spelling, _)| rest.starts_with(spelling));
        found.map(|&(spelling, placeholder)| (before, placeholder, &rest[spelling.len()..]))
    })
}

fn all_in(word: &str) -> impl Iterator<Item = Placeholder> {
    std::iter::successors(split(word), |(_, _, rest)| split(rest)).map(|(_, found, _)| found)
}

/// Whether an id, or a part of one, goes into this word.
pub(super) fn takes_id(word: &str) -> bool {
    all_in(word).any(|found| found != Placeholder::Report)
}

pub(super) fn takes_report(word: &str) -> bool {
    all_in(word).any(|found| found == Placeholder::Report)
}

pub(super) fn is_only_id(word: &str) -> bool {
    matches!(split(word), Some(("", found, "")) if found != Placeholder::Report)
}

/// The first placeholder that GNU parallel would fill and we do not: a job's or a slot's number, a
/// column, or Perl.
pub(super) fn foreign(word: &str) -> Option<&str> {
    word.match_indices('{').find_map(|(at, _)| {
        let (before, rest) = word.split_at(at);
        let inner = &rest[1..rest.find('}')?];
        let part = inner.trim_start_matches('-').trim_start_matches(|it: char| it.is_ascii_digit());
        let has_column =
            inner[..inner.len() - part.len()].ends_with(|it: char| it.is_ascii_digit());
        let is_foreign = matches!(inner, "#" | "%")
            || has_column && matches!(part, "" | "." | "/" | "//" | "/.")
            || part.len() > 1 && part.starts_with('=') && part.ends_with('=');
        // `${1}` and `${#}` are a shell's.
        (is_foreign && !before.ends_with('$')).then(|| &rest[..inner.len() + 2])
    })
}

fn file_name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

fn without_ending(path: &str) -> &str {
    path.rsplit_once('.').filter(|(_, ending)| !ending.contains('/')).map_or(path, |(rest, _)| rest)
}

/// As `dirname` gives it.
fn folder(path: &str) -> &str {
    let parent = path.trim_end_matches('/').rsplit_once('/').map_or("", |(parent, _)| parent);
    match parent.trim_end_matches('/') {
        "" if path.starts_with('/') => "/",
        "" => ".",
        parent => parent,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gnu_parallels_other_placeholders_are_noticed() {
        for word in ["{#}", "{%}", "{1}", "{-1}", "{2/.}", "{= s/a/b/ =}", "{1= $_++ =}"] {
            assert_eq!(foreign(&format!("{{}}-{word}.log")), Some(word));
        }
        for word in ["{}", "{/.}", "${1}", "${#}", "{-}", "{=}", "{1,2}", "{1", "{print $1}"] {
            assert_eq!(foreign(word), None);
        }
    }

    #[test]
    fn the_parts_are_those_that_gnu_parallel_prints() {
        for (id, expected) in [
            ("a/b.c/d.tar.gz", "a/b.c/d.tar|d.tar.gz|a/b.c|d.tar"),
            ("a.b/c", "a.b/c|c|a.b|c"),
            ("a", "a|a|.|a"),
            (".rc", "|.rc|.|"),
            ("a.", "a|a.|.|a"),
            ("/a.x", "/a|a.x|/|a"),
            ("a//b/", "a//b/||a|"),
            ("/", "/||/|"),
        ] {
            let parts = all_in("{.}{/}{//}{/.}{x}{report}").filter_map(|part| part.part_of(id));
            assert_eq!(Vec::from_iter(parts).join("|"), expected);
        }
    }
}
