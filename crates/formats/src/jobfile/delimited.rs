//! Text in lines: a number a line, and CSV and its relatives.

use makespan_core::model::{Invalid, invalid, quoted};

use super::names::{is_same_name, is_size_or_elapsed_name};
use super::numbers::is_numeric;
use super::table::{MAX_LEADING_ROWS, Row, Table};
use super::units::{is_amount, is_broken_number};
use super::{Lines, Options, aligned, cat, export, lines, ls, ruled};

/// The least likely to occur inside a cell first.
const DELIMITERS: [u8; 4] = *b"\t;|,";
/// Decoded text holds no NUL, so with it a line is one cell.
const NO_DELIMITER: u8 = 0;
const SAMPLE_LINES: usize = 200;
const MAX_LINE_BYTES: usize = 1 << 20;

pub(super) fn read(text: &str, options: &Options) -> Result<Table, Invalid> {
    if let Some(long) = text.lines().position(|line| line.len() > MAX_LINE_BYTES) {
        return Err(invalid!(
            "line {}: longer than 1 MiB; put each job on a line of its own",
            long + 1
        ));
    }
    if options.needs_line_end && !text.contains('\n') {
        return Err(invalid!(
            "the file has no line end; send it with curl --data-binary @FILE, as -d strips them"
        ));
    }
    if let Some(sizes) = row_of_sizes(text).filter(|_| options.size_column.is_none()) {
        return read_rows(&sizes.join("\n"), options);
    } else if ls::is_listing(text) {
        return ls::read(text, options);
    } else if cat::is_usual_text(text) {
        return cat::read_usual_text(text, options);
    } else if ruled::is_ruled(text) {
        return ruled::read(text, options);
    }
    // psql's unaligned output also ends in a count.
    let (rows, last) = text.trim_end().rsplit_once('\n').unwrap_or_default();
    let Some(count) = ruled::row_count(last) else { return read_rows(text, options) };
    let mut table = read_rows(rows, options)?;
    table.is_from_psql = true;
    ruled::check_row_count(&table, Lines::new(text).at(rows.len() + 1), count).map(|()| table)
}

/// A lone line of three or more numbers, unless its commas or spaces may be within a number.
fn row_of_sizes(text: &str) -> Option<Vec<&str>> {
    let line = Some(text.trim()).filter(|line| !line.contains('\n'))?;
    let is_packed = !line.contains([' ', '\t', ';']);
    let words = line.split(|it| if is_packed { it == ',' } else { matches!(it, ' ' | '\t' | ';') });
    let sizes =
        Vec::from_iter(words.map(|word| word.trim_end_matches(',')).filter(|it| !it.is_empty()));
    let digits = |word: &str| word.bytes().take_while(u8::is_ascii_digit).count();
    let may_be_thousands = |word: &&str| digits(word) == 3 && (is_packed || word.starts_with('0'));
    let is_plain = |word: &&str| digits(word) > 0 && word.parse::<f64>().is_ok();
    (sizes.len() >= 3 && sizes.iter().all(is_plain) && !sizes[1..].iter().any(may_be_thousands))
        .then_some(sizes)
}

fn read_rows(text: &str, options: &Options) -> Result<Table, Invalid> {
    let filled =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !lines::is_rspec_line(line));
    let sample: Vec<&str> =
        filled.skip_while(|line| line.starts_with("# ")).take(SAMPLE_LINES).collect();
    // Excel's hint.
    let declared = sample.first().and_then(|line| line.strip_prefix("sep=")?.bytes().next());
    let detected = detect(text);
    let mut delimiter = declared.filter(u8::is_ascii).unwrap_or(detected.delimiter);
    let may_be_aligned = declared.is_none() && may_be_aligned(&sample, &detected);
    if may_be_aligned && let Some(table) = aligned::read(text, options)? {
        return Ok(table);
    }
    if declared.is_none() && lines::has_names_and_seconds(&sample, delimiter, options)? {
        return lines::names_and_seconds(text, options);
    }
    if declared.is_none() && !detected.finds_sizes {
        let spaced = lines::is_spaced(&sample).then(|| lines::spaced(text, options));
        let is_read = spaced.as_ref().is_some_and(Result::is_ok);
        let by_words =
            (may_be_aligned && !is_read).then(|| aligned::with_equal_rows(text, options));
        if let Some(table) = by_words.and_then(Result::transpose).or(spaced) {
            return table;
        }
    }
    if delimiter == b',' && declared.is_none() && is_one_column_with_commas(&sample, options)? {
        delimiter = NO_DELIMITER;
    }
    let mut table = Table::default();
    table.has_semicolons = delimiter == b';';
    let mut rows = Rows::new(text, delimiter);
    if declared.is_some() {
        rows.next()?;
    }
    while let Some((line, cells)) = rows.next()? {
        table.push(line, cells.iter().map(|cell| export::unguarded(unpadded(cell))), options)?;
    }
    if let Some(header) = find_header(&table, options) {
        table.take_header(header);
    }
    check_widths(&table)?;
    table.has_tabs = delimiter == b'\t';
    Ok(table)
}

