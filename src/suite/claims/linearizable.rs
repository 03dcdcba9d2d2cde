//! Claims that a queue is linearizable, or is not.

use super::trial::{Size, Trial, Variant};
use crate::harness::Error;

pub(super) fn always(trial: &mut Trial, variants: &[Variant], size: Size) -> Result<(), Error> {
    trial.each_up_to(variants, size, |_, _| Ok(()))
}

pub(super) fn not_always(trial: &mut Trial, variant: Variant) -> Result<(), Error> {
    always(trial, &[variant], (3, 2))?;
    trial.tally.shown = trial.tally.refuted.take();
    if trial.tally.shown.is_none() {
        trial.refute("the search found no violation");
    }
    Ok(())
}
