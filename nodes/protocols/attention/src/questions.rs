//! Puts questions one at a time, confirms the critical ones, and turns answers into actions.

use std::collections::VecDeque;
use std::path::PathBuf;

use lazo_kit::{LabelSetting, label_matches, meanings_of};
use lazo_sdk::prelude::*;

use crate::decision::NO_ANSWER;
use crate::question_list::{self, Question};

/// `lazo check` shows this many, so that the user can see how the file was read.
const MOST_NOTED: usize = 30;
/// How often the test is put for one question, if it gets no answer.
const MOST_TESTS: usize = 2;
/// Of the questions that wait, the next.
const MOST_SHOWN: usize = 12;

settings! {
    pub(crate) struct QuestionsSettings {
        /// A file of questions, or a list of them. One that starts with `!` is critical. Without any, the node waits
        /// for the operator's.
        questions: Option<Either<PathBuf, Vec<String>>>,
        /// What the subject can answer: a list, or the names of a mapping.
        meanings: LabelSetting = default(["yes", "no"]),
        /// Treats every question as critical.
        confirm_all: bool = default(false),
        /// The answer that a test question asks for. No other question is put until the subject has given it.
        test_answer: Option<String>,
        /// The label that asks for the next question.
        on: String = default("next-question"),
    }
}

/// A question, and what has come of it so far.
struct Exchange {
    question: Question,
    asked: Option<Time>,
    seconds: f64,
    /// The answer that waits to be confirmed.
    unconfirmed: Option<String>,
    /// How often the test was put before it, and whether that is awaited now.
    tests: usize,
    is_testing: bool,
}

impl Exchange {
    fn new(question: Question) -> Self {
        Self { question, asked: None, seconds: 0.0, unconfirmed: None, tests: 0, is_testing: false }
    }

    fn record(&self, answer: &str, note: &str) -> Value {
        json!({
            "question": self.question.text, "answer": answer, "seconds": self.seconds, "time": self.asked.map(Time::secs),
            "critical": self.question.critical, "action": self.question.action(answer), "note": note,
        })
    }
}

fn reversal() -> Message {
    message!(
        "questions.reversed",
        "The test question got the wrong answer. Check that left is left in the earphones, and the amplifier's polarity."
    )
}

