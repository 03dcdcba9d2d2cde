//! Finds where the forms of EDN begin and end, and those of all else that Clojure prints.
//!
//! A form is one value with its tags. Nothing here recurses or looks at what a form means, so a
//! form that nobody uses costs one pass over its bytes.

use std::ops::Range;

use smallvec::SmallVec;

use crate::formats::io::scanner::Broken;
use crate::history::decimal::{each, word_at};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    /// Starts a collection, which this byte will close.
    Open(u8),
    Close(u8),
    /// A whole form, such as a number, a keyword or a string.
    Atom,
    /// A tag, a quote or the like, which makes one form with the next.
    Prefix,
    /// `#_` or `^`: the next form is no value.
    Discard,
    End,
}

pub struct Tokenizer<'a> {
    pub text: &'a [u8],
    /// Whether nothing follows `text`. If something may, a token at its end may go on.
    whole: bool,
    /// Where the latest token starts.
    pub start: usize,
    /// Where the latest token ends.
    pub at: usize,
}

/// Whether a byte can stand within a symbol, a keyword or a number.
const IN_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], b' ' as usize + 1);
    while byte < table.len() {
        table[byte] = !matches!(
            byte as u8,
            b',' | b'(' | b')' | b'[' | b']' | b'{' | b'}' | b'"' | b';' | b'\\'
        );
        byte += 1;
    }
    table
};

/// The first position from `at` whose byte is not [`IN_WORD`], or the end of `text`.
#[inline(always)]
fn word_end(text: &[u8], mut at: usize) -> usize {
    loop {
        // Flags each byte below `-`, each `;`, and each from `[` to `_` or from `{` on.
        let word = word_at(text, at);
        let below = |word: u64, limit| word.wrapping_sub(each(limit)) & !word;
        let brackets = ((word | each(0x20)) & each(0x7f)) + each(0x80 - b'{');
        let flags = (below(word, b'-') | below(word ^ each(b';'), 1) | brackets) & each(0x80);
        at += flags.trailing_zeros() as usize / 8;
        match text.get(at) {
            Some(&byte) if IN_WORD[usize::from(byte)] => at += 1,
            _ => return at,
        }
    }
}

impl<'a> Tokenizer<'a> {
    pub fn new(text: &'a [u8], whole: bool) -> Self {
        Tokenizer {
            text,
            whole,
            start: 0,
            at: 0,
        }
    }

    /// The next form of a collection, or `None` once `closer` has been passed.
    #[inline(always)]
    pub fn element(&mut self, closer: u8) -> Result<Option<Range<usize>>, Broken> {
        // Most forms are one keyword, number or symbol.
        let mut start = self.at;
        while let Some(b' ' | b',') = self.text.get(start) {
            start += 1;
        }
        if let Some(b':' | b'-' | b'0'..=b'9' | b'a'..=b'z') = self.text.get(start) {
            let end = word_end(self.text, start);
            if end < self.text.len() {
                (self.start, self.at) = (start, end);
                return Ok(Some(start..end));
            }
        }
        self.any_element(closer)
    }

    /// Passes over `bracket` if it is the very next byte, which is quicker than taking a token.
    #[inline(always)]
    pub fn accept(&mut self, bracket: u8) -> bool {
        let is_next = self.text.get(self.at) == Some(&bracket);
        self.at += usize::from(is_next);
        is_next
    }

    fn any_element(&mut self, closer: u8) -> Result<Option<Range<usize>>, Broken> {
        match self.significant()? {
            Token::Close(found) if found == closer => Ok(None),
            first => self.rest_of_form(first).map(Some),
        }
    }

    /// Passes over white space, commas and whole comments, and gives the position after them.
    #[inline]
    pub fn pass_space(&mut self) -> usize {
        loop {
            self.at += match self.text[self.at..] {
                [b' ' | b',' | b'\t'..=b'\r', ..] => 1,
                [b';', ref rest @ ..] => match memchr::memchr2(b'\n', b'\r', rest) {
                    Some(length) => 1 + length,
                    None => return self.at,
                },
                _ => return self.at,
            };
        }
    }

    /// The next form.
    pub fn form(&mut self) -> Result<Range<usize>, Broken> {
        let first = self.significant()?;
        self.rest_of_form(first)
    }

    /// The next token that is not part of a discarded form or of metadata.
    #[inline]
    pub fn significant(&mut self) -> Result<Token, Broken> {
        loop {
            match self.token()? {
                Token::Discard => {
                    let first = self.token()?;
                    self.rest_of_form(first)?;
                }
                token => return Ok(token),
            }
        }
    }

