//! Finds the separator, the header and the rows of a table, as people save it.

use super::numbers::{evident_mark, is_ambiguous, is_number, parse};
use crate::error::{Error, Result, suggest};
use crate::text::{decode_narrow, narrow};

/// The comma comes last, since it may be a decimal mark. A space stands for any run of blanks.
const SEPARATORS: [char; 5] = [';', '\t', '|', ' ', ','];

pub enum Column {
    Default,
    Named(String),
    /// From 1, which is the argument's.
    Numbered(usize),
}

pub struct Request<'a> {
    pub file: &'a str,
    pub column: Column,
    pub decimal: Option<char>,
}

struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    fn new((line, text): (usize, &str), separator: char) -> Self {
        let (mut cells, mut is_quoted) = (vec![String::new()], false);
        for letter in text.chars() {
            match letter {
                '"' => is_quoted = !is_quoted,
                _ if !is_quoted && (letter == separator || separator == ' ' && letter == '\t') => {
                    cells.push(String::new())
                }
                _ => cells.last_mut().into_iter().for_each(|cell| cell.push(letter)),
            }
        }
        let mut cells: Vec<_> = cells.iter().map(|cell| cell.trim().to_owned()).collect();
        cells.retain(|cell| separator != ' ' || !cell.is_empty());
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        Self { line, cells }
    }

    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn first_filled(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.is_empty()).count()
    }

    fn starts_with_number(&self) -> bool {
        is_number(self.cell(self.first_filled()))
    }

    fn is_data(&self, separator: char) -> bool {
        // Between blanks, a title such as "2019 gauge 4" would pass.
        let least = if separator == ' ' { self.cells.len().saturating_sub(1).max(2) } else { 2 };
        let numbers = self
            .cells
            .iter()
            .take_while(|cell| separator != ' ' || is_number(cell))
            .filter(|cell| is_number(cell));
        self.starts_with_number() && numbers.count() >= least
    }
}

/// The arguments and the values.
pub fn read(bytes: &[u8], request: &Request) -> Result<[Vec<f64>; 2]> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Error::input("the table is a spreadsheet or an archive, not text")
            .at(request.file)
            .cure("save it as CSV"));
    }
    let text = decode_narrow(&narrow(bytes))
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    let is_filler = |letter: char| letter.is_whitespace() || ",;|\"\u{1a}".contains(letter);
    let lines: Vec<_> =
        (1..).zip(text.lines()).filter(|line| !line.1.chars().all(is_filler)).collect();
    let is_comment = |line: &(usize, &str)| {
        ["#", "%", "//"].iter().any(|mark| line.1.trim_start().starts_with(mark))
    };
    let start = |(index, &line): (usize, &(usize, &str))| {
        SEPARATORS
            .into_iter()
            .find(|&separator| Row::new(line, separator).is_data(separator))
            .map(|separator| (index, separator))
    };
    let (mut first, separator) = lines.iter().enumerate().find_map(start).ok_or_else(|| {
        Error::input("no line of the table has two numbers, the first at its start")
            .at(request.file)
            .cure("put the argument in the first column, as a plain number and not a date or a time of day")
    })?;
    let width = Row::new(lines[first], separator).cells.len();
    while first > 0
        && !is_comment(&lines[first - 1])
        && is_spoilt_row(&lines[..first], separator, width)
    {
        first -= 1;
    }
    let heading = |&(line, text): &(usize, &str)| {
        Row::new((line, text.trim_start_matches(['#', '%', '/'])), separator)
    };
    let headings: Vec<_> = lines[..first].iter().map(heading).collect();
    let rows: Vec<_> = lines[first..]
        .iter()
        .filter(|line| !is_comment(line))
        .map(|&line| Row::new(line, separator))
        .collect();
    Sheet { request, separator, headings, rows }.columns()
}

/// Whether the last of those lines, which lie above the first sound row, is a row too and no heading.
fn is_spoilt_row(lines: &[(usize, &str)], separator: char, width: usize) -> bool {
    let Some((&line, earlier)) = lines.split_last() else { return false };
    let (row, text) = (Row::new(line, separator), line.1);
    let follows_header =
        earlier.last().is_some_and(|&line| Row::new(line, separator).cells.len() == width);
    // Gauges may have whole numbers for names.
    let is_value = |cell: &String| is_number(cell) && (follows_header || cell.contains(['.', ',']));
    row.starts_with_number() && (separator != ' ' || row.cells.len() <= 2)
        || row.cells.len() == width && row.cells[1..].iter().all(is_value)
        || text.contains(char::is_numeric) && !text.contains(char::is_alphabetic)
}

struct Sheet<'a> {
    request: &'a Request<'a>,
    separator: char,
    /// The lines above the rows.
    headings: Vec<Row>,
    rows: Vec<Row>,
}

