//! How a file writes the keys that are not plain integers.

use super::natural::in_decimal;
use crate::history::Operation;
use crate::history::builder::growing;
use crate::history::decimal::Decimal;
use crate::models::container::Op;

#[derive(Debug, Default)]
pub(crate) struct Keys {
    /// Their spellings, end to end.
    pub(super) text: String,
    /// By ascending position.
    pub(super) spellings: Vec<Spelling>,
    /// By position, as far as any is not plain: how each integer with no spelling is written.
    styles: Vec<Style>,
    /// Whether they come from a table, where a string needs no quotes.
    pub are_untyped: bool,
}

/// What is around the digits of an integer such as `"3.00"`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Style {
    pub is_quoted: bool,
    /// Those after a point.
    pub zeros: u8,
}

/// How the operation at `position` writes its key.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spelling {
    start: usize,
    pub length: u32,
    pub position: u32,
    /// The nearest float, or NaN if it is no number. Rounding to that never reverses two numbers.
    pub nearest: f64,
    pub is_quoted: bool,
    /// Whether it is a signed 64-bit integer, however it is written.
    pub is_integer: bool,
    /// As [`Decimal::is_coarse_float`].
    pub is_coarse: bool,
}

impl Spelling {
    #[inline]
    pub fn of<'a>(&self, text: &'a str) -> &'a str {
        &text[self.start..][..self.length as usize]
    }

    pub fn is_word(&self) -> bool {
        self.nearest.is_nan()
    }

    /// Whether it starts with a zero that a number does not need.
    #[inline]
    pub fn is_padded(&self, text: &str) -> bool {
        self.length > 1 && matches!(text.as_bytes()[self.start..], [b'0', b'0'..=b'9', ..])
    }

    pub fn is_argument(&self, operations: &[Operation<Op>]) -> bool {
        matches!(
            operations[self.position as usize].action,
            Op::Insert(_) | Op::Keyed(..)
        )
    }
}

impl Keys {
    /// Notes the key of the operation at `position`, and gives what stands for it until the keys
    /// are resolved: itself if it is an integer that fits.
    pub fn note(&mut self, position: usize, text: &str, is_quoted: bool) -> i64 {
        if let Ok(unsigned) = text.parse::<u64>() {
            let integer = i64::try_from(unsigned);
            self.push(position, text, is_quoted, unsigned as f64)
                .is_integer = integer.is_ok();
            return integer.unwrap_or(0);
        }
        let trimmed = text.trim_ascii();
        let nearest = trimmed.parse().unwrap_or(f64::NAN);
        // Most floats show at once that they have a fraction.
        let may_be_whole = nearest as i64 as f64 == nearest || nearest.abs() > 1e18;
        let number = may_be_whole
            .then(|| Decimal::parse(trimmed.as_bytes()))
            .flatten();
        // An exponent too long to read exactly makes it a word.
        let is_unreadable =
            may_be_whole && number.is_none() && trimmed.ends_with(|c: char| c.is_ascii_digit());
        let nearest = if is_unreadable { f64::NAN } else { nearest };
        let integer = number
            .filter(|it| it.places() == 0)
            .and_then(|it| it.truncated());
        let spelling = self.push(position, text, is_quoted, nearest);
        spelling.is_integer = integer.is_some();
        spelling.is_coarse = number.is_some_and(|it| it.is_coarse_float());
        integer.unwrap_or(0)
    }

    /// If every word is a number in another notation, such as `0xff`, writes each in decimal and
    /// gives the first, with its position.
    pub(super) fn read_other_notations(
        &mut self,
        operations: &mut [Operation<Op>],
    ) -> Option<(usize, String)> {
        let mut words = self.spellings.iter().filter(|it| it.is_word());
        let first = words.clone().next()?;
        let first = (first.position as usize, first.of(&self.text).to_owned());
        words.try_for_each(|it| in_decimal(it.of(&self.text)).map(drop))?;
        let text = std::mem::take(&mut self.text);
        for it in std::mem::take(&mut self.spellings) {
            let (position, decimal) = (it.position as usize, in_decimal(it.of(&text)));
            let key = self.note(
                position,
                decimal.as_deref().unwrap_or(it.of(&text)),
                it.is_quoted,
            );
            operations[position].action = operations[position].action.with_key(key);
        }
        Some(first)
    }

    /// Notes how the integer key of the operation at `position` is written.
    #[inline]
    pub fn note_style(&mut self, position: usize, style: Style) {
        while self.styles.len() < position {
            self.styles.push(Style::default());
        }
        self.styles.push(style);
    }

    /// Whether each key that has no spelling is in quotes.
    pub(super) fn quotes_integers(&self, operations: &[Operation<Op>]) -> bool {
        let mut spelt = self.spellings.iter().peekable();
        operations.iter().enumerate().all(|(position, op)| {
            spelt
                .next_if(|it| it.position as usize == position)
                .is_some()
                || op.action.key().is_none()
                || self.styles.get(position).is_some_and(|it| it.is_quoted)
        })
    }

    #[inline]
    fn push(
        &mut self,
        position: usize,
        text: &str,
        is_quoted: bool,
        nearest: f64,
    ) -> &mut Spelling {
        self.spellings.push(Spelling {
            start: self.text.len(),
            length: text.len() as u32,
            position: position as u32,
            nearest,
            is_quoted,
            is_integer: false,
            is_coarse: false,
        });
        self.text.push_str(text);
        self.spellings.last_mut().expect("one was pushed")
    }

    /// Notes the keys that have no spelling so far.
    pub(super) fn note_plain_integers(&mut self, operations: &[Operation<Op>]) {
        let keyed = operations
            .iter()
            .filter(|op| op.action.key().is_some())
            .count();
        if keyed == self.spellings.len() {
            return;
        }
        let spelt = std::mem::replace(&mut self.spellings, Vec::with_capacity(keyed));
        let (mut spelt, mut buffer) = (spelt.into_iter().peekable(), itoa::Buffer::new());
        for (position, op) in operations.iter().enumerate() {
            if let Some(spelling) = spelt.next_if(|it| it.position as usize == position) {
                self.spellings.push(spelling);
            } else if let Some(key) = op.action.key() {
                let Style { is_quoted, zeros } =
                    self.styles.get(position).copied().unwrap_or_default();
                let point = &".0000000000000000000"[..usize::from(zeros + zeros.min(1))];
                let spelling = self.push(position, buffer.format(key), is_quoted, key as f64);
                spelling.is_integer = true;
                spelling.length += point.len() as u32;
                self.text.push_str(point);
            }
        }
    }

    /// Adds the keys of operations that come after the first `offset`.
    pub fn append(&mut self, later: &Keys, offset: usize) {
        self.spellings
            .extend(later.spellings.iter().map(|it| Spelling {
                start: it.start + self.text.len(),
                position: it.position + offset as u32,
                ..*it
            }));
        self.text.push_str(&later.text);
        if !later.styles.is_empty() {
            self.styles.resize(offset, Style::default());
            self.styles.extend(&later.styles);
        }
    }

    /// The memory that the keys take, and that it will take to sort them.
    pub fn bytes(&self) -> usize {
        2 * self.text.len() + 3 * growing(&self.spellings) / 2 + growing(&self.styles)
    }
}
