//! `depq-check replay`.

use super::{Console, Error, Exit};

/// Check saved histories
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn main(_: Args, _: &Console) -> Result<Exit, Error> {
    Err("replay is not built yet".into())
}
