//! What `replay` prints.
