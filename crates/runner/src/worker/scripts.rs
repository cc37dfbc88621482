//! A best effort to refuse a command that would run an id as code. It knows common programs only.

use std::ffi::OsString;
use std::path::Path;

use makespan_core::model::{Invalid, invalid};

use super::placeholder::{is_only_id, takes_id};

const SHELLS: [&str; 9] = ["sh", "bash", "dash", "zsh", "ksh", "ash", "mksh", "csh", "tcsh"];
/// These make one script of all their arguments.
const JOINERS: [&str; 6] = ["ssh", "cmd", "powershell", "pwsh", "watch", "parallel"];
/// These run the first argument that is not their own.
const WRAPPERS: [&str; 13] = [
    "env", "timeout", "nice", "ionice", "nohup", "sudo", "time", "stdbuf", "setsid", "taskset",
    "chronic", "xvfb-run", "flock",
];
const LONG_SCRIPT_OPTIONS: [&str; 6] = ["eval", "print", "command", "run", "call", "split-string"];
const LONG_VALUE_OPTIONS: [&str; 6] = ["require", "import", "loader", "rcfile", "timeout", "wait"];

/// How a program that takes a script reads its arguments. Options are given by their letters.
struct Syntax {
    script_options: &'static str,
    /// The value is the rest of the argument, or else the next one.
    value_options: &'static str,
    /// The value is the rest of the argument, if any.
    suffix_options: &'static str,
    /// How many plain arguments may come before the script's option.
    operands: usize,
}

fn syntax_of(program: &str) -> Option<Syntax> {
    let (script_options, value_options, suffix_options, operands) = match program {
        _ if SHELLS.contains(&program) => ("c", "oO", "", 0),
        "python" | "pypy" => ("c", "WX", "m", 0),
        "perl" => ("eE", "I", "MmxiFCdDV", 0),
        "ruby" => ("e", "IrCE", "xiFKW", 0),
        "node" | "bun" => ("ep", "rC", "", 0),
        "php" => ("rBRE", "dc", "f", 0),
        "lua" => ("e", "l", "", 0),
        "Rscript" | "osascript" => ("e", "", "", 0),
        "fish" | "npx" => ("c", "p", "", 0),
        "flock" => ("c", "wE", "", 1),
        "su" | "runuser" | "sg" | "script" => ("c", "sgGu", "", 1),
        "env" => ("S", "uC", "", 0),
        "nix-shell" => ("", "", "", usize::MAX),
        _ => return None,
    };
    Some(Syntax { script_options, value_options, suffix_options, operands })
}

pub(super) fn check(words: &[OsString]) -> Result<(), Invalid> {
    let words = Vec::from_iter(words.iter().map(|word| word.to_string_lossy().into_owned()));
    let program = first_real_program(&words);
    let runs_a_file = words.iter().any(|word| word.eq_ignore_ascii_case("-file"));
    if JOINERS.contains(&program) && !runs_a_file {
        return Err(runs_as_code(program));
    }
    // Any word may be a program, after a wrapper that we do not know.
    for (at, word) in words.iter().enumerate() {
        if let Some(syntax) = syntax_of(program_name(word)) {
            check_arguments(program_name(word), &syntax, &words[at + 1..])?;
        }
    }
    Ok(())
}

/// `python` for `/usr/bin/python3.11`.
fn program_name(word: &str) -> &str {
    let file = Path::new(word).file_name().and_then(|name| name.to_str()).unwrap_or_default();
    file.trim_end_matches(".exe").trim_end_matches(|c: char| c.is_ascii_digit() || c == '.')
}

fn first_real_program(words: &[String]) -> &str {
    let mut operands = 0;
    for word in words {
        let name = program_name(word);
        let is_wrappers_own =
            word.starts_with(|c: char| c == '-' || c.is_ascii_digit()) || word.contains('=');
        if WRAPPERS.contains(&name) {
            operands = usize::from(name == "flock");
        } else if !is_wrappers_own && std::mem::take(&mut operands) == 0 {
            return name;
        }
    }
    ""
}

fn check_arguments(program: &str, syntax: &Syntax, arguments: &[String]) -> Result<(), Invalid> {
    let is_shell = SHELLS.contains(&program);
    let mut script_follows = false;
    let mut operands = 0;
    let mut arguments = arguments.iter().peekable();
    while let Some(argument) = arguments.next() {
        // A shell takes its options in one word, as in `-ceo pipefail`.
        let kind = kind_of(argument, syntax);
        if is_shell && matches!(kind, Kind::Script(rest) if rest.ends_with('o')) {
            arguments.next();
        }
        match kind {
            Kind::Script(script) if takes_id(script) => return Err(runs_as_code(program)),
            Kind::Script(script) => script_follows |= script.is_empty() || is_shell,
            Kind::ValueFollows => _ = arguments.next(),
            Kind::Last => return Ok(()),
            Kind::Flag => {}
            Kind::Plain if !script_follows && operands == syntax.operands => return Ok(()),
            Kind::Plain if !script_follows => operands += 1,
            Kind::Plain if takes_id(argument) => return Err(runs_as_code(program)),
            Kind::Plain if !is_shell => script_follows = false,
            Kind::Plain
                if arguments.peek().is_some_and(|next| is_only_id(next))
                    && !argument.contains("$0") =>
            {
                return Err(invalid!(
                    "{program} takes the argument after its script for the script's own name, so the \
                     first id would be lost. Put a name there: {program} -c './test \"$@\"' {program} {{}}"
                ));
            }
            Kind::Plain => return Ok(()),
        }
    }
    Ok(())
}

enum Kind<'a> {
    /// With the script, or with nothing if that follows.
    Script(&'a str),
    ValueFollows,
    /// What follows is another program's.
    Last,
    Flag,
    Plain,
}

fn kind_of<'a>(argument: &'a str, syntax: &Syntax) -> Kind<'a> {
    if let Some(long) = argument.strip_prefix("--") {
        let (name, value) = long.split_once('=').unwrap_or((long, ""));
        return match name {
            _ if LONG_SCRIPT_OPTIONS.contains(&name) => Kind::Script(value),
            _ if LONG_VALUE_OPTIONS.contains(&long) => Kind::ValueFollows,
            _ => Kind::Flag,
        };
    }
    let Some(letters) = argument.strip_prefix(['-', '+']) else { return Kind::Plain };
    for (at, letter) in letters.char_indices() {
        let rest = &letters[at + letter.len_utf8()..];
        if syntax.script_options.contains(letter) {
            // In `node -pe`, the script comes after both.
            let is_only_letters = rest.chars().all(|letter| syntax.script_options.contains(letter));
            return Kind::Script(if is_only_letters { "" } else { rest });
        }
        if syntax.value_options.contains(letter) {
            return if rest.is_empty() { Kind::ValueFollows } else { Kind::Flag };
        }
        if syntax.suffix_options == "m" && letter == 'm' {
            return Kind::Last;
        }
        if syntax.suffix_options.contains(letter) {
            return Kind::Flag;
        }
    }
    Kind::Flag
}

fn runs_as_code(program: &str) -> Invalid {
    invalid!(
        "{{}} would put an id into a script of {program}, which would run it as code. Pass it as \
         an argument: sh -c './test \"$@\"' sh {{}}"
    )
}
