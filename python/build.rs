//! Builds the shipped plugins into `OUT_DIR`, from where maturin puts them into the wheel.

use std::env::{self, consts::DLL_EXTENSION};
use std::path::PathBuf;
use std::process::Command;

/// Each line starts with a plugin's name.
const SHIPPED: &str = include_str!("../engine/src/shipped_plugins.txt");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=../plugins");
    println!("cargo::rerun-if-changed=../operators-domain");
    println!("cargo::rerun-if-changed=../plugin-sdk");
    if !cfg!(feature = "static") {
        return Ok(());
    }
    let plugins = || SHIPPED.lines().filter_map(|line| line.split(' ').next());
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let target = env::var("TARGET")?;
    let mut cargo = Command::new(env::var("CARGO")?);
    cargo
        .current_dir("..")
        .args(["build", "--release", "--target", &target, "--target-dir"])
        .arg(out.join("build"));
    cargo
        .args(plugins().map(|name| format!("--package=h5q-plugin-{name}")))
        .env("CARGO_PROFILE_RELEASE_STRIP", "true");
    if !cargo.status()?.success() {
        return Err("the plugins did not build".into());
    }
    for library in plugins().map(|name| format!("libh5q_{name}.{DLL_EXTENSION}")) {
        std::fs::copy(
            out.join("build")
                .join(&target)
                .join("release")
                .join(&library),
            out.join(&library),
        )?;
    }
    Ok(())
}