    /// Passes over the form whose `first` token was the latest.
    #[inline]
    fn rest_of_form(&mut self, first: Token) -> Result<Range<usize>, Broken> {
        let (start, mut token, mut needed) = (self.start, first, 1_usize);
        loop {
            match token {
                Token::Atom => needed -= 1,
                Token::Open(closer) => {
                    self.rest_of_collection(closer)?;
                    needed -= 1;
                }
                Token::Prefix => {}
                Token::Discard => needed += 1,
                Token::Close(_) => return Err(self.broken("a value is missing before a bracket")),
                Token::End => return Err(Broken::Incomplete),
            }
            if needed == 0 {
                return Ok(start..self.at);
            }
            token = self.token()?;
        }
    }

    fn rest_of_collection(&mut self, closer: u8) -> Result<(), Broken> {
        let mut closers = SmallVec::<[u8; 64]>::new();
        closers.push(closer);
        while !closers.is_empty() {
            match self.token()? {
                Token::Open(closer) => closers.push(closer),
                Token::Close(found) if closers.pop() != Some(found) => {
                    return Err(self.broken("the brackets do not match"));
                }
                Token::End => return Err(Broken::Incomplete),
                _ => {}
            }
        }
        Ok(())
    }

    #[inline]
    fn token(&mut self) -> Result<Token, Broken> {
        loop {
            self.start = self.at;
            let Some(byte) = self.peek()? else {
                return Ok(Token::End);
            };
            self.at += 1;
            return match byte {
                b' ' | b',' | b'\t'..=b'\r' => continue,
                b';' => {
                    let rest = &self.text[self.at..];
                    self.at += memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
                    continue;
                }
                b'(' => Ok(Token::Open(b')')),
                b'[' => Ok(Token::Open(b']')),
                b'{' => Ok(Token::Open(b'}')),
                b')' | b']' | b'}' => Ok(Token::Close(byte)),
                b'"' => self.rest_of_string(),
                b'^' => Ok(Token::Discard),
                b'\'' | b'`' | b'~' | b'@' => Ok(Token::Prefix),
                b'#' => self.dispatch(),
                b'\\' => {
                    self.take()?;
                    self.rest_of_word(Token::Atom)
                }
                ..b' ' => Err(self.broken("a control character stands outside a string")),
                _ => self.rest_of_word(Token::Atom),
            };
        }
    }

    /// The token that starts with the `#` just passed.
    fn dispatch(&mut self) -> Result<Token, Broken> {
        match self.take()? {
            b'{' => Ok(Token::Open(b'}')),
            b'(' => Ok(Token::Open(b')')),
            b'"' => self.rest_of_string(),
            b'_' | b'^' => Ok(Token::Discard),
            b'\'' | b'=' => Ok(Token::Prefix),
            b'#' => self.rest_of_word(Token::Atom),
            b'<' => self.rest_of_unreadable(),
            byte if IN_WORD[usize::from(byte)] => self.rest_of_word(Token::Prefix),
            _ => Err(self.broken("a `#` has no tag")),
        }
    }

    #[inline]
    fn rest_of_word(&mut self, token: Token) -> Result<Token, Broken> {
        self.at = word_end(self.text, self.at);
        self.peek().map(|_| token)
    }

    fn rest_of_string(&mut self) -> Result<Token, Broken> {
        loop {
            let found = memchr::memchr2(b'"', b'\\', &self.text[self.at..]);
            self.at += found.ok_or(Broken::Incomplete)?;
            if self.take()? == b'"' {
                return Ok(Token::Atom);
            }
            self.take()?;
        }
    }

    /// `#<Class text>`, as Clojure prints an object before version 1.7. The text is not escaped,
    /// so it must end on its line: a guess beyond that could swallow whole entries.
    fn rest_of_unreadable(&mut self) -> Result<Token, Broken> {
        let (mut depth, mut previous) = (1_usize, b'<');
        while depth > 0 {
            let byte = self.take()?;
            match byte {
                b'<' => depth += 1,
                b'>' if !b"-=".contains(&previous) => depth -= 1,
                b'\n' | b'\r' => return Err(self.broken("a `#<` is not closed on its line")),
                _ => {}
            }
            previous = byte;
        }
        Ok(Token::Atom)
    }

    #[inline]
    fn peek(&self) -> Result<Option<u8>, Broken> {
        match self.text.get(self.at) {
            None if !self.whole => Err(Broken::Incomplete),
            byte => Ok(byte.copied()),
        }
    }

    fn take(&mut self) -> Result<u8, Broken> {
        let byte = self.peek()?.ok_or(Broken::Incomplete)?;
        self.at += 1;
        Ok(byte)
    }

    /// A complaint about the latest token.
    pub fn broken(&self, cause: &'static str) -> Broken {
        Broken::At(self.start, cause)
    }
}
