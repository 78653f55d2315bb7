//! The operators of the shipped plugins. They use the plugin SDK alone, as any other plugin does.
//!
//! The crates in `plugins/` export each definition as a library file, and `h5q-engine` links them in.

mod attribute;
mod cache;
mod geo;
mod key;
mod nwb;
mod time;
mod units;

use h5q_plugin_sdk::{Definition, plugin};
pub use time::TimeAxis;

/// All the plugins of this crate, for a program that links them in.
pub static PLUGINS: [Definition; 4] = [units(), time(), geo(), nwb()];

/// `$sameUnit`, `$convertibleTo`, `$quantity` and the function `to`.
pub const fn units() -> Definition {
    plugin!(
        "units",
        [units::SameUnit, units::ConvertibleTo, units::Quantity], functions: [units::To]
    )
}

/// `$time`, `$timeIntersects` and the functions `date` and `since`.
pub const fn time() -> Definition {
    plugin!("time", [time::Time, time::TimeIntersects], functions: [time::DateOf, time::Since])
}

/// `$bbox` and `$geoIntersects`.
pub const fn geo() -> Definition {
    plugin!("geo", [geo::BoundingBox, geo::GeoIntersects])
}

/// `$isA`.
pub const fn nwb() -> Definition {
    plugin!("nwb", [nwb::IsA])
}

#[test]
fn all_examples_hold() {
    PLUGINS.iter().for_each(h5q_plugin_sdk::check_examples);
}
