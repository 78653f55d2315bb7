//! Named points at which a test can end an update as a kill would.

/// The exit status of a process that has stopped at a fail point.
const STATUS: i32 = 99;

/// Ends the process, without any cleaning up, if `H5Q_TEST_FAIL_POINT` holds this name.
pub(crate) fn fail_point(name: &str) {
    if std::env::var_os("H5Q_TEST_FAIL_POINT").is_some_and(|chosen| chosen == name) {
        std::process::exit(STATUS);
    }
}
