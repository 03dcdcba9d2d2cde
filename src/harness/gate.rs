//! Runs every check against its expectation.
