//! What `makespan work` shares with GNU parallel and xargs.
#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::process::Command;

use crate::support::process::{Process, fails};
use crate::support::*;
use crate::work::Folder;

fn printed(mut command: Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn ids_may_end_in_nul_and_neither_form_passes_for_the_other() {
    let script = r#"printf '<%s>' "$1""#;
    let folder = Folder::with_list("a\nb\0 \0c\r\0\n");
    let shown = printed(folder.work("list -0 -j 1", script));
    let mut ids = Vec::from_iter(shown.split_inclusive('>'));
    ids.sort();
    assert_eq!(ids, ["< >", "<a\nb>", "<c\r>"]);
    fails(&mut Folder::with_list("a\0b\0").work("list", script), "has -0");
    fails(&mut Folder::with_list("a\nb\n").work("list -0", script), "the list has lines");
}
