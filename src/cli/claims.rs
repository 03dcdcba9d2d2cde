//! `depq-check claims`.

use super::{Console, Error, Exit};

/// Test each claim of the paper
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn main(_: Args, _: &Console) -> Result<Exit, Error> {
    Err("claims is not built yet".into())
}
