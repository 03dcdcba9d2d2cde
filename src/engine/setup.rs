//! What a search is given: a program, and what is known of its subject.

use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, OnceLock};

use super::log::{Log, Racy};
use super::stress::Trail;
use super::wait::spins::Loops;
use crate::runtime::PaperStep;

/// What is run over and over.
pub(crate) trait Program: Send + Sync {
    /// The main thread of an execution. It builds the object, and starts the workers.
    fn main(self: Arc<Self>);

    /// Takes the log of the execution that has just ended, or nothing if that is not to count.
    /// Returns whether the search is to go on.
    fn take(&self, log: Option<Log>) -> bool;

    /// Hears that no execution follows.
    fn close(&self);
}

/// Promises about a subject, each of which lets a search do less or say more. None need be made.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Properties {
    /// It does not free all its nodes, so no leak is reported.
    pub may_leak: bool,
    /// Its threads wait only by sleeping. Loops are not watched, and one that does not end is a hang.
    pub never_spins: bool,
    /// Its threads share only what an engine sees. Searches leave out schedules with no cross-check.
    pub fully_seen: bool,
    /// It keeps nothing from one execution to the next, so searches can run side by side.
    pub independent: bool,
    /// It cannot tell its threads apart, so of two with the same requests only one need start first.
    pub symmetric: bool,
    /// It names its steps as the paper does, so reports leave out its nodes and its lines.
    pub names_steps: bool,
    /// Its nodes' destructors do nothing that a thread could notice. Their order is no part of a
    /// state, and a node that leaks is a failure of its own, not the sign of a lost key.
    pub inert_nodes: bool,
    /// It is a compiled library, which shows every access and has none of the engine's primitives.
    pub compiled: bool,
    /// Its plain accesses race on purpose, so loom takes those for steps and reports no failure.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for libraries"))]
    pub may_race: bool,
}

/// What an engine's thread shares with the thread that waits for its executions.
#[derive(Default)]
pub(crate) struct Control {
    pub cancelled: AtomicBool,
    /// Changes for as long as the engine takes steps.
    pub heartbeat: AtomicU64,
    /// The panic of a backend that has failed.
    pub failure: OnceLock<String>,
    pub trail: Arc<Trail>,
    /// Whether the bound on preemptions has kept shuttle from a schedule.
    pub hit_bound: AtomicBool,
    /// Whether schedules that look alike have proved to differ, so that none may be left out.
    pub irreducible: AtomicBool,
}

pub(crate) struct Setup {
    pub program: Arc<dyn Program>,
    pub workers: usize,
    /// About how many operations an execution has, from which the step limit follows.
    pub operations: usize,
    pub properties: Properties,
    /// For each worker, the nearest lower one that is taken to be alike.
    pub twins: Vec<Option<usize>>,
    /// The order of these steps of the paper counts as a result.
    pub ordered: fn(PaperStep) -> bool,
    /// Whether to check that a thread in the same state always does the same next.
    pub cross_checked: bool,
    pub loops: Arc<Loops>,
    pub racy: Arc<Racy>,
    /// Of the random numbers that a library is given.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "for libraries"))]
    pub seed: u64,
    /// The most memory for one execution, and for what a search remembers of all.
    pub execution_bytes: usize,
    pub table_bytes: usize,
    pub control: Arc<Control>,
}
