//! The checkers against brute force, porcupine-rs and each other.
#![cfg(feature = "check")]

mod brute;
mod containers;
mod cores;
mod differential;
mod faulty_models;
mod hard;
mod hints;
mod large;
mod limits;
mod models;
mod peer;
mod rows;
mod scatter;
mod simulate;
