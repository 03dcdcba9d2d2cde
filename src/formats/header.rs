//! The optional header of our own format.

use super::cell::Cell;
use super::file::Header;
use super::json::Tokenizer;
use crate::history::Verdict;
use crate::history::spelling::{excerpt, whole_number};

pub(super) const FORMAT: &str = "depq-history";
pub(super) const VERSION: i64 = 1;

const FIELDS: [&str; 8] = [
    "format",
    "version",
    "operations",
    "expect",
    "subject",
    "seed",
    "schedule",
    "keys",
];

/// An object with some of a header's fields, which are yet to be read.
pub(super) struct Fields<'a> {
    known: [Cell<'a>; FIELDS.len()],
    /// The first of [`FIELDS`] that is given twice.
    repeated: Option<&'static str>,
    /// The names of a few of the others.
    pub unknown: Vec<&'a [u8]>,
}

/// A header, and what it says of the file's operations.
#[derive(Default)]
pub(super) struct Stated {
    pub header: Header,
    pub operations: Option<i64>,
    pub keys_are_strings: bool,
}

impl<'a> Fields<'a> {
    /// The fields of `object`, if it is valid JSON and has any of a header's.
    pub fn of(object: &'a [u8]) -> Option<Self> {
        let mut fields = Fields {
            known: Default::default(),
            repeated: None,
            unknown: Vec::new(),
        };
        let parsed = Tokenizer::new(object).fields(|name, value| {
            let text = name.cell.text().unwrap_or_default();
            match FIELDS
                .iter()
                .position(|it| it.eq_ignore_ascii_case(text.trim()))
            {
                Some(at) if !fields.known[at].is_blank() => fields.repeated = Some(FIELDS[at]),
                Some(at) => fields.known[at] = value,
                None if value.is_blank() || fields.unknown.len() >= FIELDS.len() => {}
                None => fields.unknown.push(name.cell.raw),
            }
            Ok(())
        });
        (parsed.is_ok() && !fields.known.iter().all(Cell::is_blank)).then_some(fields)
    }

    pub fn read(&self) -> Result<Stated, String> {
        if let Some(name) = self.repeated {
            return Err(format!("`{name}` is given twice"));
        }
        let text = |cell: Cell<'a>| (!cell.is_blank()).then(|| cell.text()).transpose();
        let number = |name: &str, text: &str| {
            whole_number(text).map_err(|why| format!("bad `{name}`: {why}"))
        };
        let [
            format,
            version,
            operations,
            expect,
            subject,
            seed,
            schedule,
            keys,
        ] = self.known;
        if let Some(other) = text(format)?.filter(|it| !it.trim().eq_ignore_ascii_case(FORMAT)) {
            return Err(format!("the format is {}, not `{FORMAT}`", excerpt(&other)));
        }
        match text(version)?
            .map(|it| number("version", &it))
            .transpose()?
        {
            None | Some(VERSION) => {}
            Some(newer @ 2..) => {
                return Err(format!(
                    "format version {newer} is newer than this depq-check reads; upgrade it"
                ));
            }
            Some(other) => return Err(format!("there is no format version {other}")),
        }
        let verdict = |text: &str| match &*text.trim().to_lowercase() {
            "linearizable" => Ok(Verdict::Linearizable),
            "violation" => Ok(Verdict::Violation),
            other => Err(format!(
                "`expect` is {}, not `linearizable` or `violation`",
                excerpt(other)
            )),
        };
        let unsigned =
            |text: &str| (text.parse()).or_else(|_| number("seed", text).map(|seed| seed as u64));
        let json = |text: &str| match schedule.is_quoted() {
            true => Ok(text.into()),
            false => serde_json::from_str(text).map_err(|error| format!("bad `schedule`: {error}")),
        };
        let keys_are_strings = match text(keys)?.as_deref() {
            Some("strings") => true,
            // A recorder may have a field of this name for its own ends, such as a count.
            Some(other) if other.starts_with("str") => {
                return Err(format!("`keys` is {}, not `strings`", excerpt(other)));
            }
            _ => false,
        };
        Ok(Stated {
            header: Header {
                expect: text(expect)?.map(|it| verdict(&it)).transpose()?,
                subject: text(subject)?.map(String::from),
                seed: text(seed)?.map(|it| unsigned(&it)).transpose()?,
                schedule: text(schedule)?.map(|it| json(&it)).transpose()?,
            },
            operations: text(operations)?
                .map(|it| number("operations", &it))
                .transpose()?,
            keys_are_strings,
        })
    }
}
