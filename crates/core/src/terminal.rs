//! Keeping users' text from acting on a terminal or a log.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::io::{self, Write};

/// Whether it acts on a terminal, or turns around the text that follows it.
pub fn is_unsafe(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

/// With every unsafe character spelled out, line ends included, and the marks too by which CI
/// systems find commands in a log.
pub fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    let indent = text.len() - text.trim_start().len();
    for (at, character) in text.char_indices() {
        let rest = &text[at..];
        if is_unsafe(character) {
            line.extend(character.escape_default());
        } else if is_ci_command(rest) || at == indent && rest.starts_with("::") {
            line.extend(character.escape_unicode());
        } else {
            line.push(character);
        }
    }
    line
}

/// As one word of a shell's command line. It is safe to print, and to paste into bash or zsh.
pub fn shell_word(word: impl AsRef<OsStr>) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_-+=:,./@%".contains(letter);
    if let Some(text) = word.as_ref().to_str() {
        // zsh takes `=name` for the path of a program.
        if !text.is_empty() && !text.starts_with('=') && text.chars().all(is_plain) {
            return text.into();
        }
        if one_line(text) == text {
            return format!("'{}'", text.replace('\'', r"'\''"));
        }
    }
    let spelled = |&byte: &u8| {
        if is_plain(byte.into()) { char::from(byte).into() } else { format!("\\x{byte:02x}") }
    };
    format!("$'{}'", String::from_iter(word.as_ref().as_encoded_bytes().iter().map(spelled)))
}

/// GitHub's `##[error]`, Azure's `##vso[…]` and TeamCity's count anywhere in a line.
fn is_ci_command(text: &str) -> bool {
    ["##[", "##vso[", "##teamcity["].iter().any(|mark| text.starts_with(mark))
}

/// Spells out the unsafe characters, except line feeds and tabs. It uses JSON's form, so that JSON
/// stays valid.
pub fn spelled_out(text: &str) -> Cow<'_, str> {
    let must_be_spelled =
        |character: char| is_unsafe(character) && !matches!(character, '\n' | '\t');
    if !text.contains(must_be_spelled) {
        return text.into();
    }
    let spelled = |character: char| match must_be_spelled(character) {
        true => format!("\\u{:04x}", u32::from(character)),
        false => character.into(),
    };
    text.chars().map(spelled).collect()
}

/// Writes UTF-8 text [`spelled_out`].
pub struct Escaping<W> {
    output: W,
    /// A write may end inside a character.
    unfinished: Vec<u8>,
}

impl<W: Write> Escaping<W> {
    pub fn new(output: W) -> Self {
        Self { output, unfinished: Vec::new() }
    }
}

impl<W: Write> Write for Escaping<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unfinished.extend(bytes);
        let rest = self.unfinished.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
        let whole = Vec::from_iter(self.unfinished.drain(..self.unfinished.len() - rest));
        self.output.write_all(spelled_out(&String::from_utf8_lossy(&whole)).as_bytes())?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_are_spelled_out_wherever_a_write_ends() {
        let mut terminal = Escaping::new(Vec::new());
        for byte in "a\u{1b}[31m\u{9b}£\u{202e}\r\n".bytes() {
            terminal.write_all(&[byte]).unwrap();
        }
        assert_eq!(terminal.output, "a\\u001b[31m\\u009b£\\u202e\\u000d\n".as_bytes());
        assert_eq!(one_line("a\n\u{1b}é\u{202e}"), "a\\n\\u{1b}é\\u{202e}");
        assert_eq!(one_line("ok ###[error]x a::b #1"), "ok #\\u{23}#[error]x a::b #1");
        assert_eq!(
            ["a.b", "", "it's $x", "a\n"].map(shell_word),
            ["a.b", "''", r"'it'\''s $x'", r"$'a\x0a'"]
        );
        assert_eq!(one_line(" ::error::x"), " \\u{3a}:error::x");
    }
}
