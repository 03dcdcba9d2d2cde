//! Jepsen's `[key value]`, by which one history holds an object for each key.

use super::events::{Call, Entry, Events};
use super::value::Value;
use crate::history::builder::LineError;

/// The key of a call, and its two entries without the key.
type Split = (Value, Entry, Option<Entry>);

impl Events {
    /// Notes that the next call has a `key` in a `field` such as `lock` or `register`. It counts
    /// only if the field is named for the object that has this `function`.
    pub fn offer_key(&mut self, field: u32, function: u32, key: Value) {
        let object = match self.functions.text(function) {
            "acquire" | "release" | "lock" | "unlock" => "lock",
            "read" | "write" | "cas" => "register",
            _ => return,
        };
        let name = self.ignored.text(field).trim().get(..object.len());
        if name.is_some_and(|it| it.eq_ignore_ascii_case(object)) {
            self.offered_keys.push((field, key));
        }
    }

    /// Gives the calls those keys if every call has one, and says from which field.
    pub fn adopt_keys(&mut self) -> Option<u32> {
        let keys = std::mem::take(&mut self.offered_keys);
        let &(field, _) = keys.first().filter(|_| keys.len() == self.calls.len())?;
        for (call, (_, key)) in self.calls.iter_mut().zip(keys) {
            call.key = Some(key);
        }
        Some(field)
    }

    /// Whether the calls are on keys, by a `:key` or by `[key value]`. Each pair is taken apart
    /// into its call's key and value.
    pub fn take_keys(&mut self) -> Result<bool, LineError> {
        let (mut first, mut bare_reads) = (None, Vec::new());
        for at in 0..self.calls.len() {
            let call = &self.calls[at];
            let function = self.function(call);
            // The invocation of a read is not otherwise used, so it may hold anything.
            let is_read = matches!(function, "read" | "get");
            if call.failed || is_read && call.ok.is_none() {
                continue;
            }
            let (line, split) = (
                call.invocation.line,
                self.split(call, function == "cas", is_read)?,
            );
            if let Some(split) = split.filter(|_| is_read)
                && !matches!(call.ok.and_then(|ok| ok.value), Some(Value::Pair(_)))
            {
                // Its result does not repeat the key, so the other calls tell whether it has one.
                bare_reads.push((at, split));
                continue;
            }
            let key = (split.map(|it| it.0)).or(call.key.filter(|&key| key != Value::Nil));
            if let Some(key @ Value::Unsupported(_)) = key {
                self.scalar(Some(key), line, "key")?;
            }
            let (is_keyed, first_line) = *first.get_or_insert((key.is_some(), line));
            if is_keyed != key.is_some() {
                let (here, there) = if is_keyed {
                    ("no", "one")
                } else {
                    ("a", "none")
                };
                let cause = format!(
                    "this operation has {here} key, and that at line {first_line} has {there}; give a key to all of them or to none"
                );
                return Err((line, cause));
            }
            split.inspect(|&split| self.set(at, split));
        }
        let is_keyed = first.map_or(!bare_reads.is_empty(), |(is_keyed, _)| is_keyed);
        if is_keyed {
            bare_reads
                .into_iter()
                .for_each(|(at, split)| self.set(at, split));
        }
        Ok(is_keyed)
    }

    fn set(&mut self, at: usize, (key, invocation, ok): Split) {
        let call = &mut self.calls[at];
        (call.key, call.invocation, call.ok) = (Some(key), invocation, ok);
    }

    /// Takes apart a call that is written `[key value]`, or a cas that is `[key from to]`.
    fn split(&self, call: &Call, is_cas: bool, is_read: bool) -> Result<Option<Split>, LineError> {
        let pair = |entry: Entry| match is_cas {
            true => self.values.as_nested(entry.value?),
            false => self.values.as_pair(entry.value?),
        };
        let with = |entry: Entry, value| Entry {
            value: Some(value),
            ..entry
        };
        let [key, value] = match (pair(call.invocation), call.ok) {
            _ if call.key.is_some_and(|key| key != Value::Nil) => return Ok(None),
            (Some([_, to]), _) if is_cas && self.values.as_pair(to).is_none() => return Ok(None),
            (Some(pair), _) => pair,
            (None, Some(ok)) if is_read && pair(ok).is_some() => {
                let cause = format!(
                    "this read returns a pair, but its invocation at line {} names no key; a keyed read is invoked as `[key nil]`, and one register cannot hold a pair",
                    call.invocation.line
                );
                return Err((ok.line, cause));
            }
            (None, _) => return Ok(None),
        };
        let ok = match call.ok.map(|ok| (ok, pair(ok))) {
            Some((ok, Some([same, result]))) if same == key => Some(with(ok, result)),
            Some((ok, Some(_))) => {
                let cause = format!(
                    "this completion has another key than its invocation at line {}",
                    call.invocation.line
                );
                return Err((ok.line, cause));
            }
            _ => call.ok,
        };
        Ok(Some((key, with(call.invocation, value), ok)))
    }
}
