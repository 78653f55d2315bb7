//! Plugins as real library files.

mod support;

use support::{PROGRAM, SHIPPED, Sandbox, library};

const SAME_UNIT: &str = "h5q find '{units: {$sameUnit: \"meter\"}}' sample.h5";
const FOUND: &str = "sample.h5::/group2/z\n";

#[test]
fn each_faulty_file_is_one_warning_and_the_others_load() {
    let mut faults = vec![
        ("not_a_plugin", "no h5q plugin"),
        ("other_layout", "another ABI"),
        ("no_layout", "no type layout"),
    ];
    faults.extend(cfg!(target_os = "linux").then_some(("missing_symbol", "absent_function")));
    for (name, reason) in faults {
        let found = Sandbox::new()
            .with_plugins("plugins", &[name, "h5q_units"])
            .run(SAME_UNIT);
        assert_eq!(
            found
                .is(0, FOUND)
                .says(name)
                .says(reason)
                .err
                .lines()
                .count(),
            1
        );
    }
    let sandbox = Sandbox::new().with_plugins("plugins", &["h5q_units"]);
    sandbox.run(
        "cd plugins; umask 22; head -c 9000 lib* > cut.so; echo junk > junk.so; mkfifo fifo.so; touch README",
    );
    assert_eq!(
        sandbox
            .run(SAME_UNIT)
            .is(0, FOUND)
            .says("cut.so")
            .says("junk.so")
            .says("fifo.so")
            .err
            .lines()
            .count(),
        3
    );
    assert!(
        sandbox
            .run("h5q plugin list")
            .out
            .contains("junk.so: plugin not loaded")
    );
}

#[test]
fn what_any_user_may_write_is_refused() {
    for (path, what) in [("plugins", "folder"), ("plugins/*", "file")] {
        let refused = Sandbox::new()
            .with_plugins("plugins", &["h5q_units"])
            .run(&format!("chmod o+w {path}; {SAME_UNIT}"));
        refused
            .is(2, "")
            .says(&format!("the {what} is writable by any user"))
            .says("the units plugin provides it");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn folders_are_searched_in_order_and_never_the_current_one() {
    let folders = [
        "given",
        "plugins",
        ".local/share/h5q/plugins",
        "lib/h5q/plugins",
    ];
    let sandbox = folders
        .iter()
        .chain(&["."])
        .fold(Sandbox::new(), |sandbox, folder| {
            sandbox.with_plugins(folder, &["h5q_units"])
        });
    let listed = sandbox
        .run(&format!(
            "mkdir bin; cp {PROGRAM} bin; bin/h5q plugin list --plugin-dir given"
        ))
        .out;
    let rows: Vec<&str> = listed.lines().skip(1).collect();
    assert_eq!(rows.len(), folders.len(), "{listed}");
    for (index, (row, folder)) in rows.iter().zip(folders).enumerate() {
        assert!(
            row.contains(folder) && row.contains(if index == 0 { "$sameUnit" } else { "hidden" }),
            "{listed}"
        );
    }
    sandbox.run(&format!("{SAME_UNIT} --no-plugins")).is(2, "");
    sandbox
        .run(&format!("rm -r .local; H5Q_PLUGIN_PATH=: {SAME_UNIT}"))
        .is(2, "");
}

#[test]
fn only_a_declared_replacement_replaces() {
    let sandbox = Sandbox::new().with_plugins("plugins", &["clash", "h5q_example_basename"]);
    let found = sandbox.run("h5q find '{units: \"m\", $name: {$basename: \"z\"}}' sample.h5");
    found
        .is(0, FOUND)
        .says("$eq of plugin clash is not used")
        .says("checking \"/group2/z\"");
    assert!(
        sandbox
            .run("h5q operators basename")
            .out
            .contains("plugin example-basename")
    );
    sandbox
        .run("h5q find '{$name: {$basename: \"z\"}}' --without '$basename'")
        .is(2, "")
        .says("removed");
}

#[test]
fn an_operator_sees_the_object_and_its_faults_are_named() {
    let sandbox = Sandbox::new().with_plugins("plugins", &["probe"]);
    for (operand, place, seen) in [
        (
            "value",
            "sample.h5::/velocity",
            "/velocity $shape List([Int(3)])",
        ),
        (
            "attributes",
            "sample.h5::/group2/z",
            r#"("units", Text("m"))"#,
        ),
        ("$max", "sample.h5::/velocity", "Some(Int(2))"),
        ("blocks", "$FILES/values.h5::/scaled", "NaN"),
        ("blocks", "$FILES/missing_filter.h5::/odd", "40000"),
        (
            "panic",
            "sample.h5::/velocity",
            "sample.h5::/velocity: plugin probe, operator $reveal: panicked at",
        ),
        ("panic in a block", "sample.h5::/velocity", "on purpose"),
    ] {
        let failed = sandbox.run(&format!(
            "h5q find '{{$not: {{$shape: {{$reveal: \"{operand}\"}}}}}}' {place}"
        ));
        assert_eq!(
            failed
                .is(2, "")
                .says("plugin probe, operator $reveal")
                .says(seen)
                .err
                .lines()
                .count(),
            1
        );
    }
    sandbox
        .run("h5q find '{a: {$reveal: 1}}' absent.h5")
        .is(2, "")
        .says("a panic in bind");
    let everywhere = sandbox.run("h5q find '{$name: {$reveal: \"panic\"}}' . . .");
    assert_eq!(everywhere.says("on 7 more objects").err.lines().count(), 21);
}

#[test]
fn only_a_plugin_that_passes_its_examples_is_installed() {
    let sandbox = Sandbox::new().with_plugins("new", &["probe", "h5q_units"]);
    assert_eq!(
        sandbox
            .run("h5q plugin install new/libprobe.*")
            .says("matched, but should not")
            .status,
        2
    );
    for _ in 0..2 {
        assert_eq!(
            sandbox.run("h5q plugin install new/libh5q_units.*").status,
            0
        );
    }
    assert_eq!(sandbox.run("h5q plugin list").out.lines().count(), 2);
    sandbox.run(SAME_UNIT).is(0, FOUND);
    for name in SHIPPED.iter() {
        assert_eq!(
            sandbox
                .run(&format!("h5q plugin check {}", library(name).display()))
                .status,
            0
        );
    }
}

#[test]
fn bench_flags_sets_that_disagree() {
    let sandbox = Sandbox::new().with_plugins("mine", &["h5q_units", "h5q_example_basename"]);
    let queries = "# a comment\nunits=m\n{units: {$sameUnit: 'm'}}\n";
    std::fs::write(sandbox.path("queries"), queries).unwrap();
    let bench = "h5q bench --queries queries --set plain= --set mine=mine sample.h5 --runs 3";
    let report: serde_json::Value =
        serde_json::from_str(&sandbox.run(&format!("{bench} --format json")).out).unwrap();
    let both = &report["queries"][0];
    let one = &report["queries"][1]["sets"];
    assert!(
        both["agree"] == true && both["sets"][0]["ratio"] == 1.0 && both["sets"][1]["matches"] == 1,
        "{report:#}"
    );
    assert!(
        one[0]["error"].is_string() && one[1]["operators"][0]["calls"] == 6,
        "{report:#}"
    );

    let sandbox = sandbox.with_plugins("mine", &["probe"]);
    std::fs::write(sandbox.path("queries"), "{units: {$approx: 1}}").unwrap();
    assert!(sandbox.run(bench).says("DISAGREE").out.contains("DISAGREE"));
}
