//! Running the real program, away from the user's own plugins.
#![allow(dead_code)]

use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Once;

use tempfile::TempDir;

pub(crate) const PROGRAM: &str = env!("CARGO_BIN_EXE_h5q");

pub(crate) fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

pub(crate) fn fixture(name: &str) -> PathBuf {
    project("tests/files").join(name)
}

/// A library of the workspace. Cargo cannot make a test depend on one, so the first call builds them all.
pub(crate) fn library(name: &str) -> PathBuf {
    static BUILT: Once = Once::new();
    let output = Path::new(PROGRAM).parent().unwrap();
    BUILT.call_once(|| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(["build", "--quiet", "--workspace", "--lib", "--examples"])
            .current_dir(project("."));
        assert!(
            cargo
                .args(output.ends_with("release").then_some("--release"))
                .status()
                .unwrap()
                .success()
        );
    });
    let file = format!("lib{name}.{}", std::env::consts::DLL_EXTENSION);
    [output.join(&file), output.join("examples").join(&file)]
        .into_iter()
        .find(|path| path.exists())
        .expect(name)
}

#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Outcome {
    pub(crate) fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().expect("no signal"),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }

    #[track_caller]
    pub(crate) fn is(&self, status: i32, out: &str) -> &Self {
        assert_eq!((self.status, &*self.out), (status, out), "{}", self.err);
        self
    }

    #[track_caller]
    pub(crate) fn says(&self, text: &str) -> &Self {
        assert!(self.err.contains(text), "{self:?}");
        self
    }
}

/// A temporary folder that is the current folder and the home folder, and holds `sample.h5`.
pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    pub(crate) fn new() -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        sandbox.run("h5q sample sample.h5").is(0, "");
        sandbox
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// Copies libraries into a folder, whatever the umask.
    pub(crate) fn with_plugins(self, folder: &str, names: &[&str]) -> Self {
        let private =
            |path: &Path| fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
        fs::create_dir_all(self.path(folder)).unwrap();
        private(&self.path(folder));
        for built in names.iter().map(|name| library(name)) {
            let copy = self.path(folder).join(built.file_name().unwrap());
            fs::copy(built, &copy).unwrap();
            private(&copy);
        }
        self
    }

    pub(crate) fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        let home = std::env::home_dir().unwrap_or_default();
        let search_path = format!(
            "{}:{}",
            Path::new(PROGRAM).with_file_name("").display(),
            std::env::var("PATH").unwrap()
        );
        for (variable, default) in [("CARGO_HOME", ".cargo"), ("RUSTUP_HOME", ".rustup")] {
            command.env(
                variable,
                std::env::var_os(variable).unwrap_or(home.join(default).into()),
            );
        }
        command
            .current_dir(self.path(""))
            .env("PATH", search_path)
            .env("HOME", self.path(""))
            .env("FILES", fixture(""));
        command
            .env("H5Q_PLUGIN_PATH", self.path("plugins"))
            .env_remove("XDG_DATA_HOME");
        command
    }

    /// Runs a shell command, in which `$FILES` is the folder of fixtures.
    pub(crate) fn run(&self, script: &str) -> Outcome {
        Outcome::of(self.command("sh").args(["-c", script]))
    }
}
