//! Evidence as one self-contained HTML page.
//!
//! Everything is laid out and worded here, so the page's script never computes with a time or a
//! key. It only moves the focus and fills the panel below a timeline.

mod figure;
mod window;

use itertools::Itertools;
use minijinja::{Environment, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use self::figure::{Figure, Painter};
use self::window::Window;
use super::explanation::Explanation;
use super::plain::shorten;
use super::source::Source;
use super::{Evidence, TraceTable};
use crate::check::{Finding, Violation};
use crate::models::describe::Contents;
use crate::words::{counted, grouped};

/// Every page is smaller than this.
const MAX_BYTES: usize = 2_000_000;
/// How many consecutive operations a page shows, unless they are so wordy that fewer must do.
const WINDOW: usize = 1000;
/// The most bytes in the full words of those operations. A page of a few is never refused.
const MAX_WORDS: usize = 4 << 20;
const FEW: usize = 8;
/// What a history and the tables for its contents take, for each operation.
const BYTES_PER_OPERATION: usize = 200;
/// How many rows of a trace it shows for each of those.
const TRACE_ROWS: usize = 5;
/// The most lines of a failure's message, and the most columns of one of them or of the title.
const FAILURE_LINES: usize = 60;
const LINE_WIDTH: usize = 500;
/// The longest that a stored value is shown, in columns.
const VALUE_WIDTH: usize = 100;

struct Page<'a> {
    evidence: &'a Evidence<'a>,
    source: Source<'a>,
    /// Every position, in the order of the calls.
    calls: Vec<usize>,
    reason: Option<&'a Explanation>,
    /// The order of a pass. A run that failed in some other way is no pass, whatever its results.
    witness: Option<&'a [usize]>,
}

impl Evidence<'_> {
    /// A page that needs no other file, and is under 2 MB.
    pub fn html(&self) -> String {
        let source = Source::new(self.file, self.saved);
        let reason = self.explanation(source);
        let witness = match self.outcome.map(|it| &it.finding) {
            Some(Finding::Witness(order)) if self.failure.is_none() => Some(&order[..]),
            _ => None,
        };
        let mut calls = (0..source.len()).collect_vec();
        source.sort(&mut calls);
        let page = Page {
            evidence: self,
            source,
            calls,
            reason: reason.as_ref(),
            witness,
        };
        let mut templates = Environment::new();
        templates.set_trim_blocks(true);
        templates.set_lstrip_blocks(true);
        // The name's ending turns on escaping.
        let template = templates.template_from_named_str("page.html", include_str!("page.html"));
        let template = template.expect("the template is valid");
        let mut size = WINDOW;
        loop {
            if let Some(context) = page.context(size) {
                let html = template.render(context);
                let html = html.expect("the template fits its context");
                if html.len() < MAX_BYTES || size == 0 {
                    return html;
                }
            }
            size /= 2;
        }
    }
}

