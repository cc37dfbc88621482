//! A command line with `{}` for job ids. There is no shell, and an id stays one argument of plain
//! text: never an option, and never a part of a script.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::Command;

use makespan_core::model::{Invalid, invalid, quoted};

use super::placeholder::{self, is_only_id};

#[derive(Clone, Debug)]
pub struct Template {
    program: OsString,
    /// At least one takes an id.
    arguments: Vec<OsString>,
}

fn takes_id(word: &OsStr) -> bool {
    word.to_str().is_some_and(placeholder::takes_id)
}

impl Template {
    /// With `many`, one command takes several ids, so `{}` must be an argument of its own.
    pub fn new(words: &[OsString], many: bool) -> Result<Self, Invalid> {
        let (program, arguments) =
            words.split_first().ok_or_else(|| invalid!("expected a command after --"))?;
        if takes_id(program) {
            return Err(invalid!(
                "the command itself cannot be {{}}; write -- sh {{}} to run scripts"
            ));
        }
        let mut words = words.to_vec();
        if !arguments.iter().any(|argument| takes_id(argument)) {
            words.push("{}".into());
        }
        super::scripts::check(&words)?;
        let has_more = |word: &&OsString| takes_id(word) && !is_only_id(&word.to_string_lossy());
        if let Some(partly) = words.iter().find(has_more).filter(|_| many) {
            return Err(invalid!(
                "{}: {{}} stands for many ids here, so it must be an argument of its own",
                quoted(&partly.to_string_lossy())
            ));
        }
        Ok(Self { program: words.remove(0), arguments: words })
    }

    pub fn program(&self) -> Cow<'_, str> {
        self.program.to_string_lossy()
    }

    pub fn takes_report(&self) -> bool {
        self.arguments.iter().filter_map(|word| word.to_str()).any(placeholder::takes_report)
    }

    /// The placeholders that GNU parallel would fill, and that stay text here.
    pub fn foreign_placeholders(&self) -> impl Iterator<Item = &str> {
        self.arguments.iter().filter_map(|word| placeholder::foreign(word.to_str()?))
    }

    /// Refuses an id that the command would take for an option.
    pub fn check_id(&self, id: &str) -> Result<(), Invalid> {
        self.arguments.iter().try_for_each(|argument| filled(argument, id, None).map(drop))
    }

    pub fn command(&self, ids: &[&str], report: Option<&Path>) -> Result<Command, Invalid> {
        let mut command = Command::new(&self.program);
        for argument in &self.arguments {
            let ids = if takes_id(argument) { ids } else { &[""] };
            for id in ids {
                command.arg(filled(argument, id, report)?);
            }
        }
        Ok(command)
    }
}

/// In one pass, so that a placeholder inside an id stays text.
fn filled(argument: &OsStr, id: &str, report: Option<&Path>) -> Result<OsString, Invalid> {
    let Some(mut rest) = argument.to_str() else { return Ok(argument.into()) };
    let mut whole = OsString::new();
    while let Some((before, placeholder, after)) = placeholder::split(rest) {
        whole.push(before);
        match placeholder.part_of(id) {
            Some(part) if whole.is_empty() => whole.push(as_no_option(part, id)?),
            Some(part) => whole.push(part),
            None => whole.push(report.unwrap_or("{report}".as_ref())),
        }
        rest = after;
    }
    whole.push(rest);
    Ok(whole)
}

