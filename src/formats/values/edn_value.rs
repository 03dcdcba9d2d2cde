//! What an EDN form means. Two values are equal when Clojure's `=` says so.

use std::borrow::Cow;

use crate::formats::syntax::edn::{Token, Tokenizer};
use crate::history::spelling::{excerpt, whole_number};
use crate::models::jepsen::{Value, Values};

/// How deep pairs are taken apart: a keyed cas is `[key [from to]]`.
pub const PAIR_DEPTH: usize = 2;

/// The value of one whole form.
#[inline]
pub fn value(form: &str, values: &mut Values) -> Value {
    nested_value(form, values, PAIR_DEPTH)
}

/// A value that a user gives, such as `0`, `"red"`, `:red` or `nil`. JSON's `null` will do too.
pub fn given(text: &str, values: &mut Values) -> Result<Value, String> {
    let text = text.trim();
    let is_one_form = Tokenizer::new(text.as_bytes(), true).form() == Ok(0..text.len());
    match is_one_form.then(|| value(text, values)) {
        None | Some(Value::Pair(_) | Value::Unsupported(_)) => Err(format!(
            "{} is no value of a register; write a number, nil, a keyword, or a string with its quotes, as in '\"red\"'",
            excerpt(text)
        )),
        Some(value) => Ok(value),
    }
}

/// The elements of a set, a vector or a list, or of an array in JSON.
pub fn collection(whole: Value, values: &mut Values) -> Option<Vec<Value>> {
    let form = Some(values.written(whole)).filter(|it| !it.starts_with('{'))?;
    let mut tokens = Tokenizer::new(form.as_bytes(), true);
    let Ok(Token::Open(closer)) = tokens.significant() else {
        return None;
    };
    let elements = std::iter::from_fn(|| tokens.element(closer).transpose());
    elements
        .map(|it| Some(value(&form[it.ok()?], values)))
        .collect()
}

fn nested_value(form: &str, values: &mut Values, depth: usize) -> Value {
    let scalar =
        |canonical: &str, values: &mut Values| Value::Scalar(values.number(canonical, form));
    let known = match form.as_bytes() {
        b"nil" | b"null" => Some(Value::Nil),
        [b'0'..=b'9', ..] | [b'+' | b'-', b'0'..=b'9', ..] => number(form).map(|it| match it {
            Number::Integer(integer) => Value::Integer(integer),
            Number::Other(canonical) => scalar(&canonical, values),
        }),
        [b'"', ..] => unescaped(form).map(|text| Value::String(values.number(&text, form))),
        b"true" | b"false" | b"##Inf" | b"##-Inf" | [b':', _, ..] => Some(scalar(form, values)),
        [b'\\', ..] => character(&form[1..]).map(|it| scalar(&format!("\\{it}"), values)),
        [b'[' | b'(', ..] if depth > 0 => elements(form).map(|(pair, third)| {
            tuple(form, pair, third, values, |form, values| {
                nested_value(form, values, depth - 1)
            })
        }),
        _ => uuid(form).map(|canonical| scalar(&canonical, values)),
    };
    known.unwrap_or_else(|| values.unsupported(form))
}

/// The name in a keyword, a string or a whole number, as of a process or an operation.
#[inline]
pub fn name(form: &str) -> Option<Cow<'_, str>> {
    match form.as_bytes() {
        [b':', _, ..] => Some(form[1..].into()),
        [b'"', ..] => unescaped(form).map(|text| text[1..text.len() - 1].to_owned().into()),
        [b'0'] => Some(form.into()),
        [b'1'..=b'9', rest @ ..] if rest.iter().all(u8::is_ascii_digit) => Some(form.into()),
        _ => match number(form)? {
            Number::Integer(integer) => Some(integer.to_string().into()),
            Number::Other(_) => Some(whole_number(form).ok()?.to_string().into()),
        },
    }
}

/// The value of a `form` that holds a `pair` of forms and perhaps a `third`.
#[inline]
pub fn tuple(
    form: &str,
    pair: [&str; 2],
    third: Option<&str>,
    values: &mut Values,
    value: impl Fn(&str, &mut Values) -> Value,
) -> Value {
    let [first, second] = pair.map(|form| value(form, values));
    match third.map(|form| value(form, values)) {
        None => values.pair([first, second]),
        Some(third) => values.triple([first, second, third], form),
    }
}

/// The elements of a vector or list of two or three.
fn elements(form: &str) -> Option<([&str; 2], Option<&str>)> {
    let mut tokens = Tokenizer::new(form.as_bytes(), true);
    let Ok(Token::Open(closer)) = tokens.significant() else {
        return None;
    };
    let mut next = || Some(&form[tokens.element(closer).ok()??]);
    let (pair, third) = ([next()?, next()?], next());
    (third.is_none() || next().is_none()).then_some((pair, third))
}

