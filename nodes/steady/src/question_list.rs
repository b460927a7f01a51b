//! Lists of questions: one a line, or a table that also gives what is critical and what each answer does.

use std::path::Path;

use lazo_sdk::prelude::*;

use crate::decision::NO_ANSWER;
use crate::table::{read_text, rows};

const LONGEST_QUESTION: usize = 500;
const QUESTION_HEADINGS: [&str; 4] = ["question", "questions", "pregunta", "preguntas"];
const CRITICAL_HEADINGS: [&str; 3] = ["critical", "crítica", "critica"];
const UNREAD_HEADINGS: [&str; 8] = ["id", "#", "number", "note", "notes", "comment", "nota", "notas"];
const TRUE_WORDS: [&str; 9] = ["yes", "y", "true", "1", "x", "!", "sí", "si", "verdadero"];
const FALSE_WORDS: [&str; 7] = ["", "no", "n", "false", "0", "-", "falso"];

#[derive(Debug, PartialEq)]
pub(crate) struct Question {
    pub(crate) text: String,
    pub(crate) critical: bool,
    /// The action of each answer that has one. Without a table of them, an answer is its own action.
    actions: Option<Vec<(String, String)>>,
}

impl Question {
    /// A leading `!` makes it critical.
    pub(crate) fn typed(line: &str) -> Result<Self> {
        let text = line.trim().trim_start_matches('!').split_whitespace().collect::<Vec<_>>().join(" ");
        if !text.chars().any(char::is_alphanumeric) {
            return Err(Error::new("the question has no words"));
        }
        if text.chars().count() > LONGEST_QUESTION {
            return Err(Error::new(format!("the question is longer than {LONGEST_QUESTION} characters")));
        }
        Ok(Self { text, critical: line.trim().starts_with('!'), actions: None })
    }

    pub(crate) fn action<'a>(&'a self, answer: &'a str) -> Option<&'a str> {
        match &self.actions {
            _ if answer == NO_ANSWER => None,
            Some(actions) => actions.iter().find(|(given, _)| given == answer).map(|(_, action)| action.as_str()),
            None => Some(answer),
        }
    }
}

enum Column {
    Question,
    Critical,
    Action(String),
    Unread,
}

fn on_line(line: usize) -> impl Fn(Error) -> Error {
    move |error| reworded(&error, format!("line {line}: {}", error.message()))
}

fn reworded(error: &Error, message: String) -> Error {
    error.way_out().into_iter().fold(Error::new(message), Error::help)
}

fn is_one_of(words: &[&str], cell: &str) -> bool {
    words.contains(&cell.to_lowercase().as_str())
}

pub(crate) fn read(path: &Path, meanings: &[String], setup: &mut Setup) -> Result<Vec<Question>> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if ["yaml", "yml", "json", "rtf", "html"].contains(&extension.as_str()) {
        return Err(
            Error::new(format!("questions are not read from .{extension} files")).help("save them as .txt or .csv")
        );
    }
    let (text, is_guessed) = read_text(path).map_err(|error| match path.exists() {
        true => error,
        false => error.help("give a file, or questions in brackets, such as '[\"Are you cold?\"]'"),
    })?;
    if is_guessed {
        setup.warn(format!("{} is not UTF-8 and was read as Windows-1252; check its accents", path.display()));
    }
    let questions = parse(&text, ["csv", "tsv"].contains(&extension.as_str()), meanings);
    questions.map_err(|error| reworded(&error, format!("{}, {}", path.display(), error.message())))
}

fn parse(text: &str, must_be_table: bool, meanings: &[String]) -> Result<Vec<Question>> {
    let is_header = |(_, cells): &(usize, Vec<String>)| cells.iter().any(|cell| is_one_of(&QUESTION_HEADINGS, cell));
    let tables = [b',', b';', b'\t', b'|'].into_iter().map(|delimiter| rows(text, delimiter));
    let headed = tables.filter_map(|mut rows| Some(rows.split_off(rows.iter().position(is_header)?)));
    // A title may be the bare word too, so the widest header wins.
    let widest = headed.flat_map(|rows| {
        (0..rows.len()).filter(|at| is_header(&rows[*at])).take(2).map(|at| rows[at..].to_vec()).collect::<Vec<_>>()
    });
    match widest.rev().max_by_key(|rows| rows[0].1.iter().filter(|cell| !cell.is_empty()).count()) {
        Some(rows) if must_be_table || rows[0].1.len() > 1 => of_table(&rows, meanings),
        Some(rows) => of_lines(text.lines().enumerate().skip(rows[0].0)),
        None if must_be_table => {
            let help = "put a row such as `question,critical` first, or save plain lines as a .txt file";
            Err(Error::new("line 1: no column is headed `question`").help(help))
        }
        None => of_lines(text.lines().enumerate()),
    }
}

/// Takes each line with its index. Empty ones, and those that start with `#`, are skipped.
pub(crate) fn of_lines<'a>(lines: impl Iterator<Item = (usize, &'a str)>) -> Result<Vec<Question>> {
    let lines = lines.filter(|(_, line)| !line.trim().is_empty() && !line.trim().starts_with('#'));
    some(lines.map(|(at, line)| Question::typed(line).map_err(on_line(at + 1))).collect::<Result<_>>()?)
}

fn some(questions: Vec<Question>) -> Result<Vec<Question>> {
    if questions.is_empty() { Err(Error::new("the list has no question")) } else { Ok(questions) }
}

