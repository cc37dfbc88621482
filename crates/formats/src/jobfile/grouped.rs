//! A table of a queue's jobs, with their groups and priorities.

use makespan_core::model::{Invalid, NewJob, Size, first_repeat, invalid, quoted};

use super::export::unguarded;
use super::table::{self, MAX_LEADING_ROWS, Row, Table};
use super::{Lines, Options, encoding, json};

const COLUMNS: [&str; 4] = ["id", "size", "group", "priority"];

pub struct GroupedJobs {
    pub jobs: Vec<NewJob>,
    pub notice: Option<String>,
}

/// `None` unless it has a column `group` or `priority`.
pub fn read_grouped(bytes: &[u8], options: &Options) -> Result<Option<GroupedJobs>, Invalid> {
    let (text, notice) = encoding::decode(bytes)?;
    let is_json = json::is_json(&text);
    let head = if is_json { &text } else { text.trim_start().lines().next().unwrap_or_default() };
    let mut words =
        head.split(|letter: char| !letter.is_alphanumeric() && !"/._-".contains(letter));
    if !words.any(|word| COLUMNS[2..].iter().any(|name| word.eq_ignore_ascii_case(name))) {
        // A table under a title must not be run as a list of ids.
        return match text.lines().take(MAX_LEADING_ROWS).position(is_header) {
            Some(at) => Err(invalid!("line {}: the header must be the first line", at + 1)),
            None => Ok(None),
        };
    }
    let table =
        if is_json { json::read(&text, options)? } else { with_header(&text, head, options)? };
    if COLUMNS[2..].iter().all(|name| column(&table, name).is_none()) {
        return Ok(None);
    }
    if let Some(other) = table
        .header
        .iter()
        .find(|name| !COLUMNS.iter().any(|known| name.eq_ignore_ascii_case(known)))
    {
        return Err(invalid!(
            "expected only the columns {}, got {}",
            COLUMNS.join(", "),
            quoted(other)
        ));
    }
    if table.rows().len() > options.max_jobs {
        return Err(table::too_many(options));
    }
    let columns = COLUMNS.map(|name| column(&table, name));
    let jobs = table
        .rows()
        .map(|row| job_of(row, columns).map_err(|error| invalid!("line {}: {error}", row.line)));
    let jobs: Vec<NewJob> = jobs.collect::<Result<_, _>>()?;
    if jobs.is_empty() {
        return Err(invalid!("the file holds no jobs"));
    }
    if let Some((_, again, id)) = first_repeat(jobs.iter().map(|job| Some(job.id.as_str()))) {
        return Err(invalid!("line {}: the id {} is repeated", table.row(again).line, quoted(id)));
    }
    Ok(Some(GroupedJobs { jobs, notice }))
}

/// By whole cells, since an id of a plain list may hold these words.
fn is_header(line: &str) -> bool {
    let has_cell = |name: &str| {
        let mut cells = line.split([',', ';', '\t']);
        cells.any(|cell| cell.trim().trim_matches('"').eq_ignore_ascii_case(name))
    };
    has_cell("id") && COLUMNS[2..].iter().any(|name| has_cell(name))
}

/// Such a table may hold no number, by which other readers tell a header from a row.
fn with_header(text: &str, header: &str, options: &Options) -> Result<Table, Invalid> {
    let delimiter =
        [b'\t', b';'].into_iter().find(|byte| header.as_bytes().contains(byte)).unwrap_or(b',');
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(delimiter).has_headers(false).flexible(true);
    let mut table = Table::default();
    let mut lines = Lines::new(text);
    for record in format.from_reader(text.as_bytes()).records() {
        let record = record.map_err(|error| invalid!("{error}"))?;
        // The reader's position is before the line ends that it has skipped.
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let line = lines.at(text.len() - text[start..].trim_start_matches(['\r', '\n']).len());
        if record.iter().any(|cell| cell.contains('\n')) {
            return Err(invalid!("line {line}: a quote is not closed on its line"));
        }
        if record.iter().any(|cell| !cell.trim().is_empty()) {
            table.push(line, record.iter().map(str::trim), options)?;
        }
    }
    if table.rows().len() > 0 {
        table.take_header(0);
    }
    if let Some(row) = table.rows().find(|row| row.width() > table.header.len()) {
        return Err(invalid!(
            "line {}: more cells than the header has; quote an id with a comma",
            row.line
        ));
    }
    Ok(table)
}

fn column(table: &Table, name: &str) -> Option<usize> {
    table.header.iter().position(|title| title.eq_ignore_ascii_case(name))
}

fn job_of(row: Row, columns: [Option<usize>; 4]) -> Result<NewJob, Invalid> {
    let cell =
        |column: Option<usize>| Some(unguarded(row.cell(column?))).filter(|cell| !cell.is_empty());
    let cells = columns.map(cell);
    let [id, size, group, priority] = cells.each_ref().map(Option::as_deref);
    let number = |text: &str| {
        Size::new(text.parse().map_err(|_| invalid!("expected a number, got {}", quoted(text)))?)
    };
    Ok(NewJob {
        id: id.unwrap_or_default().parse().map_err(|error| invalid!("id: {error}"))?,
        size: size.map(number).transpose().map_err(|error| invalid!("size: {error}"))?,
        group: group.map(str::parse).transpose().map_err(|error| invalid!("group: {error}"))?,
        priority: priority
            .map(str::parse)
            .transpose()
            .map_err(|error| invalid!("priority: {error}"))?,
        follows: None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Option<String>, Invalid> {
        let options = Options {
            size_column: None,
            id_column: None,
            max_jobs: 9,
            option_names: ["", ""],
            needs_line_end: false,
        };
        Ok(read_grouped(text.as_bytes(), &options)?
            .map(|file| serde_json::json!(file.jobs).to_string()))
    }

    #[test]
    fn every_form_gives_the_same_jobs_and_a_plain_list_stays_one() {
        let jobs = r#"[{"group":"f","id":"a","priority":-3},{"id":"b","size":2.0}]"#;
        for text in [
            "id,size,group,priority\na,,f,-3\nb,2,,\n",
            "id,size,group,priority\n \na,,f,-3\n,,,\nb,2,,\n",
            "Group\tID\tsize\tpriority\r\nf\ta\t\t-3\r\n\tb\t2\r\n",
            jobs,
            &format!(r#"{{"jobs": {jobs}}}"#),
            &jobs.trim_matches(['[', ']']).replace("},", "}\n"),
        ] {
            assert_eq!(read(text).unwrap().as_deref(), Some(jobs), "{text}");
        }
        assert_eq!(read("spec/group/a.rb\nb.rb\n"), Ok(None));
        assert_eq!(read("a.py::sorts[name]\na.py::sorts[id, group]\n"), Ok(None));
    }

    #[test]
    fn a_bad_cell_is_refused_with_its_line() {
        for (text, cause) in [
            ("id,priority\na,101\n", "line 2: priority"),
            ("id,group\na,f\na,g\n", "line 3: the id"),
            ("id,group\na[1,2],f\n", "line 2: more cells"),
            ("name,group\na,f\n", "only the columns"),
            ("id,group,size\na,f,soon\n", "line 2: size"),
            ("Tests,\n\nid,group\na,f\n", "line 3: the header must be the first"),
        ] {
            assert!(read(text).unwrap_err().0.contains(cause), "{text}");
        }
    }
}
