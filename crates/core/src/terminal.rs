//! Keeping users' text from acting on a terminal or a log.

use std::ffi::OsStr;
use std::io::{self, Write};

/// With every control character spelled out, line ends included, and the marks too by which CI
/// systems find commands in a log.
pub fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    let indent = text.len() - text.trim_start().len();
    for (at, character) in text.char_indices() {
        let rest = &text[at..];
        if character.is_control() {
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

/// Spells out the control characters in UTF-8 text, except line feeds and tabs. It uses JSON's
/// form, so that JSON stays valid.
pub struct Escaping<W> {
    output: W,
    /// The controls U+0080 to U+009F begin with this byte, and a write may end after it.
    after_c2: bool,
}

impl<W: Write> Escaping<W> {
    pub fn new(output: W) -> Self {
        Self { output, after_c2: false }
    }
}

impl<W: Write> Write for Escaping<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut shown = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            match (std::mem::replace(&mut self.after_c2, byte == 0xc2), byte) {
                (_, 0xc2) => {}
                (false, b'\n' | b'\t') => shown.push(byte),
                (true, 0x80..=0x9f) | (_, ..0x20 | 0x7f) => write!(shown, "\\u{byte:04x}")?,
                (true, _) => shown.extend([0xc2, byte]),
                (false, _) => shown.push(byte),
            }
        }
        self.output.write_all(&shown).map(|()| bytes.len())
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
        for byte in "a\u{1b}[31m\u{9b}£\r\n".bytes() {
            terminal.write_all(&[byte]).unwrap();
        }
        assert_eq!(terminal.output, "a\\u001b[31m\\u009b£\\u000d\n".as_bytes());
        assert_eq!(one_line("a\n\u{1b}é"), "a\\n\\u{1b}é");
        assert_eq!(one_line("ok ###[error]x a::b #1"), "ok #\\u{23}#[error]x a::b #1");
        assert_eq!(
            ["a.b", "", "it's $x", "a\n"].map(shell_word),
            ["a.b", "''", r"'it'\''s $x'", r"$'a\x0a'"]
        );
        assert_eq!(one_line(" ::error::x"), " \\u{3a}:error::x");
    }
}
