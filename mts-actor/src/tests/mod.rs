//! Seeded random groups: against a plain reading of the definitions, and with each reduction against none.

mod machines;
mod meaning;
mod random;
mod reduction;
mod reference;
mod replay;
