//! Looking for a part of an id.

#[derive(Clone, Default)]
pub struct Search {
    /// In lower case if that is ignored.
    part: String,
    ignores_case: bool,
}

impl Search {
    pub fn new(part: &str, ignores_case: bool) -> Self {
        Self { part: if ignores_case { part.to_lowercase() } else { part.into() }, ignores_case }
    }

    pub fn part(&self) -> &str {
        &self.part
    }

    pub fn ignores_case(&self) -> bool {
        self.ignores_case
    }

    pub fn finds(&self, text: &str) -> bool {
        if self.ignores_case {
            text.to_lowercase().contains(&self.part)
        } else {
            text.contains(&self.part)
        }
    }
}
