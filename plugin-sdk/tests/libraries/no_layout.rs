//! A plugin that opts out of the layout check.
#![allow(unsafe_code, missing_docs)]

use abi_stable::library::{CheckTypeLayout, LibHeader, RootModuleResult};
use h5q_plugin_sdk::abi::ModuleRef;

extern "C" fn never() -> RootModuleResult {
    std::process::abort()
}

#[unsafe(no_mangle)]
// SAFETY: the constructor never returns.
pub static H5Q_PLUGIN: LibHeader =
    unsafe { LibHeader::from_constructor::<ModuleRef>(never, CheckTypeLayout::No) };
