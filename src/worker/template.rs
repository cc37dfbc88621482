//! A command line with `{}` for job ids. There is no shell, and an id stays one argument of plain
//! text: never an option, and never a part of a script.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::Command;

use crate::model::{Invalid, invalid, quoted};

const IDS: &str = "{}";
const REPORT: &str = "{report}";
const SHELLS: [&str; 9] = ["sh", "bash", "dash", "zsh", "ksh", "ash", "mksh", "csh", "tcsh"];
/// Other programs that run an argument as code, and the letters of the options that say so.
const INTERPRETERS: [(&str, &str); 10] = [
    ("python", "c"),
    ("pypy", "c"),
    ("perl", "eE"),
    ("ruby", "e"),
    ("node", "ep"),
    ("php", "r"),
    ("lua", "e"),
    ("Rscript", "e"),
    ("fish", "c"),
    ("su", "c"),
];
/// These make one script of all their arguments.
const JOINERS: [&str; 4] = ["ssh", "cmd", "powershell", "pwsh"];

#[derive(Clone, Debug)]
pub(crate) struct Template {
    program: OsString,
    /// At least one holds `{}`.
    arguments: Vec<OsString>,
}

fn holds(argument: &OsStr, placeholder: &str) -> bool {
    argument.to_str().is_some_and(|text| text.contains(placeholder))
}

impl Template {
    /// With `many`, one command takes several ids, so `{}` must be an argument of its own.
    pub fn new(words: &[OsString], many: bool) -> Result<Self, Invalid> {
        let (program, arguments) =
            words.split_first().ok_or_else(|| invalid!("expected a command after --"))?;
        if holds(program, IDS) {
            return Err(invalid!(
                "the command itself cannot be {{}}; write -- sh {{}} to run scripts"
            ));
        }
        let mut words = words.to_vec();
        if !arguments.iter().any(|argument| holds(argument, IDS)) {
            words.push(IDS.into());
        }
        (0..words.len()).try_for_each(|at| check_scripts(&words[at..], at == 0))?;
        if let Some(partly) = words.iter().find(|word| many && *word != IDS && holds(word, IDS)) {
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
        self.arguments.iter().any(|argument| holds(argument, REPORT))
    }

    /// Refuses an id that the command would take for an option.
    pub fn check_id(&self, id: &str) -> Result<(), Invalid> {
        self.arguments.iter().try_for_each(|argument| filled(argument, id, None).map(drop))
    }

    pub fn command(&self, ids: &[&str], report: Option<&Path>) -> Result<Command, Invalid> {
        let mut command = Command::new(&self.program);
        for argument in &self.arguments {
            let ids = if holds(argument, IDS) { ids } else { &[""] };
            for id in ids {
                command.arg(filled(argument, id, report)?);
            }
        }
        Ok(command)
    }
}

/// In one pass, so that a placeholder inside an id stays text.
fn filled(argument: &OsStr, id: &str, report: Option<&Path>) -> Result<OsString, Invalid> {
    let Some(text) = argument.to_str() else { return Ok(argument.into()) };
    let mut whole = OsString::new();
    if text.starts_with(IDS) && id.starts_with(['-', '@']) {
        // pytest, javac and others read more arguments from the file `@name`.
        let path = id.split("::").next().unwrap_or(id);
        if id.starts_with('-') && !Path::new(path).exists() {
            return Err(invalid!(
                "the id {} would be taken for an option; if it is a path, begin it with ./",
                quoted(id)
            ));
        }
        if Path::new(path).exists() {
            whole.push("./");
        }
    }
    for (at, between_ids) in text.split(IDS).enumerate() {
        if at > 0 {
            whole.push(id);
        }
        for (at, piece) in between_ids.split(REPORT).enumerate() {
            if at > 0 {
                whole.push(report.map_or(REPORT.as_ref(), Path::as_os_str));
            }
            whole.push(piece);
        }
    }
    Ok(whole)
}

/// Looks at `words[0]` as a program. It may follow a wrapper such as `env` or `timeout 60`.
fn check_scripts(words: &[OsString], is_first: bool) -> Result<(), Invalid> {
    let file = Path::new(&words[0]).file_name().and_then(OsStr::to_str).unwrap_or_default();
    let name =
        file.trim_end_matches(".exe").trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let arguments: Vec<Cow<str>> = words[1..].iter().map(|word| word.to_string_lossy()).collect();
    let unsafe_form = || {
        invalid!(
            "{{}} would put an id into a script of {name}, which would run it as code. Pass it as \
             an argument: sh -c './test \"$@\"' sh {{}}"
        )
    };
    let runs_a_file = arguments.iter().any(|argument| argument.eq_ignore_ascii_case("-file"));
    if is_first && JOINERS.contains(&name) && !runs_a_file {
        return Err(unsafe_form());
    }
    let is_shell = SHELLS.contains(&name);
    let letters =
        INTERPRETERS.iter().find(|(known, _)| *known == name).map(|(_, letters)| *letters);
    let Some(letters) = letters.or(is_shell.then_some("c")) else { return Ok(()) };
    let (mut script_follows, mut value_follows) = (false, false);
    for (at, argument) in arguments.iter().enumerate() {
        if std::mem::take(&mut value_follows) {
            continue;
        }
        if let Some(long) = argument.strip_prefix("--") {
            let is_script = ["eval", "print", "command"].iter().any(|name| long.starts_with(name));
            if is_script && long.contains(IDS) {
                return Err(unsafe_form());
            }
            script_follows |= is_script && !long.contains('=');
        } else if let Some(options) = argument.strip_prefix(['-', '+']) {
            let end = options.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(options.len());
            let is_script = options[..end].contains(|letter| letters.contains(letter));
            if is_script && options.contains(IDS) {
                return Err(unsafe_form());
            }
            script_follows |= is_script && end == options.len();
            value_follows = is_shell && options.ends_with(['o', 'O'])
                || !is_shell && ["W", "X", "I", "r"].contains(&options) && !is_script;
        } else if !script_follows {
            return Ok(());
        } else if argument.contains(IDS) {
            return Err(unsafe_form());
        } else if is_shell
            && arguments.get(at + 1).is_some_and(|next| next == IDS)
            && !argument.contains("$0")
        {
            return Err(invalid!(
                "{name} takes the argument after its script for the script's own name, so the first \
                 id would be lost. Put a name there: {name} -c './test \"$@\"' {name} {{}}"
            ));
        } else if is_shell {
            return Ok(());
        } else {
            script_follows = false;
        }
    }
    Ok(())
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
            ("sh|-c|t \"$@\"|{}", &["a", "b"], "would be lost"),
            ("t", &["a", "--collect-only"], "taken for an option"),
            ("t|--spec={}", &["a", "b"], "argument of its own"),
            ("{}", &["a"], "cannot be {}"),
        ] {
            assert!(line(words, ids).unwrap_err().0.contains(message), "{words}");
        }
    }
}