impl Page<'_> {
    /// What the template needs for a page with a window of `size` operations, unless they are too wordy.
    fn context(&self, size: usize) -> Option<Value> {
        let (evidence, source) = (self.evidence, self.source);
        let scene = self
            .reason
            .map_or(Vec::new(), |reason| reason.excerpt(size / 4));
        let focus = scene.first().copied();
        let center = match focus {
            Some(position) => self.calls.iter().take_while(|&&i| i != position).count(),
            None if evidence.failure.is_some() => self.calls.len(),
            None => 0,
        };
        let window = Window::new(source, &self.calls, center, size);
        let shown = scene.iter().chain(&window.positions).copied();
        let shown = shown.unique().collect_vec();
        if size > FEW {
            let spend = |left: usize, &position| left.checked_sub(source.bytes(position));
            shown.iter().try_fold(MAX_WORDS, spend)?;
        }
        let is_shown: FxHashSet<usize> = shown.iter().copied().collect();
        let steps = self.witness.unwrap_or_default().iter().copied().zip(0..);
        let steps: FxHashMap<_, _> = steps.filter(|(i, _)| is_shown.contains(i)).collect();
        let painter = Painter {
            source,
            reason: self.reason,
            steps: &steps,
        };
        let mut figures = Vec::new();
        if let Some(reason) = self.reason {
            let mut figure = painter.draw(&scene, None, focus);
            (figure.id, figure.heading) = ("core", "The failure");
            figure.caption = reason.caption_for(scene.len());
            figures.push(figure);
        }
        if scene.len() < source.len() {
            figures.push(self.history(&painter, &window, focus));
        }
        let (tone, verdict, summary) = self.verdict();
        let failure = evidence.failure.map(|failure| {
            let mut lines = failure.lines().map(|line| shorten(line, LINE_WIDTH));
            let kept = lines.by_ref().take(FAILURE_LINES).join("\n");
            match lines.count() {
                0 => kept,
                rest => format!("{kept}\n… and {}", counted(rest, "more line")),
            }
        });
        let has_culprit = self.reason.is_some_and(|reason| reason.culprit.is_some());
        let trace = (evidence.trace).map(|it| trace_context(it, self.source, size * TRACE_ROWS));
        let details = self.details(&shown, &scene, &steps);
        let verbatim = |text: &str| Value::from_safe_string(text.to_owned());
        Some(map(&[
            ("title", shorten(evidence.title, LINE_WIDTH).into()),
            ("tone", tone.into()),
            ("verdict", verdict.into()),
            ("summary", summary.into()),
            ("failure", failure.into()),
            ("figures", Value::from_serialize(figures)),
            ("facts", self.facts().join(" · ").into()),
            ("unit", source.unit().into()),
            ("has_points", (!steps.is_empty()).into()),
            ("has_culprit", has_culprit.into()),
            ("ranks", evidence.ranks.map(|it| it.figures()).into()),
            (
                "bars",
                Value::from_serialize(evidence.ranks.map(|it| it.histogram())),
            ),
            ("trace", trace.into()),
            ("details", inside_script(&details)),
            ("style", verbatim(include_str!("page.css"))),
            ("script", verbatim(include_str!("page.js"))),
        ]))
    }

    /// The verdict's colour, its word and its sentence.
    fn verdict(&self) -> (&'static str, &'static str, String) {
        match (self.evidence.outcome.map(|it| &it.finding), self.reason) {
            (_, Some(reason)) => ("bad", "Violation", reason.sentence.clone()),
            _ if self.evidence.failure.is_some() => {
                let summary = "The execution failed. Below is what was recorded until then.";
                ("bad", "Failure", summary.to_owned())
            }
            (Some(Finding::Undecided(limit)), _) => {
                let summary = format!("The check stopped without an answer: {limit}.");
                ("open", "Undecided", summary)
            }
            _ => match self.evidence.ranks {
                Some(ranks) => ("good", "Within bound", ranks.summary()),
                None => {
                    let summary = "One order of the operations keeps to their times and gives every \
                                   result. A dot marks where each takes effect in it.";
                    ("good", "Linearizable", summary.to_owned())
                }
            },
        }
    }

    fn facts(&self) -> Vec<String> {
        let (source, header) = (self.source, &self.source.file.header);
        let threads = (0..source.len()).map(|i| source.span(i).thread).unique();
        let threads = threads.collect_vec();
        let named = threads.first().and_then(|&thread| source.thread(thread));
        let subject = header.subject.as_deref();
        let facts = [
            Some(counted(source.len(), "operation")),
            named.map(|_| counted(threads.len(), "thread")),
            subject.map(|subject| format!("subject {}", shorten(subject, LINE_WIDTH))),
            header.seed.map(|seed| format!("seed {seed}")),
            (self.evidence.outcome).map(|it| format!("checker {}", it.checker.name())),
        ];
        facts.into_iter().flatten().collect()
    }

    fn history(&self, painter: &Painter<'_>, window: &Window, focus: Option<usize>) -> Figure {
        let (total, calls) = (self.source.len(), &window.calls);
        let last = window.positions.last().copied();
        let focus = focus.or(last.filter(|_| self.evidence.failure.is_some()));
        let mut figure = painter.draw(&window.positions, window.first, focus);
        if calls.len() == total {
            figure.caption = "Every operation.".to_owned();
            return figure;
        }
        figure.caption = format!(
            "A window on a long history: calls {} to {} of {}. The rest is left out.",
            grouped(calls.start + 1),
            grouped(calls.end),
            grouped(total)
        );
        let percent = |calls: usize| (10_000 * calls / total) as f64 / 100.0;
        figure.extent = Some([percent(calls.start), percent(calls.len())]);
        figure
    }

    /// What the panel says about each operation that is `shown`.
    fn details(
        &self,
        shown: &[usize],
        scene: &[usize],
        steps: &FxHashMap<usize, usize>,
    ) -> serde_json::Map<String, serde_json::Value> {
        let source = self.source;
        let (mut contents, basis) = self.contents(shown, scene);
        let detail = |&position: &usize| {
            let mut listings = contents.remove(&position).unwrap_or_default();
            for item in listings.iter_mut().flat_map(|listing| &mut listing.items) {
                *item = shorten(item, VALUE_WIDTH);
            }
            let note = match (self.witness, steps.get(&position)) {
                (Some(order), Some(step)) => Some(format!(
                    "Takes effect as step {} of {}.",
                    grouped(step + 1),
                    grouped(order.len())
                )),
                (Some(_), None) => Some("Never takes effect in this order.".to_owned()),
                (None, _) => basis.filter(|_| !listings.is_empty()).map(str::to_owned),
            };
            let facts = source.facts(position).join(" · ");
            let detail = serde_json::json!({"action": source.action(position), "facts": facts, "note": note, "listings": listings});
            (position.to_string(), detail)
        };
        shown.iter().map(detail).collect()
    }

    /// The contents at each operation and, unless they are a witness's, what they rest on.
    fn contents(&self, shown: &[usize], scene: &[usize]) -> (Contents, Option<&'static str>) {
        let (operations, limits) = (self.source.operations(), &self.evidence.limits);
        let has_room = operations.len() <= limits.memory() / BYTES_PER_OPERATION;
        let is_shown: FxHashSet<usize> = shown.iter().copied().collect();
        let along = |order| operations.along(order, &|position| is_shown.contains(&position));
        let finding = self.evidence.outcome.map(|it| &it.finding);
        match (self.witness, operations.explainer(), finding) {
            _ if !has_room || !limits.allow_pass(operations.len()) => (Contents::default(), None),
            (Some(order), ..) => (along(order), None),
            (_, Some(model), _) => {
                let contents = model.by_times(shown, scene, limits);
                (contents, Some("Going by the times alone:"))
            }
            (.., Some(Finding::Violation(Violation::Stuck(stuck)))) => (
                along(&stuck.order),
                Some("In the longest legal order found:"),
            ),
            _ => (Contents::default(), None),
        }
    }
}

/// The last `limit` steps of a trace, since it ends with what went wrong.
fn trace_context(trace: &TraceTable, source: Source<'_>, limit: usize) -> Value {
    let skipped = trace.rows.len().saturating_sub(limit);
    let rows = trace.rows.iter().skip(skipped).map(|row| {
        map(&[
            ("column", row.column.into()),
            ("text", shorten(&row.words(source), LINE_WIDTH).into()),
            ("boundary", row.boundary.into()),
            ("preempted", row.preempted.into()),
        ])
    });
    let columns = trace.columns.iter().map(|name| shorten(name, LINE_WIDTH));
    map(&[
        ("skipped", skipped.into()),
        ("columns", columns.collect()),
        ("rows", rows.collect()),
        ("notes", trace.notes.join(" ").into()),
    ])
}

/// In place of minijinja's `context!`, which inlines a search and an insertion for each entry.
fn map(entries: &[(&str, Value)]) -> Value {
    entries.iter().cloned().collect()
}

/// As JSON that nothing in it can end the `script` element, or open a comment there.
fn inside_script(details: &impl serde::Serialize) -> Value {
    let json = serde_json::to_string(details).expect("it is plain data");
    Value::from_safe_string(json.replace('<', "\\u003c"))
}
