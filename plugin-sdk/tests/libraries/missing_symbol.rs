//! A library that needs a function which nothing provides.
#![allow(unsafe_code)]
#![cfg(target_os = "linux")]

unsafe extern "C" {
    safe fn absent_function();
}

#[unsafe(no_mangle)]
extern "C" fn caller() {
    absent_function();
}
