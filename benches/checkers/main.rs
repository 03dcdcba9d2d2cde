//! The checkers beside porcupine-rs, as Markdown tables. `scripts/bench-checkers` runs this.

#[path = "../../tests/check/brute.rs"]
#[expect(
    dead_code,
    reason = "only its queue is used, by the model for porcupine-rs"
)]
mod brute;
mod forms;
#[path = "../../tests/check/peer.rs"]
mod peer;
mod process;
#[path = "../../tests/check/rows.rs"]
#[expect(dead_code, reason = "only its histories are used")]
mod rows;
#[path = "../../tests/check/simulate.rs"]
mod simulate;

use std::path::{Path, PathBuf};

use clap::{Parser, ValueEnum};
use depq_check::history::{Header, History, HistoryFile, Verdict};
use process::{AUTO, Measurement, PLAIN_MODEL, PORCUPINE, READ_ONLY, SWEEP, WING_GONG, measure};
use rows::{Kind, json_lines};
use simulate::{Simulation, plant_violation};

#[derive(Parser)]
struct Args {
    /// The tables to make [default: all]
    tables: Vec<Table>,
    /// A folder with the Jepsen histories of Porcupine in etcd/ and kv/
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,
    #[arg(long, hide = true, num_args = 2)]
    child: Vec<String>,
    /// Passed by `cargo bench`, and not by `cargo test`.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Table {
    Peer,
    Scale,
    Containers,
    Hard,
    Core,
    Corpus,
}

fn main() {
    let args = Args::parse();
    if let [contender, file] = &args.child[..] {
        return process::child(contender, Path::new(file));
    }
    let folder = tempfile::tempdir().unwrap();
    let file = &folder.path().join("history.jsonl");
    let wanted =
        |table: &&Table| args.bench && (args.tables.is_empty() || args.tables.contains(table));
    for table in Table::value_variants().iter().filter(wanted) {
        match table {
            Table::Peer => beside_the_peer(file),
            Table::Scale => scale(file),
            Table::Containers => containers(file),
            Table::Hard => hard(file),
            Table::Core => core(file),
            Table::Corpus => args.corpus.iter().for_each(|folder| corpus(folder)),
        }
    }
}

/// Writes a history that has the verdict `expected`.
fn write(file: &Path, simulation: Simulation, expected: Verdict) {
    let mut ops = simulation.run(1);
    if expected == Verdict::Violation {
        plant_violation(&mut ops);
    }
    HistoryFile::new(Header::default(), History::new(ops).unwrap())
        .save(file)
        .unwrap();
}

/// A measurement of a check that must end in the verdict `expected`.
fn decided(contender: &str, file: &Path, runs: usize, expected: Verdict) -> Measurement {
    let measurement = measure(contender, file, runs);
    assert_eq!(measurement.verdict, expected.to_string(), "{contender}");
    measurement
}

fn heading(title: &str, columns: &str) {
    let rule = " --- |".repeat(columns.split('|').count());
    println!("\n## {title}\n\n| {columns} |\n|{rule}");
}

fn cost(m: &Measurement) -> String {
    format!(
        "{:.3} s | {:.3} s | {:.0} MB",
        m.seconds, m.checking, m.megabytes
    )
}

