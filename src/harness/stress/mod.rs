//! Stress: rounds of seeded operations on real threads, each recorded and checked.

mod follow_up;
mod report;
mod round;
mod rounds;
mod settings;

pub use report::StressReport;
pub use settings::Stress;
