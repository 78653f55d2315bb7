//! The test kit, in process.
#![allow(unreachable_pub)]

#[path = "libraries/probe.rs"]
mod probe;

#[test]
#[should_panic(
    expected = "$reveal has no examples\n$approx 1 on {\"a\": 1}: matched, but should not"
)]
fn it_lists_what_fails() {
    h5q_plugin_sdk::check_examples(&probe::H5Q_PLUGIN);
}
