//! The generic transition systems G and GS, from closures and from files.
