//! Two-phase commit implementing transaction commit.
