//! The shipped plugin for dates and CF times, as a library file. Its operators are in `h5q-domain`.

h5q_plugin_sdk::export_plugin!(h5q_domain::time());
