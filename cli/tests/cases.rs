//! The transcripts in `cases/`, each through both readers and on one and several threads.
//!
//! `$ h5q ...` is a command, run in `files/`. The lines after it are its whole output, `? N` its exit
//! status if that is not 0, and `! TEXT` something that its standard error must hold.

mod support;

use support::{Outcome, PROGRAM, SHIPPED, Sandbox, fixture};

fn check(transcript: &str) {
    let sandbox = Sandbox::new().with_plugins("plugins", &SHIPPED);
    let readers = if cfg!(feature = "libhdf5") { &["native", "libhdf5"][..] } else { &["native"] };
    for case in transcript.split("\n$ ").skip(1) {
        let (command, rest) = case.split_once('\n').unwrap_or((case, ""));
        let marked = |mark| rest.lines().filter_map(move |line| line.strip_prefix(mark));
        let status = marked("? ").next().map_or(0, |status| status.parse().unwrap());
        let is_output =
            |line: &&str| !line.is_empty() && !["#", "? ", "! "].iter().any(|it| line.starts_with(it));
        let output: String = rest.lines().filter(is_output).map(|line| format!("{line}\n")).collect();
        // libhdf5 refuses a file that a crashed writer left marked as open.
        for reader in readers.iter().filter(|&&it| it == "native" || !command.contains("unclosed.h5")) {
            for threads in ["1", "4"] {
                let mut h5q = sandbox.command(PROGRAM);
                h5q.args(&shlex::split(command).unwrap()[1..]).args(["--reader", reader, "-j", threads]);
                let outcome = Outcome::of(h5q.current_dir(fixture("")));
                let complains =
                    marked("! ").all(|text| outcome.err.to_lowercase().contains(&text.to_lowercase()));
                assert!(
                    outcome.status == status && outcome.out == output && complains,
                    "{command} ({reader}): {outcome:#?}"
                );
            }
        }
    }
}

#[test]
fn find() {
    check(include_str!("cases/find.txt"));
}

#[test]
fn values() {
    check(include_str!("cases/values.txt"));
}

#[test]
fn plugins() {
    check(include_str!("cases/plugins.txt"));
}

#[test]
fn output() {
    check(include_str!("cases/output.txt"));
}