/// Whether most lines have spaces, and no delimiter that is not a comma inside a number.
fn may_be_aligned(sample: &[&str], detected: &Detected) -> bool {
    let is_in_a_number = |word: &str| !word.contains(',') || is_amount(word);
    let has_no_delimiter = |line: &&str| line.split(' ').all(is_in_a_number);
    let has_spaces = |line: &&&str| line.contains(' ') && !line.contains('\t') && !is_amount(line);
    2 * sample.iter().filter(has_spaces).count() > sample.len()
        && (!detected.finds_sizes
            || detected.delimiter == b',' && sample.iter().all(has_no_delimiter))
}

/// A space before the opening quote hides it from the CSV reader.
fn unpadded(cell: &str) -> &str {
    let trimmed = cell.trim();
    let quoted = trimmed.strip_prefix('"').and_then(|inner| inner.strip_suffix('"'));
    quoted.filter(|inner| cell.starts_with(' ') && !inner.contains('"')).unwrap_or(trimmed)
}

/// The records that are neither blank nor a `# comment`, with their lines.
struct Rows<'a> {
    text: &'a str,
    reader: csv::Reader<&'a [u8]>,
    record: csv::StringRecord,
    lines: Lines<'a>,
}

impl<'a> Rows<'a> {
    fn new(text: &'a str, delimiter: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        let reader = builder
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(text.as_bytes());
        Self { text, reader, record: csv::StringRecord::new(), lines: Lines::new(text) }
    }

    fn next(&mut self) -> Result<Option<(u32, &csv::StringRecord)>, Invalid> {
        loop {
            let rest = &self.text[self.reader.position().byte() as usize..];
            let start = self.text.len() - rest.trim_start_matches('\n').len();
            let line = self.lines.at(start);
            if !self
                .reader
                .read_record(&mut self.record)
                .map_err(|error| invalid!("line {line}: {error}"))?
            {
                return Ok(None);
            }
            // The reader lets an open quote swallow the rest of the file.
            let raw = &self.text[start..self.reader.position().byte() as usize];
            if self.record.as_slice().contains('\n') && raw.matches('"').count() % 2 == 1 {
                return Err(invalid!("line {line}: a quote is never closed"));
            }
            let is_comment =
                raw.starts_with("# ") && !self.record.iter().any(|cell| is_amount(cell.trim()));
            if !is_comment && !self.record.as_slice().trim().is_empty() {
                return Ok(Some((line, &self.record)));
            }
        }
    }
}

struct Detected {
    delimiter: u8,
    /// Whether it sets sizes, or a name for them, apart.
    finds_sizes: bool,
}

/// The delimiter with the best evidence: a header that names the size, then a number in most
/// rows, then a split of the last row at all.
fn detect(text: &str) -> Detected {
    let evidence = |delimiter| {
        let mut rows = Rows::new(text, delimiter);
        let mut count = 0;
        let mut numbers = 0;
        let mut has_header = false;
        let mut splits = false;
        while let (true, Ok(Some((_, cells)))) = (count < SAMPLE_LINES, rows.next()) {
            let filled = || cells.iter().map(unpadded).filter(|cell| !cell.is_empty());
            // A tab beside a single cell is only padding.
            splits = if delimiter == b'\t' { filled().count() > 1 } else { cells.len() > 1 };
            has_header |= splits && numbers == 0 && filled().any(is_size_or_elapsed_name);
            numbers += usize::from(splits && filled().any(is_amount));
            count += 1;
        }
        (splits && has_header, splits && numbers > 0 && 3 * numbers >= count, splits)
    };
    let best = DELIMITERS
        .map(|delimiter| (evidence(delimiter), delimiter))
        .into_iter()
        .rev()
        .max_by_key(|(evidence, _)| *evidence);
    match best {
        Some(((has_header, has_sizes, true), delimiter)) => {
            Detected { delimiter, finds_sizes: has_header || has_sizes }
        }
        _ => Detected { delimiter: b',', finds_sizes: false },
    }
}

