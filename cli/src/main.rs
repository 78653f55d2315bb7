//! The `h5q` program.

fn main() -> std::process::ExitCode {
    h5q::run(std::env::args_os(), None).into()
}
