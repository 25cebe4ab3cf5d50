//! Numbers as people type them. Flags, variables, federation files and sweeps are all read here.
//!
//! A number may have a sign, `_` between digits, a point with digits on either side, and an
//! exponent, or else be `0x`, `0o` or `0b` and digits. Each error is a clause with the remedy.

use std::fmt::Display;
use std::ops::RangeInclusive;

/// A number that was read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    /// The nearest float, which is finite.
    pub real: f64,
    /// Its exact value if it has no fraction, however it was written.
    pub whole: Option<i128>,
    /// Whether it was written with a point or an exponent.
    pub is_decimal: bool,
}

/// Reads any number.
///
/// # Errors
/// If it is none, or is beyond a float's range.
pub fn number(text: &str) -> Result<Number, String> {
    let text = text.trim();
    let number = read(text).ok_or_else(|| {
        respelling(text).unwrap_or_else(|| "write a number such as 10000, 1e4 or 0.5".into())
    })?;
    if !number.real.is_finite() || (number.real == 0.0 && number.whole != Some(0)) {
        return Err("write 0, or a number whose size is from 1e-308 to 1e308".into());
    }
    Ok(number)
}

/// Reads a number that may have a fraction.
///
/// # Errors
/// As [`number`].
pub fn real(text: &str) -> Result<f64, String> {
    number(text).map(|number| number.real)
}

/// Reads a whole number, which is never rounded.
///
/// # Errors
/// If it is none, or could be either of two.
pub fn whole(text: &str) -> Result<i128, String> {
    let (text, number) = (text.trim(), number(text)?);
    match (number.whole, is_in_thousands(text, &['.'])) {
        (Some(whole), false) => Ok(whole),
        (Some(whole), true) => Err(format!("write {whole} or {}", text.replace('.', ""))),
        (None, true) => Err(format!("if it means {0}, write {0}", text.replace('.', ""))),
        (None, false) if number.real.abs() > 1e30 => Err("write a smaller number".into()),
        (None, false) => Err("write it without a fraction, as nothing is rounded".into()),
    }
}

/// A reader of the whole numbers in a range, such as a flag's `value_parser`.
pub fn whole_in<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: TryFrom<i128> + PartialOrd + Display + Clone,
{
    move |text| {
        let expected = format!("expected a whole number from {} to {}", range.start(), range.end());
        let whole = whole(text).map_err(|remedy| format!("{expected}; {remedy}"))?;
        T::try_from(whole).ok().filter(|whole| range.contains(whole)).ok_or(expected)
    }
}

/// Reads `true` or `false`, in any case.
pub fn truth(text: &str) -> Option<bool> {
    text.trim().to_ascii_lowercase().parse().ok()
}

/// Whether two neighbours in a list look like one number with a comma in it, as `1` and `000` do.
pub fn is_split(before: &str, after: &str) -> bool {
    let is_padded = |text: &str| matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
    let last = before.rsplit([' ', '\n', '\t', ',', '[', '=']).next().unwrap_or_default();
    is_padded(after) && !is_padded(last) && read(last).is_some()
}

fn read(text: &str) -> Option<Number> {
    let is_negative = text.starts_with(['-', '−']);
    let sign = if is_negative { -1 } else { 1 };
    let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(text).to_ascii_lowercase();
    for (prefix, radix) in [("0x", 16), ("0o", 8), ("0b", 2)] {
        if let Some(rest) = unsigned.strip_prefix(prefix) {
            let whole = sign * i128::from_str_radix(&digits(rest, radix)?, radix).ok()?;
            return Some(Number { real: whole as f64, whole: Some(whole), is_decimal: false });
        }
    }
    let (mantissa, power) = unsigned.split_once('e').unwrap_or((&unsigned, "0"));
    let (before, after) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let (before, after) = (digits(before, 10)?, digits(after, 10)?);
    let size: i32 = digits(power.strip_prefix(['+', '-']).unwrap_or(power), 10)?.parse().ok()?;
    let power = if power.starts_with('-') { -size } else { size };
    let real = sign as f64 * format!("{before}.{after}e{power}").parse::<f64>().ok()?;

    // A float would round what has more than 15 digits.
    let all = before + &after;
    let significant = all.trim_end_matches('0');
    let zeros = i64::from(power) + (all.len() - significant.len()) as i64 - after.len() as i64;
    let whole = || match significant {
        "" => Some(0),
        _ => 10_i128.checked_pow(zeros.try_into().ok()?)?.checked_mul(significant.parse().ok()?),
    };
    let is_decimal = unsigned.contains(['.', 'e']);
    Some(Number { real, whole: whole().map(|whole| sign * whole), is_decimal })
}

