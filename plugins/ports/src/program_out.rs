//! Starts a program for each event.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use lazo_sdk::host_now;
use lazo_sdk::prelude::*;

use lazo_kit::Template;

/// More events than this waiting for the program means that it cannot keep up.
const MOST_WAITING: usize = 100;

settings! {
    pub(crate) struct ProgramSettings {
        /// A name on the PATH, or a path from the folder in which Lazo was started. `--allow-program` must name it.
        program: String,
        /// Each may hold `{label}`, `{text}`, a rounded field as `{NAME}`, or `{NAME:2}` for two decimals.
        arguments: Vec<String> = default(json!(["{label}"])),
        /// The events that start it. Without this, all do.
        labels: Option<Vec<String>>,
        /// How long it may run before it is ended.
        timeout: Time = range(0.01, 3600.0).default("30s"),
    }
}

pub(crate) struct ProgramOut {
    settings: ProgramSettings,
    arguments: Vec<Template>,
    inputs: Vec<In<Events>>,
    formats: Vec<EventFormat>,
    /// From the start on.
    started: Option<(Host, PathBuf)>,
    /// The time of each event, and its arguments.
    waiting: VecDeque<(Time, Vec<String>)>,
    /// With the host time at which it is ended.
    running: Option<(Child, Time)>,
    sent: u64,
    failed: u64,
}

impl Node for ProgramOut {
    type Settings = ProgramSettings;

    fn describe() -> Description {
        Description::new("program-out", "Starts a program for each event, if the command line allows it.")
            .details(
                "No shell is involved, so an event's words arrive as whole arguments, whatever they hold. The program \
                 runs in the run folder, once at a time and in the order of the events, and the end of the run waits \
                 for it. A failure is a warning, and the run goes on. Events flagged as rejected start nothing. The \
                 results are `sent` and `failed`.\n\n\
                 The graph chooses the arguments, so allowing an interpreter such as `python3` allows it any code. \
                 Allow your own script instead. It starts within about 50 ms, which is too slow for stimuli.",
            )
            .methods("Events started the program {program}.")
            .input(Port::events("in", "The events.").many())
            .role(Role::Device)
            .thread(Thread::Background)
    }

    fn prepare(settings: ProgramSettings, setup: &mut Setup) -> Result<Self> {
        let program = &settings.program;
        if !setup.allows_program(program) {
            return Err(Error::new(format!("the graph would start the program `{program}`, which is not allowed"))
                .help(format!("if you trust it, add --allow-program {program}"))
                .at("program"));
        }
        let (inputs, formats): (Vec<_>, Vec<_>) = setup.inputs::<Events>("in").into_iter().unzip();
        let parse =
            |(at, text): (usize, &String)| Template::parse(text, &formats).map_err(|e| e.at(at).at("arguments"));
        let arguments = settings.arguments.iter().enumerate().map(parse).collect::<Result<_>>()?;
        setup.note(format!("starts `{program}` with the arguments {:?}", settings.arguments));
        setup.expect_labels("in", "labels", settings.labels.iter().flatten());
        let waiting = VecDeque::new();
        Ok(Self { settings, arguments, inputs, formats, started: None, waiting, running: None, sent: 0, failed: 0 })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        self.started = Some((host.clone(), locate(&self.settings.program)?));
        Ok(())
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for (input, event) in io.merged(&self.inputs).filter(|(_, event)| !event.flags.has(Flags::REJECTED)) {
            let labels = self.settings.labels.as_ref();
            if labels.is_none_or(|labels| lazo_kit::is_among(event.label, labels)) {
                let arguments = self.arguments.iter().map(|template| template.fill(&event, &self.formats[input]));
                self.waiting.push_back((event.time, arguments.collect::<Result<_>>()?));
            }
        }
        if self.waiting.len() > MOST_WAITING {
            self.waiting.clear();
            return Err(Error::new(format!("over {MOST_WAITING} events are waiting for `{}`", self.settings.program))
                .help("choose fewer with `labels`, or send them with `lsl-out`"));
        }
        self.tend(io.cycle().end);
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let give_up_at = host_now() + self.settings.timeout;
        while self.running.is_some() || (!self.waiting.is_empty() && host_now() < give_up_at) {
            self.tend(if host_now() < give_up_at { Time::MAX } else { Time::ZERO });
            std::thread::sleep(Duration::from_millis(2));
        }
        if !self.waiting.is_empty() {
            self.failed += self.waiting.len() as u64 - 1;
            self.fail(&format!("was not started for the last {} events, since the run had ended", self.waiting.len()));
        }
        Ok(results! {"sent": self.sent, "failed": self.failed})
    }
}

