//! Installing, upgrading, hiding, overwriting and removing plugins.

mod support;

use h5q_engine::Plugin;
use serde_json::Value;
use support::{Sandbox, library, project};

/// The version of the guide's plugins. The library `newer` has the name of one of them, and the SDK's higher version.
const OLDER: &str = env!("CARGO_PKG_VERSION");

/// Each plugin of this name, as `plugin list` has it.
fn listed(sandbox: &Sandbox, name: &str) -> Vec<Value> {
    let list: Value =
        serde_json::from_str(&sandbox.run("h5q plugin list --format json").out).unwrap();
    let plugins = list["plugins"].as_array().unwrap().iter();
    plugins
        .filter(|plugin| plugin["name"] == name)
        .cloned()
        .collect()
}

#[track_caller]
fn prints(sandbox: &Sandbox, script: &str, text: &str) {
    let outcome = sandbox.run(script);
    assert!(
        outcome.status == 0 && outcome.out.contains(text),
        "{outcome:?}"
    );
}

#[test]
fn only_a_plugin_that_passes_its_examples_is_installed() {
    let sandbox = Sandbox::new().with_plugins("new", &["probe"]);
    assert_eq!(
        sandbox
            .run("h5q plugin install new/libprobe.*")
            .says("matched, but should not")
            .status,
        2
    );
    assert!(listed(&sandbox, "probe").is_empty());
    for line in include_str!("../../engine/src/shipped_plugins.txt").lines() {
        let shipped = library(&format!("h5q_{}", line.split(' ').next().unwrap()));
        prints(
            &sandbox,
            &format!("h5q plugin check {}", shipped.display()),
            "examples pass",
        );
    }
}

#[test]
fn a_file_hides_a_shipped_plugin_until_it_is_removed() {
    let sandbox = Sandbox::new().with_plugins("new", &["h5q_units"]);
    sandbox
        .run("h5q plugin remove units")
        .is(2, "")
        .says("part of h5q");
    for _ in 0..2 {
        prints(
            &sandbox,
            "h5q plugin install new/*",
            &format!("hides units {OLDER} (shipped)"),
        );
    }
    let units = listed(&sandbox, "units");
    assert!(
        units.len() == 2 && units[0]["path"].as_str().unwrap().contains("/libunits."),
        "{units:?}"
    );
    assert!(
        units[0]["active"] == true && units[1]["active"] == false && units[1]["path"].is_null()
    );
    prints(
        &sandbox,
        "h5q plugin remove units",
        "(shipped) is now in use",
    );
    sandbox
        .run("h5q plugin remove nothing")
        .is(2, "")
        .says("there is no plugin nothing");
}

#[test]
fn an_install_says_what_it_replaces() {
    let sandbox = Sandbox::new()
        .with_plugins("old", &["h5q_example_basename"])
        .with_plugins("new", &["newer"]);
    prints(
        &sandbox,
        "h5q plugin install old/*",
        "replaces the operator $basename (built-in)",
    );
    prints(&sandbox, "h5q plugin install new/*", ": an upgrade to 1.");
    prints(
        &sandbox,
        "h5q plugin install old/*",
        &format!(": a downgrade to {OLDER}"),
    );
    assert_eq!(listed(&sandbox, "example-basename").len(), 1);

    prints(
        &sandbox,
        "h5q plugin install new/* --into plugins",
        "hides example-basename",
    );
    sandbox
        .run("h5q plugin install old/*")
        .says("it is not used, since example-basename 1.");
    prints(&sandbox, "h5q plugin remove example-basename", "removed");
    sandbox
        .run("h5q plugin remove example-basename")
        .is(2, "")
        .says("add --from");
}