/// Each container, and the DEPQ in fastlin's format, against the DEPQ in JSON Lines.
fn containers(file: &Path) {
    heading(
        "Each container, from the file to the verdict",
        "History | A million operations | Against the first | Ten million | Growth",
    );
    let text = |name: &str, operations| {
        let simulate = |kind: Kind| kind.simulate(Simulation::new(operations, 8), usize::MAX, 1);
        match name {
            "depq" => json_lines(&simulate(Kind::Depq)),
            "fifo" => json_lines(&simulate(Kind::Fifo)),
            "stack" => json_lines(&simulate(Kind::Stack)),
            "set" => json_lines(&simulate(Kind::Set)),
            _ => forms::fastlin(Simulation::new(operations, 8)),
        }
    };
    let names = ["depq", "depq, in fastlin's format", "fifo", "stack", "set"];
    let [million, ten] = [(1_000_000, 9), (10_000_000, 3)].map(|(operations, runs)| {
        let path = |number: usize| file.with_extension(number.to_string());
        (0..names.len())
            .for_each(|it| std::fs::write(path(it), text(names[it], operations)).unwrap());
        // They take turns, so that a slow spell of the machine falls on all of them.
        let mut times = names.map(|_| Vec::new());
        for number in (0..names.len()).cycle().take(runs * names.len()) {
            times[number].push(decided(AUTO, &path(number), 1, Verdict::Linearizable).seconds);
        }
        times.map(|mut times| *times.select_nth_unstable_by(runs / 2, f64::total_cmp).1)
    });
    for ((name, own), ten) in names.into_iter().zip(million).zip(ten) {
        let (slower, growth) = (own / million[0], ten / own);
        println!("| {name} | {own:.3} s | {slower:.2} | {ten:.2} s | {growth:.1} |");
    }
}

fn beside_the_peer(file: &Path) {
    heading(
        "100,000 operations by 8 threads",
        "Checker | Process | Checking | Memory | Times faster | Times smaller",
    );
    let simulation = Simulation::new(100_000, 8);
    write(file, simulation, Verdict::Linearizable);
    let peer = decided(PORCUPINE, file, 3, Verdict::Linearizable);
    println!("| {PORCUPINE} | {} | 1 | 1 |", cost(&peer));
    for (name, runs) in [(PLAIN_MODEL, 3), (WING_GONG, 9), (SWEEP, 9), (READ_ONLY, 9)] {
        let m = match name {
            READ_ONLY => measure(name, file, runs),
            _ => decided(name, file, runs, Verdict::Linearizable),
        };
        let (faster, smaller) = (peer.seconds / m.seconds, peer.megabytes / m.megabytes);
        println!("| {name} | {} | {faster:.1} | {smaller:.0} |", cost(&m));
    }

    heading(
        "The same history in each form",
        "Form | File | Process | Times faster | Against the fastest",
    );
    let save = |(number, (name, text)): (usize, (_, Vec<u8>))| {
        let path = file.with_extension(number.to_string());
        std::fs::write(&path, &text).unwrap();
        (name, text.len() as f64 / 1e6, path, Vec::new())
    };
    let forms = forms::all(&simulation.run(1)).into_iter().enumerate();
    let mut forms: Vec<_> = forms.map(save).collect();
    // The forms and the peer take turns, so that a slow spell of the machine falls on all of them.
    const RUNS: usize = 21;
    let mut peer = Vec::new();
    for run in 0..RUNS {
        if run % 4 == 2 {
            peer.push(decided(PORCUPINE, file, 1, Verdict::Linearizable).seconds);
        }
        for (_, _, path, times) in &mut forms {
            times.push(decided(AUTO, path, 1, Verdict::Linearizable).seconds);
        }
    }
    forms.iter_mut().for_each(|it| it.3.sort_by(f64::total_cmp));
    peer.sort_by(f64::total_cmp);
    let peer = peer[peer.len() / 2];
    println!("| {PORCUPINE}, on the first form | | {peer:.3} s | 1 | |");
    let fastest = forms
        .iter()
        .map(|it| it.3[RUNS / 2])
        .fold(f64::MAX, f64::min);
    for (name, megabytes, _, times) in forms {
        let seconds = times[RUNS / 2];
        let (faster, slower) = (peer / seconds, seconds / fastest);
        println!("| {name} | {megabytes:.1} MB | {seconds:.4} s | {faster:.0} | {slower:.2} |");
    }
}

fn scale(file: &Path) {
    heading(
        "Ten times the operations",
        "Operations | Checker | Process | Checking | Memory | Growth in time | Growth in memory",
    );
    let mut before: [Option<Measurement>; 2] = [None, None];
    for (operations, runs) in [(100_000, 9), (1_000_000, 5), (10_000_000, 3)] {
        write(file, Simulation::new(operations, 8), Verdict::Linearizable);
        for (name, before) in [WING_GONG, SWEEP].into_iter().zip(&mut before) {
            let m = decided(name, file, runs, Verdict::Linearizable);
            let growth = before.as_ref().map_or("|".to_owned(), |b| {
                format!(
                    "{:.1} | {:.1}",
                    m.seconds / b.seconds,
                    m.megabytes / b.megabytes
                )
            });
            println!("| {operations} | {name} | {} | {growth} |", cost(&m));
            *before = Some(m);
        }
    }
}

