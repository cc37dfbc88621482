//! Cutting an id into parts, so that the spellings of one test come out alike.
//!
//! `./tests/shop.py::Cart::add[a]` and `tests.shop.Cart::add[a]` are both `tests`, `shop`, `Cart`,
//! `add`, `[a]`.

/// A class or module is named as its source file is, without one of these.
const SOURCE_ENDINGS: [&str; 8] =
    [".py", ".rb", ".java", ".kt", ".scala", ".groovy", ".cs", ".php"];

#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub text: &'a str,
    /// Whether running what comes before it runs this too. A file in a folder is no member: a Go
    /// package does not run the packages below it.
    pub is_member: bool,
}

pub(super) struct Spelling<'a> {
    pub parts: Vec<Part<'a>>,
    /// How many parts name the file or class.
    pub container: usize,
    /// How many of those are folders.
    pub folders: usize,
}

/// The file or class, the names of the test in it, and its parameters in brackets.
pub(super) fn sections(id: &str) -> (&str, Option<&str>, &str) {
    let is_parameters =
        |&at: &usize| at > 0 && id.ends_with(']') && !id[..at].ends_with([':', '/']);
    let start = id.match_indices('[').map(|(at, _)| at).find(is_parameters);
    let (rest, parameters) = id.split_at(start.unwrap_or(id.len()));
    match rest.split_once("::") {
        Some((container, names)) => (container, Some(names), parameters),
        None => (rest, None, parameters),
    }
}

pub(super) fn without_source_ending(path: &str) -> Option<&str> {
    SOURCE_ENDINGS.iter().find_map(|ending| path.strip_suffix(ending))
}

impl<'a> Spelling<'a> {
    pub fn of(id: &'a str) -> Self {
        let (container, names, parameters) = sections(id);
        let mut spelling = Self::of_container(container, names.is_some());
        spelling.push_names(names.unwrap_or_default(), parameters);
        spelling
    }

    /// A test by its source file and its name alone.
    pub fn in_file(file: &'a str, name: &'a str) -> Self {
        let mut spelling = Self::of_container(file, false);
        let start = name.find('[').filter(|&at| at > 0 && name.ends_with(']'));
        let (names, parameters) = name.split_at(start.unwrap_or(name.len()));
        spelling.push_names(names, parameters);
        spelling
    }

    pub fn is_within(&self, other: &Self) -> bool {
        let outer = &other.parts[..other.container];
        self.parts.len() >= outer.len()
            && self.parts.iter().zip(outer).all(|(own, outer)| own.text == outer.text)
    }

    fn of_container(container: &'a str, has_tests: bool) -> Self {
        let source = without_source_ending(container);
        let is_class = has_tests && source.is_none() && !container.contains(['/', '\\']);
        let mut parts = Vec::new();
        let mut folders = 0;
        for segment in source.unwrap_or(container).split(['/', '\\']) {
            if segment.is_empty() || segment == "." {
                continue;
            }
            folders = parts.len();
            for name in segment.split('.') {
                let mut nested = name.strip_suffix("()").unwrap_or(name).split(['$', '#']);
                parts.extend(nested.next().map(|text| Part { text, is_member: is_class }));
                parts.extend(nested.map(|text| Part { text, is_member: true }));
            }
        }
        Self { container: parts.len(), folders, parts }
    }

    fn push_names(&mut self, names: &'a str, parameters: &'a str) {
        let names = names.split("::").map(|name| name.strip_suffix("()").unwrap_or(name));
        let texts = names.chain([parameters]).filter(|text| !text.is_empty());
        self.parts.extend(texts.map(|text| Part { text, is_member: true }));
    }
}