#[test]
fn of_two_versions_in_a_folder_the_higher_wins() {
    // By name, the older one comes first.
    let sandbox = Sandbox::new().with_plugins("plugins", &["h5q_example_basename", "newer"]);
    let found = sandbox.run("h5q operators hasHelper");
    assert_eq!(
        found
            .says(&format!("plugin example-basename {OLDER} is not used"))
            .status,
        0
    );
    prints(
        &sandbox,
        "h5q plugin install plugins/libnewer.* --into plugins",
        "installed",
    );
    assert_eq!(sandbox.run("ls -A plugins").out.lines().count(), 1);
}

#[test]
fn the_data_folder_goes_with_the_plugin() {
    let sandbox = Sandbox::new().with_plugins("new", &["h5q_example_lab"]);
    assert_eq!(
        sandbox
            .run("h5q plugin install new/lib*")
            .says("new/lab.data/gains.csv")
            .status,
        2
    );
    let data = project("plugins/example-lab/data");
    prints(
        &sandbox,
        &format!(
            "cp -R {} new/lab.data; h5q plugin install new/lib*",
            data.display()
        ),
        "copied its data",
    );
    let gain = "h5q find '{}' sample.h5::/velocity --select '$max' --logical | cut -f 2";
    sandbox.run(gain).is(0, "2\n");
    prints(
        &sandbox,
        "echo tutorial,/velocity,10,m >> new/lab.data/gains.csv; h5q plugin install new/lib*; rm -r new",
        "replaces lab",
    );
    sandbox.run(gain).is(0, "20.0\n");
    let folder = listed(&sandbox, "lab")[0]["data"]
        .as_str()
        .unwrap()
        .replace("/lab.data", "");
    prints(&sandbox, "h5q plugin remove lab", "lab.data");
    sandbox.run(&format!("ls -A '{folder}'")).is(0, "");
}

#[test]
fn copying_over_a_loaded_plugin_does_no_harm() {
    // `newer` asks for its own folder, so it is copied in another way than `basename`.
    for (name, filter) in [
        ("basename", "{$name: {$basename: \"z\"}}"),
        ("newer", "{$size: 1, $name: {$not: {$hasHelper: 1}}}"),
    ] {
        let sandbox = Sandbox::new().with_plugins("plugins", &[name]);
        // The shell can open the pipe only once h5q does, and by then the plugin is loaded.
        let script = format!(
            "mkfifo list; h5q find '{filter}' --files-from list & exec 3> list; cp sample.h5 plugins/lib*; echo sample.h5 >&3; exec 3>&-; wait $!"
        );
        sandbox.run(&script).is(0, "sample.h5::/group2/z\n");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_plugin_finds_its_own_libraries_by_origin() {
    let sandbox = Sandbox::new().with_plugins("plugins", &["newer", "not_a_plugin"]);
    let find = "h5q find '{$name: {$hasHelper: 1}}' sample.h5::/velocity";
    sandbox
        .run(&format!("mv plugins/libnot* plugins/helper; {find}"))
        .is(0, "sample.h5::/velocity\n");
    sandbox.run("ls -A plugins").is(0, "helper\nlibnewer.so\n");
}

#[test]
fn loading_a_rebuilt_file_gives_the_new_code() {
    let sandbox = Sandbox::new().with_plugins("plugins", &["basename"]);
    let path = sandbox
        .path("plugins")
        .join(library("basename").file_name().unwrap());
    for (built, name) in [
        ("basename", "basename"),
        ("clash", "clash"),
        ("newer", "example-basename"),
        ("probe", "probe"),
    ] {
        std::fs::write(&path, std::fs::read(library(built)).unwrap()).unwrap();
        assert_eq!(Plugin::load(&path).unwrap().name(), name);
    }
}

#[test]
fn operators_are_listed_as_json() {
    let listed = Sandbox::new()
        .run("h5q operators maxStep --format json")
        .out;
    let step = &serde_json::from_str::<Value>(&listed).unwrap()["operators"][0];
    assert!(
        step["kind"] == "statistic"
            && step["unit"] == "difference"
            && step["examples"][0]["result"] == "18",
        "{listed}"
    );
}
