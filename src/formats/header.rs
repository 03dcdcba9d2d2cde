//! The optional header of our own format.

use super::file::Header;
use super::syntax::cell::Cell;
use super::syntax::json::Tokenizer;
use super::syntax::json_fields::Fields;
use crate::history::Verdict;
use crate::history::assumption::Assumption;
use crate::history::spelling::{excerpt, whole_number};

pub(super) const FORMAT: &str = "depq-history";
pub(super) const VERSION: i64 = 1;

const FIELDS: [&str; 9] = [
    "format",
    "version",
    "operations",
    "expect",
    "subject",
    "seed",
    "schedule",
    "keys",
    "drained",
];

/// A header, and what it says of the file's operations.
#[derive(Default)]
pub(super) struct Stated {
    pub header: Header,
    pub operations: Option<i64>,
    pub key_order: Option<Assumption>,
}

/// The fields of `object`, if it is valid JSON and has any of a header's.
pub(super) fn fields(object: &[u8]) -> Option<Fields<'_, { FIELDS.len() }>> {
    let mut fields = Fields::named(FIELDS);
    fields.read(&mut Tokenizer::new(object)).ok()?;
    (!fields.cells.iter().all(Cell::is_blank)).then_some(fields)
}

impl Stated {
    pub fn read<'a>(fields: &Fields<'a, { FIELDS.len() }>) -> Result<Self, String> {
        fields.each_once()?;
        let text = |cell: Cell<'a>| (!cell.is_blank()).then(|| cell.text()).transpose();
        let number = |name: &str, text: &str| {
            whole_number(text).map_err(|why| format!("bad `{name}`: {why}"))
        };
        let stated_number = |name, cell| text(cell)?.map(|it| number(name, &it)).transpose();
        let [
            format,
            version,
            operations,
            expect,
            subject,
            seed,
            schedule,
            keys,
            drained,
        ] = fields.cells;
        if let Some(other) = text(format)?.filter(|it| !it.trim().eq_ignore_ascii_case(FORMAT)) {
            return Err(format!("the format is {}, not `{FORMAT}`", excerpt(&other)));
        }
        match stated_number("version", version)? {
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
        let key_order = match text(keys)?.as_deref() {
            Some("strings") => Some(Assumption::TextKeys),
            Some("natural") => Some(Assumption::NaturalKeys),
            // A recorder may have a field of this name for its own ends, such as a count.
            Some(other) if other.starts_with("str") => {
                return Err(format!("`keys` is {}, not `strings`", excerpt(other)));
            }
            _ => None,
        };
        Ok(Stated {
            header: Header {
                expect: text(expect)?.map(|it| verdict(&it)).transpose()?,
                subject: text(subject)?.map(String::from),
                seed: text(seed)?.map(|it| unsigned(&it)).transpose()?,
                schedule: text(schedule)?.map(|it| json(&it)).transpose()?,
                drained: drained.raw == b"true",
            },
            operations: stated_number("operations", operations)?,
            key_order,
        })
    }
}
