//! Parallel search for the safety, liveness and completeness of an implementation.
