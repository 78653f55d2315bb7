//! The debug log names each automatic choice, and no secret. It has a process of its own, since the logger is global.
#![cfg(feature = "remote")]

mod server;

use std::sync::Mutex;

use h5q_storage::{Files, Storage, StorageOptions};

struct Lines(Mutex<String>);

impl log::Log for Lines {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.target().starts_with("h5q")
    }

    fn log(&self, record: &log::Record<'_>) {
        if self.enabled(record.metadata()) {
            *self.0.lock().unwrap() += &format!("{}\n", record.args());
        }
    }

    fn flush(&self) {}
}

#[test]
fn choices_are_logged_without_secrets() {
    static LINES: Lines = Lines(Mutex::new(String::new()));
    log::set_logger(&LINES).unwrap();
    log::set_max_level(log::LevelFilter::Debug);

    let server = server::Server::default();
    server.put("data/a", b"text", true);
    server.put("a?sig=hush", &[0; 300_000], false);
    let mut options = StorageOptions::default();
    for name in ["key", "secret", "bearer_token"] {
        options.set(name, "hush").unwrap();
    }
    options.set("endpoint", &server.address).unwrap();
    options.set("region", "eu-north-1").unwrap();
    let storage = Storage::new(options);
    let with_login = server.address.replace("//", "//ann:hush@") + "/a?sig=hush";
    for url in ["s3://data/a", "gs://data/a", "az://data/a", &with_login] {
        storage.open(url.as_ref()).unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.txt", "b.log"] {
        std::fs::write(folder.path().join(name), "text").unwrap();
    }
    for source in Files::new([folder.path()]).matching("*.txt").unwrap() {
        storage.open_source(&source.unwrap(), |_| false).unwrap();
    }

    let lines = LINES.0.lock().unwrap();
    for expected in [
        "waiting mode",
        "the region is eu-north-1",
        &format!("is at {}/data", server.address),
        "an access key from the options",
        "a bearer token",
        "azure_storage_token",
        "gets the login in the URL",
        "a.txt: it seems to be text",
        "b.log: no glob matches it",
    ] {
        assert!(lines.contains(expected), "{expected} is not in {lines}");
    }
    assert!(!lines.contains("hush"), "{lines}");
}
