//! Measures one check in a process of its own, from the file to the verdict.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use depq_check::check::{Checker, Depq, Limits, check, check_any};
use depq_check::history::{AnyHistory, HistoryFile, Verdict};
use porcupine_rs::CheckResult;

use crate::peer;

pub const READ_ONLY: &str = "reading alone";
pub const PORCUPINE: &str = "porcupine-rs";
pub const WING_GONG: &str = "wing-gong";
pub const PLAIN_MODEL: &str = "wing-gong, plain model";
pub const AUTO: &str = "auto";
pub const SWEEP: &str = "sweep";

const TIMEOUT: Duration = Duration::from_secs(20);
/// Longer, since a ratio needs the peer to finish even on a slow machine.
const PEER_TIMEOUT: Duration = Duration::from_secs(300);

pub struct Measurement {
    pub verdict: String,
    pub seconds: f64,
    /// The part of that time which came after reading the file.
    pub checking: f64,
    /// Peak resident memory. Not a number where the system does not tell.
    pub megabytes: f64,
}

/// The run with the median time.
pub fn measure(contender: &str, file: &Path, runs: usize) -> Measurement {
    let run = |_| {
        let mut command = Command::new(std::env::current_exe().unwrap());
        let start = Instant::now();
        let output = command
            .args(["--child", contender])
            .arg(file)
            .output()
            .unwrap();
        let seconds = start.elapsed().as_secs_f64();
        assert!(
            output.status.success(),
            "{contender} on {}: {output:?}",
            file.display()
        );
        let output = String::from_utf8(output.stdout).unwrap();
        let words: Vec<&str> = output.split_whitespace().collect();
        Measurement {
            verdict: words[0].to_owned(),
            seconds,
            checking: words[1].parse().unwrap(),
            megabytes: words[2].parse().unwrap(),
        }
    };
    let mut runs: Vec<Measurement> = (0..runs).map(run).collect();
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs.swap_remove(runs.len() / 2)
}

/// What the measured process does. Every contender reads the file with the same reader.
pub fn child(contender: &str, file: &Path) {
    let file = HistoryFile::open(file).unwrap();
    let (verdict, checking) = decide(contender, &file.history);
    let verdict = verdict.map_or("none".to_owned(), |verdict| verdict.to_string());
    println!(
        "{verdict} {checking} {}",
        peak_megabytes().unwrap_or(f64::NAN)
    );
}

/// A verdict, and the seconds that it took.
pub fn decide(contender: &str, history: &AnyHistory) -> (Option<Verdict>, f64) {
    let checker = match contender {
        READ_ONLY => return (None, 0.0),
        PORCUPINE => return porcupine(history),
        SWEEP => Checker::Sweep,
        AUTO => Checker::Auto,
        _ => Checker::WingGong,
    };
    let limits = Limits::default().timeout(TIMEOUT).max_memory(4 << 30);
    timed(|| {
        match (contender, history) {
            (PLAIN_MODEL, AnyHistory::Depq(history)) => check(&Depq, history, &limits),
            _ => check_any(history, checker, &limits),
        }
        .unwrap()
        .verdict()
    })
}

fn porcupine(history: &AnyHistory) -> (Option<Verdict>, f64) {
    fn run<M: porcupine_rs::Model>(ops: &[porcupine_rs::Operation<M>]) -> (Option<Verdict>, f64) {
        timed(
            || match porcupine_rs::check_operations_timeout(ops, PEER_TIMEOUT) {
                CheckResult::Ok => Verdict::Linearizable,
                CheckResult::Illegal => Verdict::Violation,
                CheckResult::Unknown => Verdict::Undecided,
            },
        )
    }
    match history {
        AnyHistory::Depq(history) => run::<peer::Depq>(&peer::convert(history.operations())),
        AnyHistory::Kv(history) => run::<peer::Kv>(&peer::convert(history.operations())),
        AnyHistory::CasRegister(history) => {
            run::<peer::Register>(&peer::convert(&peer::mark_pending(history.operations())))
        }
        _ => unreachable!("each model has a twin for porcupine-rs"),
    }
}

fn timed(check: impl FnOnce() -> Verdict) -> (Option<Verdict>, f64) {
    let start = Instant::now();
    (Some(check()), start.elapsed().as_secs_f64())
}

fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: f64 = peak.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}
