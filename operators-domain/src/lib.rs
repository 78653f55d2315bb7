//! The shipped plugins. They use the plugin SDK alone, as any other plugin does.
//!
//! `h5q-engine` links them in. The crates in `plugins/` export each one as a library file, for trying a changed version.

mod attribute;
mod cache;
mod geo;
mod key;
mod nwb;
mod series;
mod time;
mod units;

use h5q_plugin_sdk::{Definition, plugin};
pub use time::TimeAxis;

/// The plugins of h5q 0.2. [`all`] has the later ones too.
pub static PLUGINS: [Definition; 4] = [units(), time(), geo(), nwb()];

/// The plugins that came after [`PLUGINS`], whose length is part of its type.
static LATER_PLUGINS: [Definition; 1] = [series()];

/// All the plugins of this crate, for a program that links them in.
pub fn all() -> impl Iterator<Item = &'static Definition> {
    PLUGINS.iter().chain(&LATER_PLUGINS)
}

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

/// The statistics `$median`, `$minStep` and `$maxStep`.
pub const fn series() -> Definition {
    plugin!("series", [], statistics: [series::Median, series::MinStep, series::MaxStep])
}

#[test]
fn all_examples_hold() {
    all().for_each(h5q_plugin_sdk::check_examples);
}
