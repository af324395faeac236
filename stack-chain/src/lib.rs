//! The single-chain layers SC and SCC.
