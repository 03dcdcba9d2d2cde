//! `depq-check gate`.

use super::{Console, Error, Exit};

/// Run every check against its expectation
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn main(_: Args, _: &Console) -> Result<Exit, Error> {
    Err("gate is not built yet".into())
}
