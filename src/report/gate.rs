//! What `gate` prints.
