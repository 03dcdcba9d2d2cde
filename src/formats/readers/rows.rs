//! Turns records of six fields into operations, with all the tolerance that is safe.

use super::aliases::stands_for;
use super::call_rows::{CallRows, UNFINISHED};
use super::names::Meanings;
use crate::formats::syntax::cell::{Cell, Field, Shape};
use crate::formats::values::times::Times;
use crate::history::Operation;
use crate::history::spelling::{excerpt, means_nothing, whole_number};
use crate::models::BuiltInModel;
use crate::models::container::keys::{Keys, Style};
use crate::models::container::{Answer, Op};
use crate::models::jepsen::{Polarity, says_failed, says_full};

/// The names of a [`Row`]'s fields.
pub const COLUMNS: [&str; 6] = ["thread", "op", "key", "result", "call", "return"];

/// A warning names this many unknown fields at most.
pub const FIELDS_NAMED: usize = 8;

/// `value` stands for the key of an operation that has one, and otherwise for its result.
const TWO_VALUES: [&str; 2] = [
    "both a `key` and a `value`, but a history holds one container",
    "a `result` that is not its `value`; keep the one that it returned, and write null for empty",
];

/// A row of the usual kind is no shorter.
const SHORT_ROW: usize = 40;

pub type Row<'a> = [Cell<'a>; COLUMNS.len()];

/// What the `op` of a row names.
#[derive(Clone, Copy)]
pub enum Kind {
    /// A request of a container, and whether its key may stand in `value`, as any but a DEPQ's may.
    Container(Op, bool),
    /// An operation of another model.
    Call(&'static str),
}

#[inline]
pub fn lacks_op_and_call([_, op, _, _, call, _]: &Row<'_>) -> bool {
    op.is_blank() && call.is_blank()
}

/// The operations of one chunk. Their positions, lines and threads count from 0 within it.
#[derive(Default)]
pub struct Rows {
    pub operations: Vec<Operation<Op>>,
    pub lines: Vec<u32>,
    /// Each thread's name, or `None` where a row names none.
    pub threads: Meanings<Option<String>>,
    /// Whether another field stands for `thread`.
    pub has_thread_alias: bool,
    kinds: Meanings<Kind>,
    /// What the rows of other models say. Their `operations` hold only threads and times.
    pub calls: CallRows,
    /// Each name of an operation, with the position of its first row.
    pub names: Vec<(String, usize)>,
    /// Whether the rows name no threads because their format has none.
    pub is_threadless: bool,
    /// Whether the cells have no types.
    pub is_table: bool,
    pub keys: Keys,
    pub times: Times,
    /// The names of the first fields that were ignored, each with its line.
    pub unknown: Vec<(Vec<u8>, usize)>,
    /// The first line whose `key` may be meant as its `result`.
    pub stray_key: Option<usize>,
    /// The first lines on which an enqueue or a push has the result 0, and the result 1.
    pub statuses: [Option<usize>; 2],
    polarities: Meanings<Option<Polarity>>,
}

impl Rows {
    /// Makes room for the rows in so many `bytes`.
    pub fn reserve(&mut self, bytes: usize) {
        self.operations.reserve((bytes / SHORT_ROW).min(1 << 12));
        self.lines.reserve(self.operations.capacity());
    }

