//! The shipped plugin for medians and steps, as a library file. Its statistics are in `h5q-domain`.

h5q_plugin_sdk::export_plugin!(h5q_domain::series());
