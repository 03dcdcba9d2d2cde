//! Completions that are `:ok` and yet report a failure, by their value or in a field of their own.

use super::calls::contradicts;
use super::events::{Call, Events};
use super::value::Value;
use crate::history::assumption::Assumption::{FalseFails, FalseIgnored};
use crate::history::assumption::Doubt;
use crate::history::builder::{LineError, Remarks};
use crate::history::spelling::{excerpt, means_nothing};
use crate::models::BuiltInModel;
use crate::models::container::Op;

/// Whether an operation fails in the ordinary course of things.
fn is_conditional(function: &str) -> bool {
    ["cas", "acquire", "release", "lock", "unlock"].contains(&function)
        || matches!(BuiltInModel::request(function), Some(Op::Insert(_)))
            && !BuiltInModel::DEPQ.has(function)
}

/// The other operations whose completion holds no result.
const UPDATES: [&str; 5] = ["write", "put", "append", "delete", "insert"];

/// Whether a value, as any format writes it, is `false` or a word to that effect.
#[inline]
pub(crate) fn says_failed(written: &[u8]) -> bool {
    const WORDS: [&str; 10] = [
        "false", "no", "fail", "failed", "failure", "error", "mismatch", "conflict", "rejected",
        "aborted",
    ];
    let ([b'"', word @ .., b'"'] | [b':', word @ ..] | word) = written;
    (WORDS.iter()).any(|it| it.as_bytes().eq_ignore_ascii_case(word))
}

pub(crate) fn says_full(written: &[u8]) -> bool {
    let ([b'"', word @ .., b'"'] | [b':', word @ ..] | word) = written;
    word.eq_ignore_ascii_case(b"full")
}

/// What the name of a field that is not read suggests.
#[derive(Clone, Copy)]
pub(crate) enum Polarity {
    /// Such as `swapped`.
    Success,
    /// Such as `error`.
    Failure,
    Unknown,
}

impl Polarity {
    pub fn of(name: &str) -> Self {
        let name = name.trim_end_matches('?').to_ascii_lowercase();
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        // Not within a word, as in `preferred`.
        let is_error = name.starts_with("err") || name.ends_with("err");
        if is_error || has(&["fail", "error", "conflict", "reject", "abort"]) {
            Polarity::Failure
        } else if has(&["succe", "result"])
            || name == "ok"
            || name.ends_with("ed") && name != "elapsed"
        {
            Polarity::Success
        } else {
            Polarity::Unknown
        }
    }

    /// Whether such a field with this value may report a failure.
    #[inline(always)]
    pub fn denies(self, written: &[u8]) -> bool {
        match (self, written) {
            (Polarity::Unknown, [b'0'..=b'9', ..]) => false,
            _ => self.denies_in_words(written),
        }
    }

    fn denies_in_words(self, written: &[u8]) -> bool {
        // As in `:cas-failed`.
        let last_word = written
            .rsplit(|byte| b"-_ \"".contains(byte))
            .find(|it| !it.is_empty());
        match self {
            Polarity::Success if written == b"0" => true,
            Polarity::Success | Polarity::Unknown => last_word.is_some_and(says_failed),
            Polarity::Failure => {
                let text = String::from_utf8_lossy(written).to_ascii_lowercase();
                let text = text.trim_matches(['"', ':', '[', ']', '{', '}']);
                !means_nothing(text) && !["false", "no", "0"].contains(&text)
            }
        }
    }
}

