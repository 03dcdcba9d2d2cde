//! Checks saved histories.