/// Whether the commas are inside numbers. `1,5` on every line could as well be two columns.
fn is_one_column_with_commas(sample: &[&str], options: &Options) -> Result<bool, Invalid> {
    let (leading, numbers) =
        sample.split_at(sample.iter().take_while(|line| !is_numeric(line)).count());
    let mostly_numbers = 2 * numbers.iter().filter(|line| is_numeric(line)).count() > numbers.len();
    if !mostly_numbers || leading.last().is_some_and(|header| header.contains(',')) {
        return Ok(false);
    }
    let is_pair = |line: &&str| line.matches(',').count() == 1;
    if !leading.is_empty() || !numbers.iter().all(is_pair) {
        return Ok(true);
    }
    if options.size_column.is_some() || options.id_column.is_some() {
        return Ok(false);
    }
    let line = quoted(numbers[0]);
    let option = options.option_names[0];
    Err(invalid!(
        "line 1: {line} is ambiguous: if it is one number, write it with a decimal point and no \
         thousands separator; if it is two columns, choose one with {option}"
    ))
}

/// Rows above the header are titles. No row that could be a job is passed over.
fn find_header(table: &Table, options: &Options) -> Option<usize> {
    let rows: Vec<Row> = table.rows().take(MAX_LEADING_ROWS + 1).collect();
    // A heading such as "10s" or "4K" may stand over a column of its own.
    let has_units = !rows.last().is_some_and(|row| row.cells().any(is_numeric));
    let is_amount = |cell: &str| is_numeric(cell) || has_units && is_amount(cell);
    let has_number = |row: &Row| row.cells().any(is_amount);
    let is_wanted = |cell: &str| {
        is_size_or_elapsed_name(cell) || options.size_column.is_some_and(|w| is_same_name(cell, w))
    };
    let named = (0..rows.len()).find(|&at| {
        let Some(column) = rows[at].cells().position(is_wanted) else { return false };
        let looks_like_a_job =
            |row: &Row| row.width() >= rows[at].width() && is_amount(row.cell(column));
        !has_number(&rows[at])
            && rows
                .get(at + 1)
                .is_none_or(|next| has_number(next) || next.filled() <= rows[at].filled())
            && !rows[..at].iter().any(looks_like_a_job)
    });
    named.or_else(|| {
        let first_job = rows.iter().position(has_number)?;
        let header = match rows[first_job].filled() {
            1 => first_job.checked_sub(1)?,
            _ => rows[..first_job].iter().position(|row| row.filled() > 1)?,
        };
        let over_numbers =
            rows[first_job].cells().zip(rows[header].cells()).filter(|(cell, _)| is_amount(cell));
        let is_a_job = rows[..=header].iter().any(|row| {
            row.width() == 1 && is_broken_number(row.cell(0)) && rows[first_job].width() == 1
        });
        (!is_a_job && over_numbers.into_iter().any(|(_, name)| !is_broken_number(name)))
            .then_some(header)
    })
}

/// A surplus cell is most often half of an unquoted number or name.
fn check_widths(table: &Table) -> Result<(), Invalid> {
    let Some(first) = table.rows().next() else { return Ok(()) };
    let columns = if table.header.is_empty() { first.width() } else { table.header.len() };
    match table.rows().find(|row| row.width() > columns) {
        Some(row) if table.header.is_empty() && !first.cells().any(is_amount) => Err(invalid!(
            "line {}: size: missing, where line {} has one; a title needs a header below it",
            first.line,
            row.line
        )),
        Some(row) => Err(invalid!(
            "line {}: {} cells where the file began with {columns}; quote a cell that holds the separator",
            row.line,
            row.width()
        )),
        None => Ok(()),
    }
}