impl Events {
    /// Marks as failed the calls whose completions say so. A value such as `false` is believed,
    /// and anything less plain only raises a doubt.
    pub fn settle_failures(&mut self, remarks: &mut Remarks) -> Result<(), LineError> {
        let given = self.assumed.answer(FalseFails);
        if given == Some(FalseIgnored) {
            return Ok(());
        }
        let functions = (0..self.functions.len() as u32).map(|it| self.functions.text(it));
        let conditional: Vec<_> = functions.clone().map(is_conditional).collect();
        let updates: Vec<_> = functions.map(|it| UPDATES.contains(&it)).collect();
        // The first completion that was believed, and the first that was not.
        let mut doubts = [None, None];
        let telling = self.telling_fields(&conditional);
        for at in 0..self.calls.len() {
            let call = &self.calls[at];
            let Some(ok) = call.ok else { continue };
            let can_fail = conditional[call.function as usize];
            let has_no_result = can_fail || updates[call.function as usize];
            let answer = (ok.value).filter(|_| has_no_result && ok.value != call.invocation.value);
            if answer.is_none() && call.denied_by.is_none() {
                continue;
            }
            let function = self.function(call);
            let reported = answer
                .and_then(|answer| Some((answer, self.reports_failure(call, answer, can_fail)?)));
            let field = call.denied_by.filter(|_| telling[call.function as usize]);
            let is_plain = reported.is_some_and(|it| it.1);
            if reported.is_none() && field.is_none() {
                continue;
            } else if is_plain && function == "insert" && given.is_none() {
                let cause = "an insert cannot fail; if this one had no effect, make it a `:fail`, or add --assume false-fails";
                return Err((ok.line, cause.into()));
            } else if !is_plain || !can_fail {
                doubts[usize::from(!is_plain)].get_or_insert_with(|| {
                    let what = match (reported, field) {
                        (Some((answer, _)), _) => format!("the result {}", self.shown(answer)),
                        (_, field) => format!(
                            "the field {}",
                            excerpt(self.ignored.text(field.unwrap_or(0)))
                        ),
                    };
                    let (read, taken, other) = match is_plain {
                        true => ("was read as a failure", FalseFails, FalseIgnored),
                        false => (
                            "may report a failure, but was ignored",
                            FalseIgnored,
                            FalseFails,
                        ),
                    };
                    let seen = format!(
                        "{what} of the {} at line {} {read}",
                        excerpt(function),
                        ok.line
                    );
                    Doubt {
                        seen,
                        taken,
                        other,
                        is_strong: true,
                    }
                });
            }
            if is_plain || given.is_some() {
                remarks.assumed = remarks.assumed.with(FalseFails);
                (self.calls[at].failed, self.calls[at].ok) = (true, None);
            }
        }
        remarks.doubts.extend(doubts.into_iter().flatten());
        Ok(())
    }

    /// By function: whether a field that denies its success is to be heeded. Some writers give
    /// every event every field, so that each write has a `swapped` that is false.
    fn telling_fields(&self, conditional: &[bool]) -> Vec<bool> {
        if self.calls.iter().all(|call| call.denied_by.is_none()) {
            return vec![false; self.functions.len()];
        }
        let mut counts = vec![[0_usize; 2]; self.functions.len()];
        for call in self.calls.iter().filter(|call| call.ok.is_some()) {
            counts[call.function as usize][usize::from(call.denied_by.is_some())] += 1;
        }
        let has_conditional = conditional.contains(&true);
        let is_telling = |(&can_fail, [others, denied]): (&bool, [usize; 2])| {
            can_fail || others > 0 || denied == 1 && !has_conditional
        };
        conditional.iter().zip(counts).map(is_telling).collect()
    }

    /// If an `answer` other than the call's argument may report a failure: whether it plainly does.
    fn reports_failure(&self, call: &Call, mut answer: Value, can_fail: bool) -> Option<bool> {
        let (values, is_cas) = (&self.values, self.function(call) == "cas");
        let mut given = call.invocation.value.unwrap_or(Value::Nil);
        if let (Some([key, argument]), Some([same, result])) =
            (values.as_nested(given), values.as_pair(answer))
            && key == same
            && is_cas == values.as_pair(argument).is_some()
        {
            (given, answer) = (argument, result);
        }
        if let Value::Integer(number) = answer {
            // C's false, or the other value that a cas found.
            let is_own = values
                .as_pair(given)
                .is_some_and(|pair| pair.contains(&answer));
            let is_odd = number == 0 || is_cas && number != 1 && !is_own;
            return (is_odd && can_fail).then_some(false);
        }
        let written = values.written(answer);
        if says_failed(written.as_bytes()) || can_fail && says_full(written.as_bytes()) {
            let is_value = given != Value::Nil && contradicts(values, given, answer);
            return (!is_value || can_fail).then_some(true);
        }
        let is_wrapped = matches!(answer, Value::Pair(_) | Value::Unsupported(_));
        (is_wrapped && written.contains("false") && !values.written(given).contains("false"))
            .then_some(false)
    }
}
