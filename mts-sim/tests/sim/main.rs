//! The simulator, on small systems and on Cordial Miners.

mod cordial;
mod progress;
mod runs;
mod stated;
