//! All-to-all block dissemination.
