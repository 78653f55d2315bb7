//! Plugins as real library files: which are loaded, and what their operators see.

mod support;

use support::{PROGRAM, Sandbox};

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
            .is(0, FOUND)
            .says(&format!("the {what} is writable by any user"));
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
    let rows: Vec<&str> = listed
        .lines()
        .filter(|row| row.starts_with("units"))
        .collect();
    assert_eq!(rows.len(), folders.len() + 1, "{listed}");
    for (index, (row, folder)) in rows
        .iter()
        .zip(folders.iter().chain(&["shipped"]))
        .enumerate()
    {
        assert!(
            row.contains(folder) && row.contains(if index == 0 { "$sameUnit" } else { "hidden" }),
            "{listed}"
        );
    }
    sandbox
        .run(&format!("{SAME_UNIT} --no-plugins"))
        .is(2, "")
        .says("the units plugin provides it");
    let listed = sandbox
        .run("rm -r .local; H5Q_PLUGIN_PATH=: h5q plugin list")
        .out;
    assert!(
        listed.lines().skip(1).all(|row| row.contains("shipped")),
        "{listed}"
    );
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

const LARGE: &str = "$FILES/reports/spread.h5::/ticks";

fn with_blocks() -> Sandbox {
    Sandbox::new().with_plugins("plugins", &["blocks"])
}

#[test]
fn an_operator_takes_a_large_dataset_in_blocks() {
    let sandbox = with_blocks();
    let count = |rest: &str| sandbox.run(&format!("h5q find {rest} {LARGE} --count"));
    count(r#"'{$value: {$above: 0}}'"#).is(0, "1\n");
    count(r#"'{$value: {$above: 1e19}}'"#).is(1, "0\n");
    count(r#"'{$value: {$above: 0}}' --plugin-option blocks.mode=short"#)
        .says("answers for a block of");
    sandbox
        .run(&format!(
            "h5q rows '{{}}' {LARGE} --where '{{value: {{$above: 0}}}}' --count"
        ))
        .is(0, "20000\n");
    sandbox
        .run("h5q find '{$value: {$above: 0}}' sample.h5::/velocity")
        .says("one number, and the median Some(Float(");
}

#[test]
fn a_function_can_pass_its_unit_on() {
    let sandbox = with_blocks();
    let keys = "$max|doubled|to(K),$value|span|to(K),$maxStep|doubled|to(K),../warm|span|to(K),../*@$max|span|to(K),$count|to(K)";
    let read = sandbox.run(&format!(
        "cd $FILES/reports; h5q find '{{}}' spread.h5::/warm --select '{keys}'"
    ));
    read.is(0, "spread.h5::/warm\t319.15\t1.0\t6.0\t1.0\t\t\n");
}

#[test]
fn a_statistic_that_fails_has_no_result() {
    let sandbox = with_blocks();
    for (mode, place, cause) in [
        (
            "panic in work",
            "sample.h5::/velocity",
            "statistic $count: panicked at",
        ),
        ("panic in merge", "sample.h5::/velocity", "on purpose"),
        ("panic in a block", "sample.h5::/velocity", "on purpose"),
        ("late settings", "sample.h5::/velocity", "only in bind"),
        ("", "$FILES/missing_filter.h5::/odd", "40000"),
    ] {
        let failed = sandbox.run(&format!(
            "h5q find '$count>=0 or not $count' {place} --plugin-option 'blocks.mode={mode}'"
        ));
        assert!(
            failed
                .is(2, "")
                .says(cause)
                .err
                .lines()
                .all(|line| line.starts_with("h5q: error")),
            "{failed:?}"
        );
    }
}

#[test]
fn an_option_needs_a_plugin_that_lists_it() {
    for (option, cause) in [
        ("blocks.mood=1", "has no option mood; it has mode"),
        ("block.mode=1", "no plugin called block"),
        ("mode=1", "write PLUGIN.KEY"),
        ("blocks.mode", "PLUGIN.KEY=VALUE"),
    ] {
        with_blocks()
            .run(&format!(
                "h5q find units sample.h5 --plugin-option {option}"
            ))
            .is(2, "")
            .says(cause);
    }
}

#[test]
fn a_convention_applies_to_the_logical_view_and_to_amounts() {
    let sandbox = with_blocks();
    let run = |mode: &str, rest: &str| {
        sandbox.run(&format!("h5q {rest} --plugin-option 'blocks.mode={mode}'"))
    };
    let select = |mode, keys: &str, view: &str| {
        run(
            mode,
            &format!("find '{{}}' sample.h5::/velocity --select '{keys}' {view}"),
        )
    };
    let line = |cells: &str| format!("sample.h5::/velocity\t{cells}\n");

    select("scale", "$max,$max|to(m/s)", "")
        .is(0, &line("2\t21.0"))
        .says("the convention everything");
    select("scale", "$max,$max|to(m/s)", "--raw").is(0, &line("2\t2.0"));
    select("scale", "$max", "--logical --without everything").is(0, &line("2"));
    let once = select("scale", "$max,$median,$value.2", "--logical");
    assert_eq!(
        once.is(0, &line("21.0\t11.0\t-9.0")).err,
        "asked about /velocity\n"
    );
    run("scale", "get sample.h5::/group2/z --logical").is(0, "55.0\n");
    run(
        "scale",
        "rows '{}' sample.h5::/velocity --where 'value>20' --count",
    )
    .is(0, "1\n");
    assert!(
        run("scale", "find '$max' --explain")
            .out
            .contains("convention everything (plugin blocks")
    );

    select("unit", "$max|to(m)", "").is(0, &line("2000.0"));
    select("own values", "$max", "--logical").is(0, &line("1"));
    select("fail", "$max", "").is(0, &line("2"));
    run("fail", "find 'not $max>5' sample.h5::/velocity --logical")
        .is(2, "")
        .says("convention everything: on purpose");
    select("nan", "$max", "--logical").says("NaN as a scale");
    select("text", "$value", "--logical").says("8-bit integers, and not int64");
}

#[test]
fn a_convention_comes_before_the_built_in_ones() {
    let sandbox = with_blocks();
    let read = |options: &str| {
        sandbox.run(&format!(
            "h5q get $FILES/values.h5::/scaled {options} 2>/dev/null | xargs"
        ))
    };
    read("--raw").is(0, "10 20 -999\n");
    // The scale and the offset are replaced, and the fill value still applies.
    read("--logical --plugin-option blocks.mode=scale").is(0, "101.0 201.0 NaN\n");

    let text = "cd $FILES/reports; h5q grep HAADF microscope.h5 --logical --plugin-option blocks.mode=text --filter '$dtype=uint8' | wc -l";
    assert_eq!(sandbox.run(text).out.trim(), "1");
}

#[test]
fn an_index_serves_no_statistic_that_a_convention_changes() {
    let sandbox = with_blocks();
    sandbox.run("h5q index update index sample.h5 --statistics --logical");
    for (mode, greatest) in [("scale", "21.0"), ("none", "2")] {
        for how in ["--index index", "--index index --snapshot"] {
            let find = format!(
                "h5q find '$name=/velocity' --select '$max' --logical {how} --plugin-option blocks.mode={mode}"
            );
            sandbox
                .run(&format!("{find} | cut -f 2"))
                .is(0, &format!("{greatest}\n"));
        }
    }
}
