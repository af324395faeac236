//! The longest-chain layers LC, LCC and lcc-relay.
