//! Turns records of six fields into operations, with all the tolerance that is safe.

use super::call_rows::{CallRows, UNFINISHED};
use super::names::Meanings;
use crate::formats::syntax::cell::{Cell, Field, Shape};
use crate::formats::values::times::Times;
use crate::history::Operation;
use crate::history::spelling::{excerpt, means_nothing, whole_number};
use crate::models::BuiltInModel;
use crate::models::depq::keys::{Keys, Style};
use crate::models::depq::{Answer, DepqOp, operation_named};
use crate::models::jepsen::says_failed;

/// The names of a [`Row`]'s fields.
pub const COLUMNS: [&str; 6] = ["thread", "op", "key", "result", "call", "return"];

/// A warning names this many unknown fields at most.
pub const FIELDS_NAMED: usize = 8;

/// A row of the usual kind is no shorter.
const SHORT_ROW: usize = 40;

pub type Row<'a> = [Cell<'a>; COLUMNS.len()];

/// What the `op` of a row names.
#[derive(Clone, Copy)]
pub enum Kind {
    Queue(DepqOp),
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
    pub operations: Vec<Operation<DepqOp>>,
    pub lines: Vec<u32>,
    /// Each thread's name, or `None` where a row names none.
    pub threads: Meanings<Option<String>>,
    /// Whether another field stands for `thread`.
    pub has_thread_alias: bool,
    kinds: Meanings<Kind>,
    /// What the rows of other models say. Their `operations` hold only threads and times.
    pub calls: CallRows,
    /// The first row of a queue and the first of another model, among those that there are.
    pub first_of_kind: [Option<usize>; 2],
    /// Whether the cells have no types.
    pub is_table: bool,
    pub keys: Keys,
    pub times: Times,
    /// The names of the first fields that were ignored, each with its line.
    pub unknown: Vec<(Vec<u8>, usize)>,
    /// The first line whose `key` may be meant as its `result`.
    pub stray_key: Option<usize>,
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
            self.first_of_kind[usize::from(matches!(kind, Kind::Call(_)))]
                .get_or_insert(self.operations.len());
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
            Kind::Queue(kind) => self.queue_action(kind, row, ret.is_some(), line)?,
            Kind::Call(function) => {
                let facts = (ret.is_some(), self.is_table);
                self.calls.push(function, [key, result], others, facts)?;
                DepqOp::Insert(0)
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

    #[inline(always)]
    fn queue_action(
        &mut self,
        kind: DepqOp,
        row: &Row<'_>,
        is_finished: bool,
        line: usize,
    ) -> Result<DepqOp, String> {
        let [_, _, key, result, ..] = row;
        Ok(match (kind, is_finished) {
            (DepqOp::Insert(_), _)
                if !result.is_blank() && says_failed(result.raw) && result.raw != key.raw =>
            {
                return Err("an insert cannot fail; leave it out".into());
            }
            (_, false) if !says_nothing(result) => return Err(UNFINISHED.into()),
            (DepqOp::Insert(_), _) if key.is_blank() => {
                return Err("the insert has no `key`".into());
            }
            (DepqOp::Insert(_), _) => DepqOp::Insert(self.key("key", key)?),
            (_, false) => kind,
            _ if result.shape == Shape::Absent => {
                let name = kind.name();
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

#[inline]
fn says_nothing(cell: &Cell<'_>) -> bool {
    cell.is_blank() || cell.text().is_ok_and(|text| means_nothing(&text))
}

pub fn kind_of(op: &Cell<'_>) -> Result<Kind, String> {
    let name = op.text()?;
    let is_named = |it: &&str| it.eq_ignore_ascii_case(name.trim().trim_start_matches(':'));
    let call = || BuiltInModel::functions().find(is_named).map(Kind::Call);
    operation_named(&name).map(Kind::Queue).or_else(call).ok_or_else(|| match op.shape {
        Shape::Other if name.len() > 5 => r#"this object holds a table by columns; write one object for each operation (in pandas, `to_json(orient="records")`)"#.to_owned(),
        _ => format!(
            "unknown operation {}; a priority queue has insert, extract_min, extract_max, peek_min and peek_max, and the other models have {}",
            excerpt(&name),
            BuiltInModel::functions().collect::<Vec<_>>().join(", ")
        ),
    })
}

/// A number is one thread however it is spelt.
fn thread_name(cell: &Cell<'_>) -> Result<String, String> {
    let name = cell.text()?;
    Ok(whole_number(&name).map_or_else(|_| name.into_owned(), |number| number.to_string()))
}
