//! The shipped plugin for the types of NWB, as a library file. Its operators are in `h5q-domain`.

h5q_plugin_sdk::export_plugin!(h5q_domain::nwb());