    /// Notes the names of those `fields` that hold something.
    #[inline]
    pub fn ignore(&mut self, fields: &[Field<'_>], line: usize) {
        for (name, _) in fields.iter().filter(|it| !it.1.is_blank()) {
            if self.unknown.len() < FIELDS_NAMED && !self.unknown.iter().any(|it| it.0 == *name) {
                self.unknown.push((name.to_vec(), line));
            }
        }
    }

    #[inline(always)]
    pub fn push(
        &mut self,
        row: &Row<'_>,
        others: &[Field<'_>],
        line: usize,
        needs_thread: bool,
    ) -> Result<(), String> {
        let [thread, op, key, result, call, ret] = row;
        let missing = |name| format!("the operation has no `{name}`");
        if op.is_blank() {
            return Err(missing("op"));
        }
        let kind = self.kinds.index(op.raw, || {
            let kind = kind_of(op)?;
            self.names
                .push((op.text()?.into_owned(), self.operations.len()));
            Ok(kind)
        })?;
        let kind = self.kinds.list[kind];
        let thread = match thread.is_blank() {
            true if needs_thread => {
                return Err(missing("thread") + "; if each file is one thread, use --merge");
            }
            // No text has this byte.
            true => self.threads.index(b"\xff", || Ok(None))?,
            false => self
                .threads
                .index(thread.raw, || thread_name(thread).map(Some))?,
        };
        if call.is_blank() {
            return Err(missing("call"));
        }
        let position = self.operations.len();
        let (call, ret) = self.times.read(position, call, ret)?;
        let action = match kind {
            Kind::Container(kind, takes_value) => {
                let mut cells = [key, result];
                for (name, cell) in others.iter().filter(|_| takes_value) {
                    let field = usize::from(kind.key().is_none());
                    if !is_value(name) {
                        self.require_success(kind, name, cell)?;
                    } else if cells[field].is_blank() {
                        cells[field] = cell;
                    } else if !cell.is_blank() && cell.raw != cells[field].raw {
                        return Err(format!("the operation has {}", TWO_VALUES[field]));
                    }
                }
                self.action((kind, takes_value), op, cells, ret.is_some(), line)?
            }
            Kind::Call(function) => {
                let facts = (ret.is_some(), self.is_table);
                self.calls.push(function, [key, result], others, facts)?;
                Op::Insert(0)
            }
        };
        self.operations.push(Operation {
            thread: thread as u32,
            action,
            call,
            ret,
        });
        self.lines.push(line as u32);
        Ok(())
    }

    /// To ignore a field such as `"ok": false` would invent an insert or a result.
    fn require_success(&mut self, kind: Op, name: &[u8], cell: &Cell<'_>) -> Result<(), String> {
        let text = || String::from_utf8_lossy(name);
        let of = || Ok(Some(Polarity::of(&text())).filter(|it| !matches!(it, Polarity::Unknown)));
        let index = self.polarities.index(name, of)?;
        let denies = self.polarities.list[index].is_some_and(|it| it.denies(cell.raw));
        if denies && !cell.is_blank() && !matches!(kind, Op::Keyed(..)) {
            return Err(format!(
                r#"the field {} may report a failure; leave it out, and write the `result` "full" for a refused insert or null for empty"#,
                excerpt(&text())
            ));
        }
        Ok(())
    }

    #[inline(always)]
    fn action(
        &mut self,
        (kind, can_fail): (Op, bool),
        op: &Cell<'_>,
        [key, result]: [&Cell<'_>; 2],
        is_finished: bool,
        line: usize,
    ) -> Result<Op, String> {
        let name = || String::from_utf8_lossy(op.raw);
        let is_reply = !result.is_blank() && result.raw != key.raw;
        Ok(match (kind, is_finished) {
            (Op::Insert(_), _) if is_reply && !can_fail && says_failed(result.raw) => {
                return Err(r#"an insert cannot fail; leave it out, or if there was no room give it the result "full""#.into());
            }
            (_, false) if !says_nothing(result) => return Err(UNFINISHED.into()),
            (Op::Insert(_) | Op::Keyed(..), _) if key.is_blank() => {
                return Err(format!("the {} has no `key`", name()));
            }
            (Op::Insert(_), _) => {
                if let (true, [digit @ (b'0' | b'1')]) = (is_reply && can_fail, result.raw) {
                    self.statuses[usize::from(digit - b'0')].get_or_insert(line);
                }
                let is_refused = is_reply && (says_failed(result.raw) || says_full(result.raw));
                Op::Insert(self.key("key", key)?).replied(!is_refused)
            }
            (Op::Keyed(..), false) => kind.with_key(self.key("key", key)?),
            (Op::Keyed(..), true) => {
                let reply = truth(result.raw).ok_or_else(|| {
                    format!(
                        "a finished {} needs a `result` that is true or false",
                        name()
                    )
                })?;
                kind.with_key(self.key("key", key)?).replied(reply)
            }
            (_, false) => kind,
            _ if result.shape == Shape::Absent => {
                let name = name();
                return Err(format!(
                    "a finished {name} has no `result`; give it one, which is null for an empty queue"
                ));
            }
            _ if result.shape == Shape::Null => {
                // Go and C write 0 or -1 where a field does not apply.
                if !says_nothing(key) && !matches!(key.raw, b"0" | b"0.0" | b"-1") {
                    self.stray_key.get_or_insert(line);
                }
                kind.answered(Answer::Empty)
            }
            _ => kind.answered(Answer::Key(self.key("result", result)?)),
        })
    }

    #[inline(always)]
    fn key(&mut self, field: &str, cell: &Cell<'_>) -> Result<i64, String> {
        match cell.shape {
            Shape::Integer => Ok(cell.integer),
            // `-0.0` cannot be written again from its value.
            _ if cell.is_whole() && (cell.integer != 0 || cell.raw[0] != b'-') => {
                let style = Style {
                    is_quoted: cell.is_quoted(),
                    zeros: cell.fraction.1,
                };
                self.keys.note_style(self.operations.len(), style);
                Ok(cell.integer)
            }
            _ => self.other_key(field, cell),
        }
    }

    fn other_key(&mut self, field: &str, cell: &Cell<'_>) -> Result<i64, String> {
        let (position, text) = (self.operations.len(), cell.text()?);
        match cell.shape {
            Shape::Other => Err(format!(
                "bad `{field}`: {} is not a number or a string",
                excerpt(&text)
            )),
            _ => Ok(self.keys.note(position, &text, cell.is_quoted())),
        }
    }
}

/// Whether a field of this name is `value`.
#[inline]
pub fn is_value(name: &[u8]) -> bool {
    name.eq_ignore_ascii_case(b"value") || stands_for(name, "value")
}

/// A boolean, as any language or spreadsheet writes it.
#[inline]
pub fn truth(raw: &[u8]) -> Option<bool> {
    let is_among = |words: [&str; 5]| {
        words
            .iter()
            .any(|it| it.as_bytes().eq_ignore_ascii_case(raw))
    };
    match is_among(["true", "1", "1.0", "yes", "t"]) {
        true => Some(true),
        false => is_among(["false", "0", "0.0", "no", "f"]).then_some(false),
    }
}

#[inline]
fn says_nothing(cell: &Cell<'_>) -> bool {
    cell.is_blank() || cell.text().is_ok_and(|text| means_nothing(&text))
}

pub fn kind_of(op: &Cell<'_>) -> Result<Kind, String> {
    let name = op.text()?;
    let is_named = |it: &&str| it.eq_ignore_ascii_case(name.trim().trim_start_matches(':'));
    let call = || BuiltInModel::functions().find(is_named).map(Kind::Call);
    let request =
        BuiltInModel::request(&name).map(|it| Kind::Container(it, !BuiltInModel::DEPQ.has(&name)));
    let others = || {
        let containers = BuiltInModel::containers()
            .skip(1)
            .flat_map(|it| it.terms().requests().map(|it| it.0));
        let mut all: Vec<_> = containers.chain(BuiltInModel::functions()).collect();
        all.sort_unstable();
        all.dedup();
        all.join(", ")
    };
    request.or_else(call).ok_or_else(|| match op.shape {
        Shape::Other if name.len() > 5 => r#"this object holds a table by columns; write one object for each operation (in pandas, `to_json(orient="records")`)"#.to_owned(),
        _ => format!(
            "unknown operation {}; a priority queue has insert, extract_min, extract_max, peek_min and peek_max, and the other models have {}",
            excerpt(&name),
            others()
        ),
    })
}

/// A number is one thread however it is spelt.
fn thread_name(cell: &Cell<'_>) -> Result<String, String> {
    let name = cell.text()?;
    Ok(whole_number(&name).map_or_else(|_| name.into_owned(), |number| number.to_string()))
}