fn uuid(form: &str) -> Option<String> {
    let text = form.strip_prefix("#uuid")?.trim_start();
    let quoted = text.starts_with('"');
    quoted.then(|| format!("#uuid {}", text.to_ascii_lowercase()))
}

enum Number {
    Integer(i64),
    /// The canonical spelling. Integers, ratios, floats and decimals are never equal to each other.
    Other(String),
}

fn number(form: &str) -> Option<Number> {
    let sign = if form.starts_with('-') { "-" } else { "" };
    let unsigned = form.strip_prefix(['-', '+']).unwrap_or(form);
    let digits = unsigned.strip_suffix('N').unwrap_or(unsigned);
    if is_digits(digits) {
        // Clojure reads 010 as 8, and whoever pads with zeros means 10.
        if digits.starts_with('0') && digits.trim_start_matches('0').len() > 1 {
            return None;
        }
        let small = form.trim_end_matches('N').parse().map(Number::Integer);
        return Some(small.unwrap_or_else(|_| Number::Other(format!("{sign}{digits}N"))));
    }
    let whole = |digits: &str, radix| {
        let magnitude = i128::try_from(u128::from_str_radix(digits, radix).ok()?).ok()?;
        Some(if sign == "-" { -magnitude } else { magnitude })
    };
    if let Some(hex) = digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
        return ratio(whole(hex, 16)?, 1);
    }
    if let Some((radix, digits)) = unsigned.split_once(['r', 'R']) {
        let radix = radix.parse().ok().filter(|it| (2..=36).contains(it))?;
        return ratio(whole(digits, radix)?, 1);
    }
    if let Some((above, below)) = unsigned.split_once('/') {
        return ratio(whole(above, 10)?, below.parse().ok()?);
    }
    if let Some(unsigned) = unsigned.strip_suffix('M') {
        return decimal(sign, unsigned).map(Number::Other);
    }
    // Adding zero turns -0.0 into 0.0, which it equals.
    let float = form.parse::<f64>().ok().filter(|it| it.is_finite())? + 0.0;
    Some(Number::Other(format!("{float:e}")))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn ratio(above: i128, below: i128) -> Option<Number> {
    let (mut divisor, mut rest) = ((below > 0).then_some(below)?, above.abs());
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    Some(match (above / divisor, below / divisor) {
        (whole, 1) => (whole.try_into().map(Number::Integer))
            .unwrap_or_else(|_| Number::Other(format!("{whole}N"))),
        (above, below) => Number::Other(format!("{above}/{below}")),
    })
}

/// The canonical spelling of a decimal, in which trailing zeros do not count.
fn decimal(sign: &str, unsigned: &str) -> Option<String> {
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = Some(format!("{whole}{fraction}")).filter(|digits| is_digits(digits))?;
    let zeros = digits.len() - digits.trim_end_matches('0').len();
    let power = i64::from(exponent.parse::<i32>().ok()?) + zeros as i64 - fraction.len() as i64;
    Some(match digits.trim_matches('0') {
        "" => "0M".to_owned(),
        significant => format!("{sign}{significant}e{power}M"),
    })
}

fn character(name: &str) -> Option<char> {
    let code = |digits, radix| char::from_u32(u32::from_str_radix(digits, radix).ok()?);
    match name {
        "newline" => Some('\n'),
        "return" => Some('\r'),
        "space" => Some(' '),
        "tab" => Some('\t'),
        "formfeed" => Some('\u{c}'),
        "backspace" => Some('\u{8}'),
        _ => (name.parse().ok())
            .or_else(|| code(name.strip_prefix('u')?, 16))
            .or_else(|| code(name.strip_prefix('o')?, 8)),
    }
}

/// A string with its escapes resolved, still between its quotes.
fn unescaped(form: &str) -> Option<Cow<'_, str>> {
    if !form.contains('\\') {
        return Some(form.into());
    }
    // An escape stands for a UTF-16 unit, which may be half of a character.
    let (mut units, mut rest) = (Vec::new(), form);
    while let Some((plain, escape)) = rest.split_once('\\') {
        units.extend(plain.encode_utf16());
        let (unit, length) = match *escape.as_bytes().first()? {
            b'n' => (0xa, 1),
            b'r' => (0xd, 1),
            b't' => (0x9, 1),
            b'f' => (0xc, 1),
            b'b' => (0x8, 1),
            same @ (b'"' | b'\\' | b'/') => (same.into(), 1),
            b'u' => (u16::from_str_radix(escape.get(1..5)?, 16).ok()?, 5),
            _ => {
                let octal = |byte: &u8| (b'0'..b'8').contains(byte);
                let length = escape.bytes().take(3).take_while(octal).count();
                (u16::from_str_radix(&escape[..length], 8).ok()?, length)
            }
        };
        units.push(unit);
        rest = &escape[length..];
    }
    units.extend(rest.encode_utf16());
    String::from_utf16(&units).ok().map(Cow::Owned)
}
