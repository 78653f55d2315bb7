//! A higher version of the guide's first plugin. It needs a library that lies beside it.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_void};

use h5q_plugin_sdk::{Object, Operator, Result, Value, export_plugin};

unsafe extern "C" {
    fn dlopen(name: *const c_char, flags: c_int) -> *mut c_void;
}

struct HasHelper(bool);

impl Operator for HasHelper {
    const NAME: &str = "$hasHelper";
    const SUMMARY: &str = "the system has found the library `helper` through $ORIGIN";

    fn bind(_: &Value) -> Result<Self> {
        const RTLD_LAZY: c_int = 1;
        // SAFETY: the name is a C string, and the test's helper has no initialisers of its own.
        let helper = unsafe { dlopen(c"$ORIGIN/helper".as_ptr(), RTLD_LAZY) };
        Ok(Self(!helper.is_null()))
    }

    fn test(&self, _: &Value, _: &Object) -> Result<bool> {
        Ok(self.0)
    }
}

export_plugin!("example-basename", [HasHelper]);