fn hard(file: &Path) {
    heading(
        "Hard histories, of 100,000 operations unless stated, by Wing–Gong alone",
        "History | Is | Found | Process | Checking | Memory",
    );
    let plain = Simulation::new(100_000, 8);
    let stalled = Simulation {
        threads: 64,
        stalls: 0.005,
        ..plain
    };
    let few = Simulation {
        keys: Some(16),
        ..plain
    };
    for (name, simulation) in [
        ("64 threads, stalls", stalled),
        ("8 threads, 16 keys", few),
        (
            "8 threads, 16 keys, stalls",
            Simulation {
                stalls: 0.001,
                ..few
            },
        ),
        ("64 threads, 16 keys", Simulation { threads: 64, ..few }),
        (
            "64 threads, 16 keys, stalls",
            Simulation {
                keys: few.keys,
                ..stalled
            },
        ),
        (
            "8 threads, peeks, tied times",
            Simulation {
                peeks: 0.1,
                tick: 10,
                ..plain
            },
        ),
        (
            "8 threads, about 100 pending",
            Simulation {
                crashes: 0.0005,
                ..plain
            },
        ),
        (
            "256 threads, 50 keys, 20,000 operations",
            Simulation {
                keys: Some(50),
                ..Simulation::new(20_000, 256)
            },
        ),
        (
            "5 threads, 10 keys, 5% pending, 5,000 operations",
            Simulation {
                keys: Some(10),
                crashes: 0.025,
                ..Simulation::new(5_000, 5)
            },
        ),
    ] {
        for expected in [Verdict::Linearizable, Verdict::Violation] {
            write(file, simulation, expected);
            let m = measure(WING_GONG, file, 1);
            assert!(m.verdict == expected.to_string() || m.verdict == "undecided");
            println!("| {name} | {expected} | {} | {} |", m.verdict, cost(&m));
        }
    }
}

fn core(file: &Path) {
    heading(
        "A violation in a million operations, shrunk to its core",
        "Checker | Pass | Violation | Ratio",
    );
    let [passes, violations] = [Verdict::Linearizable, Verdict::Violation].map(|expected| {
        write(file, Simulation::new(1_000_000, 8), expected);
        [WING_GONG, SWEEP].map(|name| decided(name, file, 3, expected).seconds)
    });
    for ((name, pass), violation) in [WING_GONG, SWEEP].iter().zip(passes).zip(violations) {
        println!(
            "| {name} | {pass:.3} s | {violation:.3} s | {:.1} |",
            violation / pass
        );
    }
}

fn corpus(folder: &Path) {
    heading(
        "Jepsen histories, total check time",
        "Set | Files | porcupine-rs | wing-gong | Times faster",
    );
    for set in ["etcd", "kv"] {
        let entries = std::fs::read_dir(folder.join(set)).expect("the corpus has etcd/ and kv/");
        let files: Vec<_> = entries
            .map(|entry| HistoryFile::open(&entry.unwrap().path()).unwrap())
            .collect();
        let [(expected, peer), (found, ours)] = [PORCUPINE, WING_GONG].map(|name| {
            let pass = || {
                let checks = files
                    .iter()
                    .map(|file| process::decide(name, &file.history));
                let (verdicts, seconds): (Vec<_>, Vec<f64>) = checks.unzip();
                (verdicts, seconds.iter().sum::<f64>())
            };
            let mut passes = [pass(), pass(), pass()];
            passes.sort_by(|a, b| a.1.total_cmp(&b.1));
            let [_, median, _] = passes;
            median
        });
        assert_eq!(found, expected, "the verdicts on {set}");
        println!(
            "| {set} | {} | {peer:.4} s | {ours:.4} s | {:.1} |",
            files.len(),
            peer / ours
        );
    }
}