/// A label, a text and a count.
type Shown = (&'static str, String, usize);

pub(crate) struct Questions {
    settings: QuestionsSettings,
    meanings: Vec<String>,
    /// Whether the questions are put by something else, so that each decision belongs to the next one.
    is_outside: bool,
    /// The decisions, the operator if there is one, and the requests.
    inputs: Vec<In<Events>>,
    has_operator: bool,
    seconds_field: Option<usize>,
    cues: Out<Events>,
    answers: Out<Events>,
    actions: Out<Events>,
    /// `status` and `waiting`, each with what it gave last.
    shown: [(Out<Events>, Shown); 2],
    /// The operator's questions go before the list's.
    typed: VecDeque<Question>,
    listed: VecDeque<Question>,
    current: Option<Exchange>,
    is_requested: bool,
    /// The answer to the test question, until it has been given.
    untested: Option<String>,
    was_reversed: bool,
    records: Vec<Value>,
    host: Option<Host>,
}

impl Questions {
    /// "You answered X. Is that right?" can only be put to someone who can say yes and no.
    fn confirms_by_echo(&self) -> bool {
        ["yes", "no"].iter().all(|word| self.meanings.iter().any(|meaning| meaning == word))
    }

    /// For a voice that has no prompt for each answer.
    fn cue_word(cues: &mut Events, label: &str, answer: &str, now: Time) -> Result<()> {
        let has_prompt = ["yes", "no", NO_ANSWER].contains(&answer);
        if has_prompt { Ok(()) } else { cues.push(Event::new(now, label).text(answer)).map(drop) }
    }

    fn show(&mut self, now: Time, io: &mut Io) -> Result<()> {
        let state = match &self.current {
            Some(exchange) if exchange.is_testing => "testing-before-the-question",
            Some(exchange) if exchange.unconfirmed.is_some() => "confirming-the-answer",
            Some(_) => "asking",
            None if self.is_requested => "waiting-for-a-question",
            None => "idle",
        };
        let in_hand = self.current.as_ref().map(|exchange| exchange.question.text.clone()).unwrap_or_default();
        let next = self.typed.iter().chain(&self.listed).take(MOST_SHOWN).map(|question| question.text.as_str());
        let waiting = ("waiting", Vec::from_iter(next).join("\n"), self.typed.len() + self.listed.len());
        for ((output, shown), new) in self.shown.iter_mut().zip([(state, in_hand, 0), waiting]) {
            if *shown != new {
                let count = [new.2 as f64];
                let fields = if new.0 == "waiting" { &count[..] } else { &[] };
                io.write(*output).push(Event::new(now, new.0).text(&new.1).fields(fields))?;
                *shown = new;
            }
        }
        Ok(())
    }

    fn withdraw(&mut self, text: &str, io: &mut Io) {
        let text = Question::typed(text).map_or(text.into(), |question| question.text);
        let take = |list: &mut VecDeque<Question>| list.remove(list.iter().position(|one| one.text == text)?);
        match take(&mut self.typed).or_else(|| take(&mut self.listed)) {
            Some(question) => self.records.push(Exchange::new(question).record(NO_ANSWER, "withdrawn")),
            None => io.warn(format_args!("“{text}” was not withdrawn, since no such question is waiting")),
        }
    }

    fn put_next(&mut self, now: Time, io: &mut Io) -> Result<()> {
        if self.current.is_none() {
            self.current = self.typed.pop_front().or_else(|| self.listed.pop_front()).map(Exchange::new);
        }
        let echoes = self.confirms_by_echo();
        let (label, text) = match &mut self.current {
            None if self.settings.questions.is_none() && self.has_operator => return Ok(()),
            None => ("no-more", ""),
            Some(exchange) if let Some(wanted) = &self.untested => {
                (exchange.tests, exchange.is_testing) = (exchange.tests + 1, true);
                io.write(self.cues).push(Event::new(now, &format!("test-{wanted}")))?;
                Self::cue_word(io.write(self.cues), "say-test", wanted, now)?;
                ("test-begins", "")
            }
            Some(exchange) => {
                exchange.question.critical |= self.settings.confirm_all;
                let label = match (&exchange.unconfirmed, exchange.asked) {
                    (Some(answer), _) if echoes => {
                        let echo = format!("confirm-{answer}");
                        io.write(self.cues).push(Event::new(now, &echo).text(&exchange.question.text))?;
                        Self::cue_word(io.write(self.cues), "say-confirm", answer, now)?;
                        "is-it-right"
                    }
                    (_, Some(_)) => "question-again",
                    (_, None) => "question",
                };
                exchange.asked.get_or_insert(now);
                (label, exchange.question.text.as_str())
            }
        };
        self.is_requested = false;
        io.write(self.cues).push(Event::new(now, label).text(text)).map(drop)
    }

    fn decided(&mut self, decision: &Event, io: &mut Io) -> Result<()> {
        if self.is_outside && self.current.is_none() {
            let numbered = || Question::typed(&format!("Question {}", self.records.len() + 1));
            let mut question = self.listed.pop_front().map_or_else(numbered, Ok)?;
            question.critical |= self.settings.confirm_all;
            self.current = Some(Exchange { asked: Some(decision.time), ..Exchange::new(question) });
        }
        let Some(mut exchange) = self.current.take() else { return Ok(()) };
        let is_test = std::mem::take(&mut exchange.is_testing);
        exchange.seconds += self.seconds_field.filter(|_| !is_test).map_or(0.0, |field| decision.fields[field]);
        let has_passed = is_test && self.untested.take_if(|wanted| wanted == decision.label).is_some();
        if has_passed || (is_test && decision.label == NO_ANSWER && exchange.tests < MOST_TESTS) {
            self.current = Some(exchange);
            return Ok(());
        }
        let (answer, note) = match exchange.unconfirmed.take() {
            _ if is_test && decision.label == NO_ANSWER => {
                (NO_ANSWER.into(), format!("not asked, since the test question got no answer: {}", decision.text))
            }
            _ if is_test => {
                self.was_reversed = true;
                io.warn(format_args!("{}", reversal()));
                (NO_ANSWER.into(), "not asked, since the test question got the wrong answer".into())
            }
            None if decision.label != NO_ANSWER && exchange.question.critical => {
                self.current = Some(Exchange { unconfirmed: Some(decision.label.into()), ..exchange });
                return Ok(());
            }
            None => (decision.label.to_owned(), decision.text.to_owned()),
            Some(first) if decision.label == if self.confirms_by_echo() { "yes" } else { &first } => {
                (first, "confirmed".into())
            }
            Some(first) if decision.label == NO_ANSWER => {
                (NO_ANSWER.into(), format!("`{first}` was not confirmed: {}", decision.text))
            }
            Some(first) => (NO_ANSWER.into(), format!("`{first}` was contradicted")),
        };
        let (now, fields) = (decision.known, [exchange.seconds]);
        let about = |label| Event::new(now, label).text(&exchange.question.text);
        let cue = format!("answer-{answer}");
        if !self.is_outside {
            io.write(self.cues).push(about(&cue))?;
            Self::cue_word(io.write(self.cues), "say-answer", &answer, now)?;
        }
        io.write(self.answers).push(about(&answer).fields(&fields))?;
        if let Some(action) = exchange.question.action(&answer) {
            io.write(self.actions).push(about(action))?;
        }
        let remark = if note.is_empty() { String::new() } else { format!(" ({note})") };
        self.host.iter().for_each(|host| host.tell(&format!("{} → {answer}{remark}", exchange.question.text)));
        self.records.push(exchange.record(&answer, &note));
        Ok(())
    }
}

impl Node for Questions {
    type Settings = QuestionsSettings;

    fn describe() -> Description {
        let operator = "Events labelled `question`, which are put before the rest of the list, and `withdraw`, which takes back one that waits.";
        let outside = "Stimuli from outside. Unless this is known to be empty, there are no cues and no test: \
                       each decision belongs to the next question, which is numbered if the list has none.";
        let answers = "Each final answer, with the question as text and `seconds` of stimulation.";
        Description::new("questions", "Puts questions from a file or from the operator, and keeps the answers.")
            .details(
                "Each request is answered with the cue `question`, or `no-more` at the end of the list. A critical \
                 question's answer counts only after a second decision: `yes` to the cues `confirm-ANSWER` and \
                 `is-it-right`, or, if the \
                 meanings lack yes and no, the same answer to `question-again`. The cue `answer-ANSWER` closes each \
                 question. For an answer other than yes and no, each cue that names it is followed by `say-test`, \
                 `say-confirm` or `say-answer`, with the answer as text.\n\nA text file has one question a line. A CSV file has the columns `question`, `critical` \
                 and `if-MEANING`, which names an action. With no such column, the action is the answer itself. \
                 `none` never has an action.\n\n\
                 With `test-answer`, the cues `test-ANSWER` and `test-begins` come before the first question. If the \
                 subject gives another answer, or twice none, that question is not asked, and the next is tested again. \
                 The result `answers` lists every question, asked or not.",
            )
            .methods("")
            .thread(Thread::Background)
            .input(Port::events("decisions", "A meaning or `none` for each question, as from `sequential-decision`."))
            .input(Port::events("requests", "Events that ask for the next question.").many())
            .input(Port::events("operator", operator).optional())
            .input(Port::events("outside", outside).optional())
            .output(Port::events("answers", answers))
            .output(Port::events("cues", "What to say to the subject, with the question as text."))
            .output(Port::events("actions", "The action of each answer, with the question as text."))
            .output(Port::events("status", "What is being done, with the question in hand as text."))
            .output(Port::events("waiting", "The next questions, a line each, and the `count` of all that wait."))
    }

    fn prepare(settings: QuestionsSettings, setup: &mut Setup) -> Result<Self> {
        let meanings = meanings_of(&settings.meanings).map_err(|error| error.at("meanings"))?;
        let outside = setup.optional_input::<Events>("outside");
        let is_outside = outside.is_some_and(|(_, format)| format.census.is_none_or(|census| !census.is_empty()));
        let listed = match &settings.questions {
            Some(Either::First(path)) => question_list::read(path, &meanings, setup),
            Some(Either::Second(lines)) => question_list::of_lines(lines.iter().map(String::as_str).enumerate()),
            None => Ok(Vec::new()),
        };
        let listed = listed.map_err(|error| error.at("questions"))?;
        for question in listed.iter().take(MOST_NOTED) {
            let action = |answer: &String| Some(format!("; {answer} → {}", question.action(answer)?));
            let actions: String = meanings.iter().filter_map(action).collect();
            let critical = if question.critical { "critical" } else { "not critical" };
            setup.note(format!("\"{}\": {critical}{actions}", question.text));
        }
        let untested = settings.test_answer.clone().filter(|_| !is_outside);
        if let Some(answer) = untested.as_ref().filter(|answer| !meanings.contains(answer)) {
            return Err(Error::new(format!("the test question asks for `{answer}`, which is no answer here"))
                .help(format!("set `test-answer` to one of {}", lazo_sdk::list(meanings.iter().map(String::as_str))))
                .at("test-answer"));
        }
        if untested.is_some() {
            setup.methods(template!(
                "questions.test",
                "A test question had to be answered with {test-answer} before any other was put."
            ));
        }
        if settings.confirm_all {
            setup.methods(template!("questions.confirm-all", "Each answer had to be confirmed by a second decision."));
        }
        let (decisions, format) = setup.input::<Events>("decisions")?;
        let operator = setup.optional_input::<Events>("operator");
        let others = operator.iter().cloned().chain(setup.inputs::<Events>("requests")).map(|(input, _)| input);
        Ok(Self {
            settings,
            meanings,
            is_outside,
            inputs: [decisions].into_iter().chain(others).collect(),
            has_operator: operator.is_some(),
            seconds_field: format.field("seconds"),
            answers: setup.output("answers", EventFormat::with_fields(&[("seconds", "s")]))?,
            cues: setup.output("cues", EventFormat::default())?,
            actions: setup.output("actions", EventFormat::default())?,
            shown: [
                (setup.output("status", EventFormat::default())?, Default::default()),
                (setup.output("waiting", EventFormat::with_fields(&[("count", "")]))?, Default::default()),
            ],
            typed: VecDeque::new(),
            listed: listed.into(),
            current: None,
            is_requested: false,
            untested,
            was_reversed: false,
            records: Vec::new(),
            host: None,
        })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        self.host = Some(host.clone());
        Ok(())
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let inputs = std::mem::take(&mut self.inputs);
        for (input, event) in io.merged(&inputs) {
            if input == 0 {
                self.decided(&event, io)?;
            } else if input == 1 && self.has_operator && event.label == "withdraw" {
                self.withdraw(event.text, io);
            } else if input == 1 && self.has_operator {
                match (event.label == "question").then(|| Question::typed(event.text)) {
                    Some(Ok(question)) => self.typed.push_back(question),
                    Some(Err(error)) => io.warn(format_args!("the question was not taken: {error}")),
                    None => {}
                }
            } else {
                self.is_requested |= label_matches(event.label, &self.settings.on);
            }
            if self.is_requested {
                self.put_next(event.known, io)?;
            }
            self.show(event.known, io)?;
        }
        self.inputs = inputs;
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let mut records = std::mem::take(&mut self.records);
        records.extend(self.current.iter().map(|exchange| exchange.record(NO_ANSWER, "the run ended")));
        let unasked = self.typed.drain(..).chain(self.listed.drain(..));
        records.extend(unasked.map(|question| Exchange::new(question).record(NO_ANSWER, "not asked")));
        let answered = records.iter().filter(|record| record["answer"] != NO_ANSWER).count();
        let counted = message! {
            "questions.answered", "{answered} of {all} questions got an answer.", answered, all = records.len(),
        };
        let (replies, cautions) =
            (records.iter().map(Findings::reply).collect(), Vec::from_iter(self.was_reversed.then(reversal)));
        Ok(Findings { replies, cautions, ..Findings::of_sentences([counted]) }.with(results! {"answers": records}))
    }
}

#[cfg(test)]
mod tests {
    use lazo_sdk::Outcome;

    use super::*;

    /// Asks for a question every 200 ms, and gives these decisions in between.
    fn ask(settings: Value, decisions: &[&str], typed: &[(i64, &str)]) -> Outcome {
        let at = |millis: usize| Time::from_millis(millis as i64);
        let decided =
            decisions.iter().enumerate().map(|(turn, label)| Event::new(at(200 * turn + 100), label).fields(&[24.0]));
        let typed = typed.iter().map(|(millis, text)| Event::new(Time::from_millis(*millis), "question").text(text));
        Harness::of::<Questions>(settings)
            .events("decisions", EventFormat::with_fields(&[("seconds", "s")]), decided)
            .events(
                "requests",
                EventFormat::default(),
                (0..=decisions.len()).map(|turn| Event::new(at(200 * turn), "next-question")),
            )
            .events("operator", EventFormat::default(), typed)
            .duration(at(200 * decisions.len() + 50))
            .check()
            .unwrap()
    }

    fn labels(outcome: &Outcome, port: &str) -> String {
        outcome.events(port).iter().map(|event| event.label.as_str()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_critical_answer_acts_only_when_it_is_confirmed() {
        let settings = json!({"questions": ["!Pain?", "!Nurse?", "!Sleep?", "Cold?"]});
        let outcome = ask(settings, &["no", "yes", "yes", "no", "yes", "none", "none"], &[]);
        assert_eq!(
            (labels(&outcome, "answers").as_str(), labels(&outcome, "actions").as_str()),
            ("no none none none", "no")
        );
        assert!(labels(&outcome, "cues").starts_with("question confirm-no is-it-right answer-no question confirm-yes"));
        assert!(labels(&outcome, "cues").ends_with("no-more"));
        assert_eq!(outcome.results["answers"][0]["seconds"], 48.0);
    }

    #[test]
    fn no_question_is_put_until_the_test_has_its_answer() {
        let settings = json!({"questions": ["One?", "Two?", "Three?", "Four?"], "test-answer": "yes"});
        let outcome = ask(settings, &["no", "none", "none", "none", "yes", "no", "yes"], &[]);
        assert_eq!(labels(&outcome, "answers"), "none none no yes");
        assert_eq!(outcome.events("cues").iter().filter(|cue| cue.label == "question").count(), 2);
        assert!(outcome.warnings[0].contains("wrong answer") && outcome.results["answers"][2]["seconds"] == 24.0);
    }

    #[test]
    fn without_yes_and_no_a_critical_question_is_put_twice() {
        let settings = json!({"questions": ["Which?", "And now?"], "meanings": ["tea", "water"], "confirm-all": true});
        assert_eq!(labels(&ask(settings, &["tea", "tea", "tea", "water"], &[]), "answers"), "tea none");
    }

    #[test]
    fn typed_questions_come_first_and_unasked_ones_are_listed() {
        let outcome = ask(json!({"questions": ["One?", "Two?"]}), &["yes"], &[(50, "Urgent?")]);
        let answers = outcome.results["answers"].as_array().unwrap();
        let found: Vec<_> =
            answers.iter().map(|record| [&record["question"], &record["answer"], &record["note"]]).collect();
        assert_eq!(found, [["One?", "yes", ""], ["Urgent?", "none", "the run ended"], ["Two?", "none", "not asked"]]);
    }

    #[test]
    fn without_a_list_it_waits_for_the_operator() {
        let outcome = ask(json!({}), &["yes"], &[(50, "Cold?")]);
        assert_eq!(labels(&outcome, "cues"), "question answer-yes");
        assert_eq!(outcome.events("cues")[0].time, Time::from_millis(50));
    }
}
