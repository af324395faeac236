//! The traces of the built-in protocols.

pub mod ad_ordered;
