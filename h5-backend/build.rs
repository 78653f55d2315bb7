//! Tells the code which generation of libhdf5's API it is built against, and links the system's archive.

use std::env;
use std::path::Path;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=H5Q_SHARED_LIBHDF5");
    println!("cargo::rustc-check-cfg=cfg(hdf5_tokens, fuzzing)");
    if env::var_os("DEP_HDF5_VERSION_1_12_0").is_some() {
        println!("cargo::rustc-cfg=hdf5_tokens");
    }
    if cfg!(all(feature = "system-archive", not(feature = "static")))
        && env::var_os("H5Q_SHARED_LIBHDF5").is_none()
    {
        link_debian_archive();
    }
}

/// Debian's shared libhdf5 pulls in some thirty more libraries for S3, which take longer to load than
/// most searches take to run. Its archive needs none of them. Coming first, it leaves the linker no use
/// for the shared one.
fn link_debian_archive() -> Option<()> {
    env::var("DEP_HDF5_INCLUDE")
        .ok()
        .filter(|headers| headers == "/usr/include/hdf5/serial")?;
    let folder = format!(
        "/usr/lib/{}-linux-gnu/hdf5/serial",
        env::var("CARGO_CFG_TARGET_ARCH").ok()?
    );
    Path::new(&folder).join("libhdf5.a").metadata().ok()?;
    let settings = std::fs::read_to_string(Path::new(&folder).join("libhdf5.settings")).ok()?;
    let extras = settings
        .lines()
        .find_map(|line| line.trim().strip_prefix("Extra libraries:"))?;
    println!("cargo::rustc-link-search=native={folder}");
    println!("cargo::rustc-link-lib=static:-bundle=hdf5");
    for library in extras
        .split_whitespace()
        .filter_map(|flag| flag.strip_prefix("-l"))
    {
        println!("cargo::rustc-link-lib={library}");
    }
    Some(())
}
