//! What `ls -l` prints. Its columns count as in awk, and a name may hold spaces.

use makespan_core::model::{Invalid, counted, invalid, quoted};

use super::Options;
use super::lines::{numbered, words_and_rest};
use super::table::Table;
use super::units::is_amount;

pub(super) fn is_listing(text: &str) -> bool {
    numbered(text).take(2).any(|(_, line)| cells_of(line).is_some())
}

pub(super) fn read(text: &str, options: &Options) -> Result<Table, Invalid> {
    let mut table = Table::default();
    let mut others = Vec::new();
    for (at, (line, content)) in numbered(text).enumerate() {
        let is_total = at == 0 && content.split_once(' ').is_some_and(|(_, rest)| is_amount(rest));
        match cells_of(content) {
            Some((cells, size)) if content.starts_with('-') => {
                let mut header = vec![String::new(); cells.len()];
                header[size] = "size".into();
                header[cells.len() - 1] = "name".into();
                if !table.header.is_empty() && table.header != header {
                    return Err(invalid!(
                        "line {line}: its columns are not those of the first file"
                    ));
                }
                table.header = header;
                table.push(line, cells, options)?;
            }
            _ if is_total => {}
            _ if content.split(' ').next().is_some_and(is_mode) && !content.starts_with('-') => {
                others.push(line);
            }
            _ => {
                return Err(invalid!(
                    "line {line}: expected a line of ls -l, got {}",
                    quoted(content)
                ));
            }
        }
    }
    if let Some(first) = others.first() {
        let count = counted(others.len(), "line");
        table.notices.push(format!("line {first}: left out {count} of a folder, link or device"));
    }
    Ok(table)
}

fn is_mode(word: &str) -> bool {
    let word = word.trim_end_matches(['.', '+', '@']).as_bytes();
    word.len() == 10
        && b"-dlbcps".contains(&word[0])
        && word[1..].iter().all(|it| b"rwxsStT-".contains(it))
}

/// With the position of the size, which stands before the date.
fn cells_of(line: &str) -> Option<(Vec<&str>, usize)> {
    let words = Vec::from_iter(line.split_whitespace().take(12));
    if !is_mode(words.first()?) {
        return None;
    }
    let with_date = |size: usize| Some((size, date_words(words.get(size + 1..)?)?));
    let sizes = (2..words.len()).filter(|&at| is_amount(words[at]));
    let (size, date) = sizes.filter_map(with_date).next()?;
    Some((words_and_rest(line, size + 1 + date)?, size))
}

/// How many of the first `words` are a date: `Nov 3 10:15`, `3. Nov 2024` or `2024-11-03 10:15`.
fn date_words(words: &[&str]) -> Option<usize> {
    let starts_with_digits =
        |word: &str, count: usize| word.bytes().take_while(u8::is_ascii_digit).count() == count;
    let is_time = |word: &str| starts_with_digits(word, 2) && word[2..].starts_with(':');
    let is_day = |word: &str| word.trim_end_matches('.').parse::<u8>().is_ok_and(|day| day <= 31);
    let is_month = |word: &str| word.chars().any(char::is_alphabetic) && !is_amount(word);
    match *words {
        [date, time, zone, ..]
            if starts_with_digits(date, 4) && date.len() == 10 && is_time(time) =>
        {
            Some(2 + usize::from(zone.len() == 5 && zone.starts_with(['+', '-']) && time.len() > 5))
        }
        [first, second, last, ..]
            if is_time(last) || starts_with_digits(last, 4) && last.len() == 4 =>
        {
            (is_month(first) && is_day(second) || is_day(first) && is_month(second)).then_some(3)
        }
        _ => None,
    }
}