impl Sheet<'_> {
    fn error(&self, row: &Row, message: impl Into<String>) -> Error {
        Error::input(message).at(format_args!("{}:{}", self.request.file, row.line))
    }

    fn columns(&self) -> Result<[Vec<f64>; 2]> {
        self.check_widths()?;
        let argument = self.argument_column();
        let wanted = [argument, self.value_column(argument)?];
        let decimal = self.request.decimal.map_or_else(|| self.decimal_mark(wanted), Ok)?;
        let [mut arguments, mut values] = [Vec::new(), Vec::new()];
        for row in &self.rows {
            let [argument, value] = wanted.map(|column| {
                parse(row.cell(column), decimal).ok_or_else(|| {
                    let found = match row.cell(column) {
                        "" => "is empty".to_owned(),
                        cell => format!(
                            "has `{cell:.40}`, which is no number with the decimal mark `{decimal}`"
                        ),
                    };
                    self.error(row, format!("column {} of the table {found}", column + 1))
                        .cure("give it a plain number, or take the line out")
                })
            });
            let argument = argument?;
            if let Some(before) = arguments.last().filter(|&&before| argument <= before) {
                return Err(self
                    .error(row, format!("the table is not sorted: {argument} follows {before} in its first column"))
                    .cure("make that column rise from row to row; for a jump, give two rows that lie close together"));
            }
            arguments.push(argument);
            values.push(value?);
        }
        if values.len() < 2 {
            return Err(self
                .error(&self.rows[0], "the table has only one row")
                .cure("give it two or more"));
        }
        Ok([arguments, values])
    }

    /// A decimal comma between commas, or an empty cell between blanks, shifts the columns.
    fn check_widths(&self) -> Result<()> {
        let (width, header) =
            (self.rows[0].cells.len(), self.headings.iter().rfind(|row| row.cells.len() > 1));
        let may_be_split =
            |row: &Row| row.cells.iter().all(|cell| is_number(cell) && !cell.contains(['.', ',']));
        let suspect = match (self.separator, header) {
            (',', Some(header)) => {
                self.rows.iter().find(|row| row.cells.len() > header.cells.len())
            }
            (',', None) if self.request.decimal.is_none() && self.rows.iter().all(may_be_split) => {
                let is_chosen = !matches!(self.request.column, Column::Default);
                self.rows
                    .iter()
                    .find(|row| row.cells.len() != width || row.cells.len() > 2 && !is_chosen)
            }
            (' ', _) => self.rows.iter().find(|row| row.is_data(' ') && row.cells.len() != width),
            _ => None,
        };
        let cure = match self.separator {
            ',' => {
                "if it has decimal commas, separate its columns by semicolons; if not, give each column a header"
            }
            _ => "give every row a value in every column",
        };
        suspect.map_or(Ok(()), |row| {
            Err(self
                .error(
                    row,
                    format!("the table is ambiguous: this line has {} values", row.cells.len()),
                )
                .cure(cure))
        })
    }

    /// pandas and R number the rows in a first column that has no header.
    fn argument_column(&self) -> usize {
        let first = self.rows[0].first_filled();
        let is_unnamed = self.headings.last().is_some_and(|header| {
            header.first_filled() == first + 1 && header.cells.len() > first + 2
        });
        let numbers = self.rows.iter().map(|row| row.cell(first).parse::<usize>().ok());
        let counts = |from: usize| numbers.clone().eq((from..).map(Some).take(self.rows.len()));
        first + usize::from(is_unnamed && (counts(0) || counts(1)))
    }

    fn value_column(&self, argument: usize) -> Result<usize> {
        let name = match &self.request.column {
            Column::Default => return Ok(argument + 1),
            Column::Numbered(number) => {
                return Ok(argument.saturating_add(number - 1).min(usize::MAX - 1));
            }
            Column::Named(name) => name.trim().to_lowercase(),
        };
        let is_aligned =
            |header: &&Row| self.separator != ' ' || header.cells.len() == self.rows[0].cells.len();
        for header in self.headings.iter().rev().filter(is_aligned) {
            let found: Vec<_> = (0..header.cells.len())
                .filter(|&column| header.cell(column).to_lowercase() == name)
                .collect();
            match found[..] {
                [] => {}
                [column] => return Ok(column),
                _ => {
                    return Err(self
                        .error(header, format!("the table has several columns `{name}`"))
                        .cure("give `column` as a number"));
                }
            }
        }
        let header = self.headings.iter().filter(is_aligned).rfind(|row| row.cells.len() > 1);
        let cure = header.map_or(
            "it has no header with a word for each column: give `column` as a number".to_owned(),
            |header| suggest(&name, &header.cells),
        );
        Err(self
            .error(header.unwrap_or(&self.rows[0]), format!("the table has no column `{name}`"))
            .cure(cure))
    }

    fn decimal_mark(&self, wanted: [usize; 2]) -> Result<char> {
        let mut cells =
            self.rows.iter().flat_map(|row| wanted.map(|column| (row, row.cell(column))));
        if let Some(mark) = cells.clone().find_map(|(_, cell)| evident_mark(cell)) {
            return Ok(mark);
        }
        // Points that group thousands come only with the separators of the countries that have them.
        let is_doubtful =
            |cell: &str| is_ambiguous(cell) && (cell.contains(',') || self.separator == ';');
        cells.find(|(_, cell)| is_doubtful(cell)).map_or(Ok('.'), |(row, cell)| {
            Err(self
                .error(row, format!("the table is ambiguous: in `{cell}`, the mark may be a decimal one or may group thousands"))
                .cure("give `decimal = \".\"` or `decimal = \",\"` beside its `file`"))
        })
    }
}
