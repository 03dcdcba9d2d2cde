//! `depq-check bench`.

use super::{Console, Error, Exit};

/// Compare the queues' throughput
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn main(_: Args, _: &Console) -> Result<Exit, Error> {
    Err("bench is not built yet".into())
}