/// A part of an id, for the start of an argument.
fn as_no_option(part: &str, id: &str) -> Result<String, Invalid> {
    // pytest, javac and others read more arguments from the file `@name`.
    if !part.starts_with(['-', '@']) {
        return Ok(part.into());
    }
    let path = id.split("::").next().unwrap_or(id);
    if Path::new(path).exists() {
        return Ok(format!("./{part}"));
    }
    if part.starts_with('@') {
        return Ok(part.into());
    }
    let id = quoted(id);
    Err(invalid!("the id {id} would be taken for an option; if it is a path, begin it with ./"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Words are parted by `|`.
    fn line(words: &str, ids: &[&str]) -> Result<String, Invalid> {
        let words: Vec<OsString> = words.split('|').map(OsString::from).collect();
        let command = Template::new(&words, ids.len() > 1)?.command(ids, Some("r.xml".as_ref()))?;
        Ok(command.get_args().map(|word| word.to_str().unwrap()).collect::<Vec<_>>().join("|"))
    }

    #[test]
    fn ids_stay_whole_arguments() {
        for (words, ids, expected) in [
            ("t|-q", &["a b", "$(x)"][..], "-q|a b|$(x)"),
            ("t|{}|--out={report}", &["a", "{report}"], "a|{report}|--out=r.xml"),
            ("t|--in={}|out/{}.mp4", &["-x"], "--in=-x|out/-x.mp4"),
            ("sh|-c|t \"$@\"|sh|{}", &["a", "b"], "-c|t \"$@\"|sh|a|b"),
            ("python3|-m|pytest|-c|x.ini|{}", &["a"], "-m|pytest|-c|x.ini|a"),
            ("python3|-c|import sys|{}", &["a"], "-c|import sys|a"),
            ("ruby|-Itest|-rbundler/setup|{}", &["a"], "-Itest|-rbundler/setup|a"),
            ("perl|-MTest::More|-I|lib|{}", &["a"], "-MTest::More|-I|lib|a"),
            ("python3|-mcoverage|-c|{}", &["a"], "-mcoverage|-c|a"),
            ("flock|f|t|-c|{}", &["a"], "f|t|-c|a"),
            ("timeout|9|pytest|-k|ssh", &["a"], "9|pytest|-k|ssh|a"),
            ("t|{//}/out/{/.}.mp4|x{/}", &["{.}/-b.avi"], "{.}/out/-b.mp4|x-b.avi"),
            ("t|{.}", &["a.x", "b.x"], "a|b"),
        ] {
            assert_eq!(line(words, ids).unwrap(), expected);
        }
    }

    #[test]
    fn an_id_is_never_code_an_option_or_lost() {
        for (words, ids, message) in [
            ("sh|-c|t {}", &["a"][..], "as code"),
            ("sh|-c", &["a"], "as code"),
            ("env|A=1|/bin/bash|-euo|pipefail|-c|t '{}'", &["a"], "as code"),
            ("bash|-lc|{}", &["a"], "as code"),
            ("python3.11|-c|open('{}')", &["a"], "as code"),
            ("node|--eval=f('{}')", &["a"], "as code"),
            ("perl|-e|1;|-e|f('{}')", &["a"], "as code"),
            ("ssh|host|t", &["a"], "as code"),
            ("timeout|-k|5|60|ssh|host|t", &["a"], "as code"),
            ("flock|-w|5|f|-c|t {}", &["a"], "as code"),
            ("nice|su|user|-c|t {}", &["a"], "as code"),
            ("script|-qec|t {}|/dev/null", &["a"], "as code"),
            ("nix-shell|--run|t {}", &["a"], "as code"),
            ("env|-S|t {}", &["a"], "as code"),
            ("ruby|-I|lib|-we|f('{}')", &["a"], "as code"),
            ("node|--require|x|-e|f('{}')", &["a"], "as code"),
            ("sh|-c|t \"$@\"|{}", &["a", "b"], "would be lost"),
            ("t", &["a", "--collect-only"], "taken for an option"),
            ("t|--spec={}", &["a", "b"], "argument of its own"),
            ("{}", &["a"], "cannot be {}"),
            ("{.}", &["a"], "cannot be {}"),
            ("sh|-c|t {/.}", &["a"], "as code"),
            ("sh|-c|t $1|{//}", &["a"], "would be lost"),
            ("t|{/}", &["a/-rf"], "taken for an option"),
            ("t|{/}{}", &["-rf/"], "taken for an option"),
            ("t|{.}.x", &["a", "b"], "argument of its own"),
        ] {
            assert!(line(words, ids).unwrap_err().0.contains(message), "{words}");
        }
    }
}
