//! Shows a protocol stack to people and to other tools. It works on any [`mts_stack::AnyStack`].
//!
//! An [`Explorer`] serves a page on loopback in which one steps through every layer at once. An
//! [`HtmlReport`] is the result of a check as one self-contained file. A [`Graph`] is a layer's
//! state graph, as DOT for Graphviz or as `.aut` for CADP and mCRL2.
//!
//! ```
//! use mts_stack::{Checker, Stack};
//! use mts_explore::{Format, Graph, HtmlReport};
//! use stack_generic::Program;
//!
//! let dial = |marks: u8| Program::new(0, move |mark| [(mark + 1) % marks]);
//! let stack = Stack::new(dial(2).named("short")).above(dial(3), |mark: &u8| Some(mark % 2));
//! let checker = Checker::new();
//!
//! let report = stack.check(&checker)?;
//! assert!(HtmlReport::new(&stack, &report).render()?.contains("stutter"));
//!
//! let graph = Graph::of(&stack, &checker, Format::Aut)?;
//! assert!(graph.text().starts_with("des (0, 3, 3)"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod explorer;
mod graph;
mod html;
mod lens;
mod report;
mod sequence;

pub use error::Error;
pub use explorer::{Explorer, Serving};
pub use graph::{Format, Graph};
pub use report::HtmlReport;