impl ProgramOut {
    /// Looks after the program that is running, and starts it for the next event from before `now`.
    fn tend(&mut self, now: Time) {
        if let Some((mut child, deadline)) = self.running.take() {
            match child.try_wait() {
                Ok(Some(status)) if status.success() => {}
                Ok(Some(status)) => self.fail(&format!("ended with {status}")),
                Ok(None) if host_now() < deadline => return self.running = Some((child, deadline)),
                _ => {
                    let _ = child.kill().and_then(|()| child.wait());
                    self.fail(&format!("was ended after {}", self.settings.timeout));
                }
            }
        }
        let Some((host, path)) = &self.started else { return };
        let Some((_, arguments)) = self.waiting.pop_front_if(|(time, _)| *time < now) else { return };
        match Command::new(path)
            .args(arguments)
            .current_dir(host.run_folder())
            .stdin(Stdio::null())
            .stdout(std::io::stderr())
            .spawn()
        {
            Ok(child) => (self.running, self.sent) = (Some((child, host_now() + self.settings.timeout)), self.sent + 1),
            Err(error) => self.fail(&format!("did not start: {error}")),
        }
    }

    fn fail(&mut self, how: &str) {
        self.failed += 1;
        self.started.iter().for_each(|(host, _)| host.warn(&format!("the program `{}` {how}", self.settings.program)));
    }
}

/// Found before the run, so that a wrong name is not first noticed when the subject calls for help.
fn locate(program: &str) -> Result<PathBuf> {
    let search = std::env::var_os("PATH").unwrap_or_default();
    let places = match Path::new(program).components().count() {
        1 => std::env::split_paths(&search).map(|folder| folder.join(program)).collect(),
        _ => vec![PathBuf::from(program)],
    };
    let spellings = |path: PathBuf| {
        let ends: &[&str] = if cfg!(windows) { &["exe", "bat", "cmd"] } else { &[] };
        Vec::from_iter(ends.iter().map(|end| path.with_added_extension(end)).chain([path.clone()]))
    };
    let found = places
        .into_iter()
        .flat_map(spellings)
        .find(|path| can_run(path))
        .and_then(|path| std::path::absolute(path).ok());
    found.ok_or_else(|| {
        Error::new(format!("there is no program `{program}` that can be run"))
            .help("give its path, such as ./call-nurse, and make it executable")
            .at("program")
    })
}

fn can_run(path: &Path) -> bool {
    #[cfg(unix)]
    if path.metadata().is_ok_and(|file| std::os::unix::fs::MetadataExt::mode(&file) & 0o111 == 0) {
        return false;
    }
    path.is_file()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn harness(settings: Value) -> Harness {
        let event = |millis, label, text| Event::new(Time::from_millis(millis), label).text(text);
        let events = [event(1, "yes", "a b; $(c) *"), event(2, "none", "unwanted"), event(3, "no", "¿sí?")];
        Harness::of::<ProgramOut>(settings).events("in", EventFormat::default(), events).duration(Time::from_millis(5))
    }

    #[test]
    fn words_arrive_as_whole_arguments() {
        let _turn = crate::ONE_AT_A_TIME.lock();
        let folder = tempfile::tempdir().unwrap();
        let settings = json!({"program": "touch", "arguments": ["{label} {text}"], "labels": ["yes", "no"]});
        let outcome = harness(settings).allow_program("touch").folder(folder.path()).check().unwrap();
        let mut made: Vec<_> = folder.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
        made.sort();
        assert_eq!(made, ["no ¿sí?", "yes a b; $(c) *"]);
        assert_eq!(Value::Object(outcome.results), json!({"sent": 2, "failed": 0}));
    }

    #[test]
    fn only_an_allowed_program_that_exists_is_started() {
        let refusal = harness(json!({"program": "true"})).allow_program("false").run().unwrap_err();
        assert_eq!(refusal.way_out(), Some("if you trust it, add --allow-program true"));
        let missing = harness(json!({"program": "./absent"})).allow_program("./absent").run().unwrap_err();
        assert_eq!(missing.message(), "there is no program `./absent` that can be run");
    }

    #[test]
    fn failure_and_delay_are_warnings() {
        let _turn = crate::ONE_AT_A_TIME.lock();
        let outcome = harness(json!({"program": "false", "labels": "no"})).allow_program("false").run().unwrap();
        assert_eq!(outcome.warnings, ["the program `false` ended with exit status: 1"]);
        let settings = json!({"program": "sleep", "arguments": "60", "labels": "no", "timeout": "10ms"});
        let outcome = harness(settings).allow_program("sleep").run().unwrap();
        assert_eq!(outcome.warnings, ["the program `sleep` was ended after 10 ms"]);
    }
}
