//! One JSON object of a history file, read with all the tolerance that is safe.

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::file::Header;
use crate::history::builder::Flaw;
use crate::history::spelling::{excerpt, time, whole_number};
use crate::history::{Operation, Verdict};
use crate::models::depq::{Answer, DepqOp, operation_named};

pub(super) const FORMAT: &str = "depq-history";
pub(super) const VERSION: i64 = 1;

/// The fields that have not been read yet, each as the file spells it.
pub(super) struct Record<'a>(Vec<(String, &'a RawValue)>);

struct Fields;

impl<'a> Visitor<'a> for Fields {
    type Value = Record<'a>;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Record<'a>, M::Error> {
        std::iter::from_fn(|| map.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Record)
    }
}

impl<'a> Record<'a> {
    /// An error's line counts from 0 at the record's first.
    pub fn parse(text: &'a str) -> Result<Self, Flaw> {
        serde_json::Deserializer::from_str(text)
            .deserialize_map(Fields)
            .map_err(|error| {
                let message = error.to_string();
                let cause = message.split(" at line ").next().unwrap_or_default();
                (
                    error.line().saturating_sub(1),
                    format!("not valid JSON: {cause}"),
                )
            })
    }

    pub fn is_header(&self) -> bool {
        let has = |names: &[&str]| {
            self.0
                .iter()
                .any(|(name, _)| names.contains(&name.as_str()))
        };
        !has(&["op", "call"])
            && has(&[
                "format",
                "version",
                "operations",
                "expect",
                "subject",
                "seed",
                "schedule",
            ])
    }

    pub fn unread(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|(name, _)| name)
    }

    fn raw(&mut self, name: &str) -> Result<Option<&'a str>, String> {
        let named = |(field, _): &mut (String, _)| field.trim().eq_ignore_ascii_case(name);
        let mut found = self.0.extract_if(.., named).map(|(_, value)| value.get());
        match (found.next(), found.next()) {
            (first, None) => Ok(first),
            _ => Err(format!("`{name}` is given twice")),
        }
    }

    /// A field's value without its quotes, unless it is absent or null.
    fn text(&mut self, name: &str) -> Result<Option<String>, String> {
        Ok(self.raw(name)?.filter(|&raw| raw != "null").map(unquoted))
    }

    fn number(&mut self, name: &str) -> Result<Option<i64>, String> {
        self.text(name)?.map(|text| number(name, &text)).transpose()
    }

    fn required(&mut self, name: &str) -> Result<String, String> {
        self.text(name)?
            .ok_or_else(|| format!("the operation has no `{name}`"))
    }

    /// The header, and the number of operations that it states.
    pub fn header(&mut self) -> Result<(Header, Option<i64>), String> {
        if let Some(other) = self
            .text("format")?
            .filter(|format| !format.trim().eq_ignore_ascii_case(FORMAT))
        {
            return Err(format!("the format is {}, not `{FORMAT}`", excerpt(&other)));
        }
        match self.number("version")? {
            None | Some(VERSION) => {}
            Some(newer @ 2..) => {
                return Err(format!(
                    "format version {newer} is newer than this depq-check reads; upgrade it"
                ));
            }
            Some(other) => return Err(format!("there is no format version {other}")),
        }
        let verdict = |text: String| match &*text.trim().to_lowercase() {
            "linearizable" => Ok(Verdict::Linearizable),
            "violation" => Ok(Verdict::Violation),
            other => Err(format!(
                "`expect` is {}, not `linearizable` or `violation`",
                excerpt(other)
            )),
        };
        let expect = self.text("expect")?.map(verdict).transpose()?;
        let seed = |text: String| {
            text.parse()
                .or_else(|_| number("seed", &text).map(|seed| seed as u64))
        };
        let schedule = self.raw("schedule")?.map(serde_json::from_str).transpose();
        let header = Header {
            expect,
            subject: self.text("subject")?,
            seed: self.text("seed")?.map(seed).transpose()?,
            schedule: schedule.map_err(|error| format!("bad `schedule`: {error}"))?,
        };
        Ok((header, self.number("operations")?))
    }

    /// The thread's name, and the operation.
    pub fn operation(&mut self) -> Result<(String, Operation<DepqOp>), String> {
        let name = self.required("op")?;
        let kind = operation_named(&name).ok_or_else(|| {
            format!("unknown operation {}; it is one of insert, extract_min, extract_max, peek_min, peek_max", excerpt(&name))
        })?;
        let thread = self.required("thread")?;
        let thread = whole_number(&thread).map_or(thread, |number| number.to_string());
        let call = time(&self.required("call")?).map_err(|why| format!("bad `call`: {why}"))?;
        let ret = self.text("return")?.map(|text| time(&text)).transpose();
        let ret = ret.map_err(|why| format!("bad `return`: {why}"))?;
        let (key, result) = (self.text("key")?, self.raw("result")?);
        let action = match (kind, result, ret) {
            (DepqOp::Insert(_), Some("false"), _) => {
                return Err("an insert cannot fail; leave it out".into());
            }
            (DepqOp::Insert(_), None | Some("null"), _) | (DepqOp::Insert(_), _, Some(_)) => {
                DepqOp::Insert(number("key", &key.ok_or("the insert has no `key`")?)?)
            }
            (_, None, None) => kind,
            (_, Some(_), None) => {
                return Err(
                    "there is a `result` but no `return`; a pending operation has neither".into(),
                );
            }
            (_, None, Some(_)) => {
                return Err(format!(
                    "a finished {} has no `result`; write null for an empty queue",
                    kind.name()
                ));
            }
            (_, Some("null"), _) => kind.answered(Answer::Empty),
            (_, Some(raw), _) => kind.answered(Answer::Key(number("result", &unquoted(raw))?)),
        };
        Ok((thread, Operation::new(action, call, ret)))
    }
}

fn unquoted(raw: &str) -> String {
    serde_json::from_str(raw).unwrap_or_else(|_| raw.to_owned())
}

fn number(field: &str, text: &str) -> Result<i64, String> {
    whole_number(text).map_err(|why| format!("bad `{field}`: {why}"))
}
