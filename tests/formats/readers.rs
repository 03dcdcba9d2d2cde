//! The readers: ordinary files read as clean ones do, and damaged ones are refused with a line.

use depq_check::history::Verdict;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::{read, verdict};

/// A file of format version 1. It must open, whole, in every release.
const JSON: &str = include_str!("../samples/depq.jsonl");
const EDN: &str = include_str!("../samples/register.edn");
const KV: &str = include_str!("../samples/kv.edn");
const EDN_DEPQ: &str = include_str!("../samples/depq.edn");
const LOG: &str = include_str!("../samples/register.log");
const FASTLIN: &str = include_str!("../samples/fastlin.txt");

const CSV: &str = include_str!("../samples/exports/pandas-csv.linearizable.csv");
const JEPSEN_JSON: &str = include_str!("../samples/exports/jepsen-json.linearizable.json");

const SAMPLES: [&str; 8] = [JSON, EDN, KV, EDN_DEPQ, LOG, FASTLIN, CSV, JEPSEN_JSON];

#[test]
fn each_format_is_detected_and_one_wrong_result_flips_it() {
    let wrong = [
        ("\"result\":12", "\"result\":13"),
        (":read, :value 1", ":read, :value 2"),
        (
            ":get :key \"a\" :value \"x\"",
            ":get :key \"a\" :value \"\"",
        ),
        ("min :value 3", "min :value nil"),
        (":read\t4", ":read\tnil"),
        ("peek -1 2", "peek -1 3"),
        ("40,3.0", "40,7.0"),
        ("\"value\": 9}", "\"value\": 6}"),
    ];
    for (sample, (right, wrong)) in SAMPLES.into_iter().zip(wrong) {
        assert_eq!(verdict(sample), Verdict::Linearizable, "{sample}");
        assert_eq!(
            verdict(&sample.replace(right, wrong)),
            Verdict::Violation,
            "{sample}"
        );
    }
}

#[test]
fn version_1_is_written_back_byte_for_byte() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/h.jsonl");
    read(JSON).unwrap().save(&path).unwrap();
    assert_eq!(std::fs::read_to_string(path).unwrap(), JSON);
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    for sample in SAMPLES {
        let marked = format!("\u{feff}{sample}");
        let variants: [Vec<u8>; 5] = [
            marked.clone().into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            sample.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            sample.replace('\n', "\r\n").into(),
            sample.replace('\n', "\n\n").into(),
        ];
        for variant in variants {
            assert_eq!(
                read(variant).unwrap().history,
                read(sample).unwrap().history,
                "{sample}"
            );
        }
    }
}

#[test]
fn other_spellings_of_json_give_the_same_history() {
    for variant in [
        format!("[{}]", JSON.trim().replace('\n', ",")),
        JSON.replace(':', ": ").replace(',', ", "),
        JSON.replace(',', ",\n"),
        JSON.replace("extract_min", "ExtractMin")
            .replace("extract_max", "extract-max")
            .replace("insert", "INSERT"),
        JSON.replace("\"key\":12", "\"key\":12.0")
            .replace("\"result\":12", "\"result\":\"12\"")
            .replace(":40", ":4e1"),
        JSON.replace("\"thread\":0", "\"thread\":\"main\""),
    ] {
        let file = read(&variant).unwrap();
        assert_eq!(
            (file.history, file.warnings),
            (read(JSON).unwrap().history, vec![]),
            "{variant}"
        );
    }
    assert_eq!(
        verdict(&JSON.lines().rev().collect::<Vec<_>>().join("\n")),
        Verdict::Linearizable
    );
}

fn packed(text: &str) -> [Vec<u8>; 2] {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    std::io::Write::write_all(&mut gzip, text.as_bytes()).unwrap();
    let level = ruzstd::encoding::CompressionLevel::Fastest;
    let zstd = ruzstd::encoding::compress_to_vec(text.as_bytes(), level);
    [gzip.finish().unwrap(), zstd]
}

#[test]
fn a_packed_file_is_read_whole_or_refused() {
    for sample in SAMPLES {
        let history = read(sample).unwrap().history;
        let (start, rest) = sample.split_at(sample.len() / 2);
        for (first, second) in packed(start).into_iter().zip(packed(rest)) {
            assert_eq!(read([first, second].concat()).unwrap().history, history);
        }
        let padded = [packed(sample)[0].clone(), vec![0; 9]].concat();
        assert_eq!(read(padded).unwrap().history, history);
        for bytes in packed(sample) {
            for at in 4..bytes.len() {
                let error = read(&bytes[..at]).unwrap_err();
                assert!(error.contains("cut off or damaged"), "{at}: {error}");
                let mut flipped = bytes.clone();
                flipped[at] ^= 1;
                assert!(read(flipped).ok().is_none_or(|it| it.history == history));
            }
        }
    }
}

