//! What `claims` prints.
