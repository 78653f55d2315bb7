//! A plugin for a module type of the same name and version, but of another layout.
#![allow(unsafe_code, missing_docs)]

use abi_stable::library::{CheckTypeLayout, LibHeader, RootModule, RootModuleResult};
use abi_stable::{StableAbi, declare_root_module_statics, sabi_types::VersionStrings};

#[repr(C)]
#[derive(StableAbi)]
#[sabi(kind(Prefix(prefix_ref = ModuleRef)))]
pub struct Module {
    #[sabi(last_prefix_field)]
    pub capabilities: u32,
}

impl RootModule for ModuleRef {
    declare_root_module_statics! {ModuleRef}
    const BASE_NAME: &str = "h5q_plugin";
    const NAME: &str = "h5q_plugin";
    const VERSION_STRINGS: VersionStrings = VersionStrings::new("1.0.0");
}

extern "C" fn construct() -> RootModuleResult {
    std::process::abort()
}

#[unsafe(no_mangle)]
// SAFETY: the constructor never returns.
pub static H5Q_PLUGIN: LibHeader =
    unsafe { LibHeader::from_constructor::<ModuleRef>(construct, CheckTypeLayout::Yes) };
