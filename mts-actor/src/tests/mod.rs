//! Seeded random groups: against a plain reading of the definitions, and with each reduction against none.

mod random;
mod reduction;
mod reference;
