//! The built-in operators of h5q. The core gets them through the same registry as a plugin's.
//!
//! ```
//! use h5q_core::{Plan, memory::Tree};
//!
//! let plan = Plan::compile("{temperature: {$gt: 300}}", &h5q_operators::registry())?;
//! let mut tree = Tree::new();
//! tree.set("/cold", "temperature", 4.2.into());
//! tree.set("/warm", "temperature", 310.0.into());
//! assert_eq!(tree.find(&plan)?, ["/warm"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bits;
mod built_in;
mod comparison;
mod date;
mod dtype;
mod equality;
mod length;
mod numeric;
mod path;
mod pattern;
mod python_regex;
mod structure;
mod text_functions;

use std::sync::Arc;

use h5q_core::Registry;
pub use pattern::Pattern;

/// A registry that holds every built-in operator and function.
pub fn registry() -> Registry {
    let lists = [
        equality::OPERATORS,
        comparison::OPERATORS,
        structure::OPERATORS,
        numeric::OPERATORS,
        pattern::OPERATORS,
        path::OPERATORS,
        bits::OPERATORS,
    ];
    let mut registry = Registry::new();
    for operator in lists.into_iter().flatten() {
        registry.insert(Arc::new(*operator));
    }
    registry.insert_function(Arc::new(length::Length));
    registry.insert_function(Arc::new(text_functions::Match));
    registry.insert_function(Arc::new(text_functions::Text));
    registry
}
