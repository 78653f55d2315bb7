//! The shipped plugin for places on Earth, as a library file. Its operators are in `h5q-domain`.

h5q_plugin_sdk::export_plugin!(h5q_domain::geo());
