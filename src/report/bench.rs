//! What `bench` prints.
