//! Looking for a part of an id.

#[derive(Clone, Default)]
pub struct Search {
    /// In lower case if that is ignored.
    part: String,
    ignores_case: bool,
    /// Whether the part must be the whole id.
    is_exact: bool,
}

impl Search {
    pub fn new(part: &str, ignores_case: bool, is_exact: bool) -> Self {
        let part = if ignores_case { part.to_lowercase() } else { part.into() };
        Self { part, ignores_case, is_exact }
    }

    pub fn part(&self) -> &str {
        &self.part
    }

    pub fn ignores_case(&self) -> bool {
        self.ignores_case
    }

    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    pub fn finds(&self, text: &str) -> bool {
        let finds =
            |text: &str| if self.is_exact { text == self.part } else { text.contains(&self.part) };
        if self.ignores_case { finds(&text.to_lowercase()) } else { finds(text) }
    }
}
