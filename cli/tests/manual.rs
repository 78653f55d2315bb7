//! The manual's commands, run as a reader would type them.
//!
//! In a `console` block, `$ ` starts a command and the lines after it are all that it prints; a last
//! line of `...` stands for any more. A block after `<!-- file: NAME -->` is saved under that name.

mod support;

use std::fs;
use std::process::Command;

use support::{Outcome, Sandbox, project};

/// A reader's plugin is built as a release, but need not be fast here. The crates share what they depend on.
fn with_quick_builds<'a>(shell: &'a mut Command, sandbox: &Sandbox) -> &'a mut Command {
    shell
        .env_remove("CARGO_TARGET_DIR")
        .env("CARGO_BUILD_BUILD_DIR", sandbox.path(".build"))
        .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")
}

fn follow(page: &str, sandbox: &Sandbox) {
    fs::remove_file(sandbox.path("sample.h5")).unwrap();
    let text = fs::read_to_string(project(page)).unwrap();
    let (pieces, mut commands): (Vec<&str>, _) = (text.split("```").collect(), 0);
    for pair in pieces.chunks_exact(2) {
        let (language, block) = pair[1].split_once('\n').unwrap();
        if let Some((_, name)) = pair[0]
            .strip_suffix(" -->\n")
            .and_then(|before| before.rsplit_once("<!-- file: "))
        {
            fs::create_dir_all(sandbox.path(name).with_file_name("")).unwrap();
            fs::write(sandbox.path(name), block).unwrap();
        }
        for step in format!("\n{block}")
            .split("\n$ ")
            .skip(1)
            .filter(|_| language == "console")
        {
            let (command, expected) = step.trim_end().split_once('\n').unwrap_or((step, ""));
            let mut shell = sandbox.command("sh");
            with_quick_builds(&mut shell, sandbox);
            let outcome =
                Outcome::of(shell.args(["-c", &format!("exec 2>&1; umask 22; {command}")]));
            let is_as_shown = expected
                .strip_suffix("...")
                .map_or(outcome.out.trim_end() == expected, |start| {
                    outcome.out.starts_with(start)
                });
            assert!(
                is_as_shown && (outcome.status == 2) == expected.contains("error"),
                "{page}: {command}\n{}",
                outcome.out
            );
            assert!(outcome.status <= 2, "{page}: {command}\n{}", outcome.out);
            commands += 1;
        }
    }
    assert!(commands > 0, "{page}");
}

#[test]
fn the_pages_on_searching() {
    for page in [
        "README.md",
        "docs/tutorial.md",
        "docs/commands.md",
        "docs/filters.md",
        "docs/index.md",
    ] {
        follow(page, &Sandbox::new());
    }
}

#[test]
fn the_pages_on_formats() {
    let of_each_format = fs::read_dir(project("docs/formats"))
        .unwrap()
        .map(|entry| format!("docs/formats/{}", entry.unwrap().file_name().display()));
    for page in [
        "docs/formats.md",
        "docs/domains.md",
        "docs/recipes.md",
        "docs/rows.md",
        "docs/tables.md",
    ]
    .map(String::from)
    .into_iter()
    .chain(of_each_format)
    {
        let sandbox = Sandbox::new();
        let folder = match page.rsplit('/').next() {
            Some("others.md" | "rows.md") => "reports",
            Some("zarr.md" | "archives.md" | "matlab5.md") => "stores",
            _ => "formats",
        };
        sandbox
            .run(&format!(r#"cp -R "$FILES"/{folder}/* ."#))
            .is(0, "");
        follow(&page, &sandbox);
    }
}

#[test]
fn the_page_on_rules_and_differences() {
    let sandbox = Sandbox::new();
    sandbox
        .run(r#"cp -R "$FILES"/formats/scans "$FILES"/reports/* ."#)
        .is(0, "");
    follow("docs/audit.md", &sandbox);
}

/// Scaffolds, builds and installs a plugin outside the workspace, for the unchanged program to use.
#[test]
fn the_plugin_guide() {
    let sandbox = Sandbox::new();
    follow("docs/plugins.md", &sandbox);
    for (written, kept) in [
        (
            "example-basename/src/lib.rs",
            "plugins/example-basename/src/lib.rs",
        ),
        ("lab/src/lib.rs", "plugins/example-lab/src/lib.rs"),
        ("lab/data/gains.csv", "plugins/example-lab/data/gains.csv"),
    ] {
        assert_eq!(
            fs::read_to_string(sandbox.path(written)).unwrap(),
            fs::read_to_string(project(kept)).unwrap()
        );
    }
    // The guide leaves this scaffold out.
    let script = "h5q plugin new fresh --kind convention && h5q plugin check fresh";
    let mut shell = sandbox.command("sh");
    let checked = Outcome::of(
        with_quick_builds(&mut shell, &sandbox).args(["-c", &format!("umask 22; {script}")]),
    );
    assert!(
        checked.out.contains("gain: 2 of 2 examples pass"),
        "{checked:?}"
    );
}
