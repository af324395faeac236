//! Chains implementations into a protocol stack and checks it end to end.