/// Digits, or none at all, without the underscores between them.
fn digits(text: &str, radix: u32) -> Option<String> {
    let is_group = |group: &str| !group.is_empty() && group.chars().all(|c| c.is_digit(radix));
    (text.is_empty() || text.split('_').all(is_group)).then(|| text.replace('_', ""))
}

/// Whether one of `marks` stands before every three digits.
fn is_in_thousands(text: &str, marks: &[char]) -> bool {
    let groups: Vec<_> = text.trim_start_matches(['+', '-', '−']).split(marks).collect();
    groups.len() > 1
        && groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
}

/// How to write what looks like a number in the manner of some country, if `text` is such.
pub fn respelling(text: &str) -> Option<String> {
    const MARKS: [char; 7] = [',', '.', '\'', '’', ' ', '\u{a0}', '\u{202f}'];
    if read(text).is_some() {
        return None;
    }
    let grouped = is_in_thousands(text, &MARKS).then(|| text.replace(MARKS, ""));
    let pointed = Some(text.replacen(',', ".", 1)).filter(|text| read(text).is_some());
    let share = text.strip_suffix('%').and_then(|share| read(&format!("{}e-2", share.trim())));
    match (grouped, pointed) {
        (Some(grouped), Some(pointed)) => {
            let pointed = pointed.trim_end_matches('0').trim_end_matches('.');
            Some(format!("a comma is ambiguous, so write {grouped} or {pointed}"))
        }
        (Some(plain), None) | (None, Some(plain)) => Some(format!("write {plain}")),
        (None, None) => share.map(|share| format!("write {}", share.real)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_number_is_read_exactly_however_it_is_written() {
        let spellings = "10000 +10000 10_000 010000 1e4 1E+4 10000.0 10000. .1e5 100000e-1 0x2710";
        for text in spellings.split(' ') {
            assert_eq!((whole(text), real(text)), (Ok(10_000), Ok(1e4)), "{text}");
        }
        assert_eq!(whole("9007199254740993.0"), Ok((1 << 53) + 1));
        assert_eq!(whole("1.8446744073709551615e19"), Ok(u64::MAX.into()));
        assert_eq!([whole("−3"), whole("0.000"), whole("0e999")], [Ok(-3), Ok(0), Ok(0)]);
        assert_eq!([real(".5"), real("-5e-1"), real("1.000")], [Ok(0.5), Ok(-0.5), Ok(1.0)]);
    }

    #[test]
    fn what_is_inexact_or_ambiguous_is_refused_with_the_remedy() {
        for (text, remedy) in [
            ("1.5", "without a fraction"),
            ("1.0000000000000000001", "without a fraction"),
            ("1,000", "write 1000 or 1"),
            ("1.000", "write 1 or 1000"),
            ("2.500", "write 2500"),
            ("1,000,000", "write 1000000"),
            ("10 000", "write 10000"),
            ("0,5", "write 0.5"),
            ("7%", "write 0.07"),
            ("1e99", "smaller"),
            ("1e999", "1e308"),
            ("1e-999", "1e308"),
        ] {
            assert!(whole(text).is_err_and(|said| said.contains(remedy)), "{text}");
        }
        for text in ["", ".", "e4", "1e", "_1", "1_", "1__0", "0x", "0x-1", "--1", "inf", "nan"] {
            assert!(number(text).is_err(), "{text}");
        }
        assert_eq!(whole_in(1..=9_u8)("1e1").unwrap_err(), "expected a whole number from 1 to 9");
    }
}