#[test]
fn fptlin_rows_have_threads_and_may_repeat_keys() {
    let rows = "# priorityqueue\n0 1 3 INSERT 5\n7 2 4 INSERT 5\n0 4 6 POLL 5\n7 6 8 PEEK 5\n";
    assert_eq!(verdict(rows), Verdict::Linearizable);
    assert_eq!(read(rows).unwrap().thread_name(1).unwrap(), "7");
    let empty_too_soon = rows.replace("POLL 5", "POLL -1");
    assert_eq!(verdict(&empty_too_soon), Verdict::Violation);
    let mixed = read(format!("{rows}poll 5 9 10\n")).unwrap_err();
    assert!(mixed.contains("line 6: expected `process start"), "{mixed}");
}

#[test]
fn what_is_not_checked_is_refused_by_its_name() {
    for (text, name) in [
        (
            "\n# deque\r\npush_back 1 1 2\r\n",
            "line 2: this is a history of a deque",
        ),
        ("# @object atomic-stack\n[1] call pop\n", "Violin"),
        ("[\n{\n\"ClientId\":0,\"Input\":1,\"Call\":1}]", "Porcupine"),
        (r#"{"thread":0,"type":"invoke","op":"insert"}"#, "one event"),
        ("{:process 0 :type :invoke :f :txn :value []}", "use Elle"),
        (
            "{:process 0 :type :invoke :f :frob}",
            "none of the built-in",
        ),
        ("BZh91AY&SY", "bzip2"),
        // These are ours, with a mistake.
        (r#"{"version":9,"kind":"start"}"#, "upgrade it"),
        (r#"{"thread":0,"type":"op","op":"insert"}"#, "no `call`"),
    ] {
        let error = read(text).unwrap_err();
        assert!(
            error.contains(name) && !error.contains("depq model"),
            "{error}"
        );
    }
}

#[test]
fn a_misspelt_field_gets_one_warning() {
    let warnings = read(JSON.replace("\"call\"", "\"retrun\":1,\"call\""))
        .unwrap()
        .warnings;
    assert!(
        matches!(&warnings[..], [only] if only.contains("`retrun` (line 2)")),
        "{warnings:?}"
    );
}

#[test]
fn a_log_that_may_be_cut_off_in_its_last_number_gets_a_warning() {
    assert_eq!(read(LOG).unwrap().warnings, [""; 0]);
    assert!(read(LOG.trim_end()).unwrap().warnings[0].contains("line 4 has no line end"));
}

#[test]
fn a_run_of_nemesis_entries_alone_passes_with_a_warning() {
    let text = "{:process :nemesis :type :info :f :kill :value nil}";
    assert_eq!(verdict(text), Verdict::Linearizable);
    assert!(read(text).unwrap().warnings[0].contains("no operations"));
}

#[test]
fn damage_is_named_with_its_line() {
    for (text, line, cause) in [
        (String::new(), 1, "empty"),
        ("[]".into(), 1, "no operations"),
        (JSON[..JSON.len() - 9].into(), 5, "cut off"),
        (JSON.replace(":4,", ":5,"), 5, "cut off"),
        (JSON.replace(":4,", ":3,"), 1, "states 3"),
        (JSON.replace("\"version\":1", "\"version\":2"), 1, "newer"),
        (JSON.replace(":40", ":29"), 4, "before its call"),
        (JSON.replace(":35", ":19"), 5, "two operations at once"),
        (JSON.replace("\"result\":12,", ""), 3, "no `result`"),
        (JSON.replace(",\"return\":20", ""), 3, "no `return`"),
        (JSON.replace(":10", ":10,\"return\":11"), 2, "twice"),
        (JSON.repeat(2), 6, "second header"),
        (format!("{{\"x\":{}", "[".repeat(100_000)), 1, "nest"),
        (
            format!("{{:x {} 1}}", "#_".repeat(100_000)),
            1,
            "value is missing",
        ),
        (
            "# priorityqueue\n".to_owned() + &"x".repeat(17 << 20),
            2,
            "too long",
        ),
        (EDN.replace("}]", "}"), 9, "cut off"),
        (
            KV.replacen(":ok", ":invoke", 1),
            2,
            "two operations at once",
        ),
        (KV.replacen("x", "y", 1), 2, "another `:value`"),
        (LOG[..LOG.len() - 12].into(), 4, "cut off"),
        (FASTLIN.replace("5 6", "5"), 4, "method value start end"),
    ] {
        let error = read(text).unwrap_err();
        assert!(
            error.starts_with(&format!("h: line {line}: ")) && error.contains(cause),
            "{cause}: {error}"
        );
    }
}

#[test]
fn a_mangled_file_is_read_or_refused_with_a_line() {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    for sample in SAMPLES {
        let mut refused = 0;
        for _ in 0..3000 {
            let mut bytes = sample.as_bytes().to_vec();
            for _ in 0..rng.random_range(1..4) {
                let at = rng.random_range(0..bytes.len());
                let marks = b"{}[]()\"\\#;:,.-e9\n\0\xc3\xff";
                match rng.random_range(0..4) {
                    0 => bytes.truncate(at + 1),
                    1 => bytes[at] = rng.random(),
                    2 => bytes.insert(at, marks[rng.random_range(0..marks.len())]),
                    _ => bytes.rotate_left(at),
                }
            }
            if let Err(error) = read(&bytes) {
                assert!(error.starts_with("h: line "), "{error}");
                refused += 1;
            }
        }
        assert!((1..3000).contains(&refused), "{sample}");
    }
}
