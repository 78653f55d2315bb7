//! Folders, names, lists and pipes as they really are.

mod support;

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use support::{Outcome, PROGRAM, Sandbox};

#[test]
fn loops_pipes_and_sockets_are_passed_over() {
    let sandbox = Sandbox::new();
    let _socket = std::os::unix::net::UnixListener::bind(sandbox.path("socket.h5")).unwrap();
    let found = sandbox.run("ln -s . loop; ln -s self self; mkfifo fifo.h5; h5q find project");
    found
        .is(0, "./sample.h5::/\n")
        .says("self: broken symbolic link");
    sandbox
        .run("h5q find project fifo.h5 sample.h5")
        .is(2, "sample.h5::/\n")
        .says("fifo.h5: not an HDF5 file");
}

#[test]
fn an_unreadable_entry_is_an_error_and_the_rest_is_searched() {
    // Root reads whatever the permissions say, but nobody can open a path this long.
    let script = "n=$(printf %0200d 0); mkdir d; for i in $(seq 25); do mkdir e; mv d e/$n; mv e d; done; h5q find project";
    Sandbox::new()
        .run(script)
        .is(2, "./sample.h5::/\n")
        .says("too long");
}

#[test]
fn other_data_formats_get_one_warning() {
    let found =
        Sandbox::new().run(r"printf '\016\003\023\001' > a.hdf; cp a.hdf b.hdf; h5q find project");
    assert_eq!(
        found
            .is(0, "./sample.h5::/\n")
            .says("2 x HDF4")
            .err
            .lines()
            .count(),
        1
    );
}

#[test]
fn odd_file_names_are_one_line_each_and_can_be_passed_back() {
    let sandbox = Sandbox::new();
    let names: &[&[u8]] = &[
        b"a::b",
        b"new\nline",
        b"back\\n",
        b"\x1b[2J",
        b"sample.h5::",
        #[cfg(target_os = "linux")]
        b"caf\xe9",
    ];
    for name in names {
        fs::copy(
            sandbox.path("sample.h5"),
            sandbox.path(OsStr::from_bytes(name)),
        )
        .unwrap();
    }
    let listed = sandbox.run("h5q find units=m").out;
    assert_eq!(listed.lines().count(), names.len() + 1);
    for line in listed.lines() {
        Outcome::of(sandbox.command(PROGRAM).args(["find", "{}", line]))
            .is(0, &format!("{line}\n"));
    }
    sandbox
        .run("h5q find units=m | h5q find '{}' --files-from -")
        .is(0, &listed);
    sandbox
        .run("h5q find units=m --select units sample.h5 | h5q get -")
        .is(0, "5.4\n");
    sandbox
        .run("h5q find units=m -0 | h5q find '{}' --files-from -")
        .is(0, &listed);
}

#[test]
fn lists_filters_and_queries_are_read_as_editors_save_them() {
    let sandbox = Sandbox::new();
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    for (mark, is_utf16) in [("\u{feff}", false), ("\u{feff}", true), ("", true)] {
        let encode = |text: &str| {
            if is_utf16 {
                utf16(&format!("{mark}{text}"))
            } else {
                format!("{mark}{text}").into()
            }
        };
        fs::write(
            sandbox.path("list"),
            encode("sample.h5::/group2 \r\n\r\n\"sample.h5::/group2\" \r\n"),
        )
        .unwrap();
        fs::write(sandbox.path("filter"), encode("\r\nunits=m\r\n\r\n")).unwrap();
        sandbox
            .run("h5q find @filter --files-from list -c")
            .is(0, "2\n");
        assert!(
            sandbox
                .run("h5q bench --queries filter sample.h5 --format json")
                .out
                .contains(r#""matches": 1,"#)
        );
    }
    sandbox
        .run("h5q find '{}' --files-from /dev/null")
        .is(1, "")
        .says("no paths");
}

#[test]
fn many_files_need_few_descriptors() {
    let sandbox = Sandbox::new();
    (0..3000).for_each(|number| {
        fs::hard_link(
            sandbox.path("sample.h5"),
            sandbox.path(format!("{number}.h5")),
        )
        .unwrap()
    });
    sandbox
        .run("ulimit -n 64; h5q find units=m -c -j 128")
        .is(0, "3001\n");
}

#[test]
fn a_closed_pipe_is_no_error_and_an_interrupt_ends_the_search() {
    let sandbox = Sandbox::new();
    let start = |format| {
        let mut h5q = sandbox.command(PROGRAM);
        h5q.args(["find", "{}", "--format", format])
            .args(["sample.h5"; 3000]);
        h5q.stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    for format in ["text", "jsonl", "csv", "table"] {
        let mut search = start(format);
        drop(search.stdout.take());
        let ended = search.wait_with_output().unwrap();
        assert_eq!(
            (ended.status.code(), ended.stderr.len()),
            (Some(0), 0),
            "{format}"
        );
    }
    let mut blocked = start("jsonl");
    sandbox
        .run(&format!("kill -INT {}", blocked.id()))
        .is(0, "");
    drop(blocked.stdout.take());
    let status = blocked.wait().unwrap();
    // A shell starts background jobs with the signal ignored, and the closed pipe then ends the search.
    assert!(
        status.signal() == Some(2)
            || sandbox.run("sh -c 'kill -INT $$; echo ignored'; true").out == "ignored\n"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    for command in [
        "find '{}'",
        "find '{}' -c",
        "find '{}' --format csv",
        "distinct units",
        "dump",
        "get sample.h5::/velocity",
    ] {
        Sandbox::new()
            .run(&format!("h5q {command} > /dev/full"))
            .is(2, "")
            .says("No space left");
    }
}

#[test]
fn no_file_is_replaced_unasked_and_no_data_file_ever() {
    let sandbox = Sandbox::new();
    for command in [
        "sample x.svg",
        "dump --html x.svg",
        "get sample.h5::/velocity -o x.svg",
        "plot sample.h5::/velocity -o x.svg",
    ] {
        sandbox
            .run(&format!("echo mine > x.svg; h5q {command} || cat x.svg"))
            .is(0, "mine\n")
            .says("exists");
    }
    sandbox
        .run("h5q plot sample.h5::/velocity -o x.svg --force && head -c 4 x.svg")
        .is(0, "<svg");
    sandbox
        .run("h5q dump sample.h5 --html sample.h5 --force")
        .is(2, "")
        .says("is an HDF5 file");
    sandbox
        .run("h5q get $FILES/missing_filter.h5::/odd -o odd.npy; ls -A")
        .is(0, "sample.h5\nx.svg\n");
}
