//! The transcripts in `tests/cases/`, each with the default reader and with both readers by name, on one and several threads.
//!
//! `$ h5q ...` is a command, run in `tests/files/`. The lines after it are its whole output, `? N` its exit status if
//! that is not 0, and `! TEXT` something that its standard error must hold. `cd DIR` moves the later commands to
//! `tests/files/DIR`, and a command may start with `NAME=VALUE` settings.

mod support;

use support::{Outcome, PROGRAM, Sandbox, fixture};

#[derive(Default)]
struct Case<'a> {
    command: &'a str,
    folder: &'a str,
    output: String,
    complaints: Vec<String>,
    status: i32,
}

fn parse(transcript: &str) -> Vec<Case<'_>> {
    let mut cases = Vec::new();
    let mut folder = "";
    for line in transcript
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        match (line.split_once(' '), cases.last_mut()) {
            (Some(("cd", name)), _) => folder = name,
            (Some(("$", command)), _) => cases.push(Case {
                command,
                folder,
                ..Case::default()
            }),
            (Some(("?", status)), Some(case)) => case.status = status.parse().unwrap(),
            (Some(("!", text)), Some(case)) => case.complaints.push(text.to_lowercase()),
            (_, case) => case.expect("output before any command").output += &format!("{line}\n"),
        }
    }
    cases
}

impl Case<'_> {
    /// The options that choose each reader which the case should work with.
    fn readers(&self) -> Vec<Vec<&'static str>> {
        if self.command.contains("--reader") {
            return vec![Vec::new()];
        }
        // libhdf5 refuses a file that a crashed writer left marked as open. Its older versions also refuse
        // the newest format, which the files in the subfolders have.
        let suits_libhdf5 = cfg!(feature = "libhdf5")
            && self.folder.is_empty()
            && !self.command.contains("unclosed.h5");
        let mut readers = vec![Vec::new(), vec!["--reader", "native"]];
        if suits_libhdf5 {
            readers.push(vec!["--reader", "libhdf5"]);
        }
        readers
    }

    fn check(&self, sandbox: &Sandbox, options: &[&str]) {
        let words = shlex::split(self.command).unwrap();
        let (settings, command) =
            words.split_at(words.iter().position(|word| word == "h5q").unwrap());
        let mut h5q = sandbox.command(PROGRAM);
        h5q.envs(
            settings
                .iter()
                .filter_map(|setting| setting.split_once('=')),
        );
        let outcome = Outcome::of(
            h5q.args(&command[1..])
                .args(options)
                .current_dir(fixture(self.folder)),
        );
        let complains = self
            .complaints
            .iter()
            .all(|text| outcome.err.to_lowercase().contains(text));
        let passes = outcome.status == self.status && outcome.out == self.output && complains;
        assert!(passes, "{} {options:?}: {outcome:#?}", self.command);
    }
}

fn check(transcript: &str) {
    let sandbox = Sandbox::new();
    for case in parse(transcript) {
        for reader in case.readers() {
            for threads in ["1", "4"] {
                case.check(&sandbox, &[&reader[..], &["-j", threads]].concat());
            }
        }
    }
}

#[test]
fn find() {
    check(include_str!("../../tests/cases/find.txt"));
}

#[test]
fn values() {
    check(include_str!("../../tests/cases/values.txt"));
}

#[test]
fn plugins() {
    check(include_str!("../../tests/cases/plugins.txt"));
}

#[test]
fn output() {
    check(include_str!("../../tests/cases/output.txt"));
}

#[test]
fn storage() {
    check(include_str!("../../tests/cases/storage.txt"));
}

#[test]
fn faults() {
    check(include_str!("../../tests/cases/faults.txt"));
}

#[test]
fn answers() {
    check(include_str!("../../tests/cases/answers.txt"));
}

#[test]
fn keys() {
    check(include_str!("../../tests/cases/keys.txt"));
}

#[test]
fn formats() {
    check(include_str!("../../tests/cases/formats.txt"));
}

#[test]
fn checks() {
    check(include_str!("../../tests/cases/checks.txt"));
}

#[test]
fn reports() {
    check(include_str!("../../tests/cases/reports.txt"));
}

#[test]
fn series() {
    check(include_str!("../../tests/cases/series.txt"));
}

#[test]
fn rows() {
    check(include_str!("../../tests/cases/rows.txt"));
}

#[test]
fn stores() {
    check(include_str!("../../tests/cases/stores.txt"));
}