fn of_table(rows: &[(usize, Vec<String>)], meanings: &[String]) -> Result<Vec<Question>> {
    let (line, header) = &rows[0];
    let columns: Vec<Column> =
        header.iter().map(|heading| column(heading, meanings)).collect::<Result<_>>().map_err(on_line(*line))?;
    let is_repeated = |at: &usize| {
        !header[*at].is_empty() && header[..*at].iter().any(|other| other.eq_ignore_ascii_case(&header[*at]))
    };
    if let Some(at) = (0..header.len()).find(is_repeated) {
        return Err(on_line(*line)(Error::new(format!("two columns are headed `{}`", header[at]))));
    }
    let is_data = |cells: &Vec<String>| {
        cells != header && cells.iter().any(|cell| !cell.is_empty()) && !cells[0].starts_with("# ")
    };
    let data = rows[1..].iter().filter(|(_, cells)| is_data(cells));
    some(data.map(|(line, cells)| of_row(cells, header, &columns).map_err(on_line(*line))).collect::<Result<_>>()?)
}

/// An unknown heading is refused, since a misspelt `critical` would act on answers that were never confirmed.
fn column(heading: &str, meanings: &[String]) -> Result<Column> {
    let plain = heading.to_lowercase().replace([' ', '_'], "-");
    match meanings.iter().find(|meaning| plain == format!("if-{}", meaning.to_lowercase())) {
        Some(meaning) => Ok(Column::Action(meaning.clone())),
        None if is_one_of(&QUESTION_HEADINGS, heading) => Ok(Column::Question),
        None if is_one_of(&CRITICAL_HEADINGS, heading) => Ok(Column::Critical),
        None if heading.is_empty() || is_one_of(&UNREAD_HEADINGS, heading) => Ok(Column::Unread),
        None => Err(Error::new(format!("unknown column `{heading}`"))
            .help(format!("the columns are: question, critical, if-{}, note", meanings.join(", if-")))),
    }
}

fn of_row(cells: &[String], header: &[String], columns: &[Column]) -> Result<Question> {
    let headed = header.iter().rposition(|heading| !heading.is_empty()).map_or(0, |last| last + 1);
    let quote = "if the question has the separator in it, put it in double quotes";
    if let Some(spare) = cells.iter().skip(headed).find(|cell| !cell.is_empty()) {
        return Err(Error::new(format!("`{spare}` is in no column")).help(quote));
    }
    let (mut text, mut critical, mut actions) = ("", false, None);
    for (at, column) in columns.iter().enumerate() {
        let cell = cells.get(at).map_or("", String::as_str);
        match column {
            Column::Question => text = cell,
            Column::Critical if is_one_of(&TRUE_WORDS, cell) => critical = true,
            Column::Critical if !is_one_of(&FALSE_WORDS, cell) => {
                return Err(Error::new(format!("`critical` is `{cell}`, but must be yes, no or empty")).help(quote));
            }
            Column::Action(_) if cell.starts_with('-') || cell.contains(['?', '\n']) => {
                return Err(Error::new(format!("`{cell}` is not the name of an action"))
                    .help(format!("leave the cell empty for none; {quote}")));
            }
            Column::Action(answer) => {
                actions
                    .get_or_insert_with(Vec::new)
                    .extend((!cell.is_empty()).then(|| (answer.clone(), cell.to_owned())));
            }
            Column::Critical | Column::Unread => {}
        }
    }
    if text.contains("?\n") {
        return Err(Error::new("several questions run together").help("look for a double quote that is not closed"));
    }
    let question = Question::typed(text)?;
    Ok(Question { critical: critical || question.critical, actions, ..question })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(text: &str, is_table: bool) -> Result<Vec<Question>> {
        parse(text, is_table, &["yes".into(), "no".into()])
    }

    #[test]
    fn plain_lines_keep_their_commas() {
        let found = parsed("# Morning\n\nTea, perhaps?\n ! In pain?\n", false).unwrap();
        let found: Vec<_> = found.iter().map(|one| (one.text.as_str(), one.critical, one.action("no"))).collect();
        assert_eq!(found, [("Tea, perhaps?", false, Some("no")), ("In pain?", true, Some("no"))]);
    }

    #[test]
    fn a_spreadsheet_with_a_title_and_semicolons_is_the_same_table() {
        let plain = parsed("question,critical,if-yes\n\"Pain, now?\",yes,nurse\nCold?\n", true).unwrap();
        let saved =
            parsed("Questions;;;\n;;;\nPregunta; Crítica ;If yes;\nPain, now?;Sí;nurse;\nCold?;;;\n;;;\n", true);
        assert_eq!(saved.unwrap(), plain);
        assert_eq!(["yes", "no", "none"].map(|answer| plain[0].action(answer)), [Some("nurse"), None, None]);
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_line() {
        let cases = [
            ("question,critcal\nPain?,yes", "line 1: unknown column `critcal`"),
            ("question,critical\n\nPain?,maybe", "line 3: `critical` is `maybe`"),
            ("question\nTea, perhaps?", "line 2: `perhaps?` is in no column"),
            ("question,if-yes\nTea, perhaps?", "line 2: `perhaps?` is not the name"),
            ("question\n\"Pain?\nCold?", "line 2: several questions"),
            ("Pain?,yes", "line 1: no column"),
            ("question\n", "the list has no question"),
        ];
        for (text, complaint) in cases {
            assert!(parsed(text, true).unwrap_err().message().starts_with(complaint), "{text}");
        }
    }

    #[test]
    fn accents_survive_each_encoding() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let utf16: Vec<u8> = "\u{feff}¿Frío?\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [&utf16[..], &utf16[2..], b"\xbfFr\xedo?\r", "\u{feff}¿Frío?\n".as_bytes()] {
            std::fs::write(file.path(), bytes).unwrap();
            assert_eq!(read_text(file.path()).unwrap().0, "¿Frío?\n");
        }
    }
}
