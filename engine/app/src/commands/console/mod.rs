//! `lazo console`: a page that leads through an appointment. Each run is a `lazo run --wait` in a process of its own,
//! so nothing that happens to the page or to this process can touch it.

mod child;
mod choice;
mod contents;
mod limits;
mod offer;
mod runs;

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use child::{Child, Said};
use choice::Choice;
use lazo_console::{Reply, Request};
use lazo_runtime::Fault;
use lazo_sdk::{Error, Result, Value, json};
use offer::{Offer, OfferFlags};

use crate::failure::Failure;
use crate::interrupts::catch_interrupts;
use crate::terminal::say;

const GLANCE: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    flags: OfferFlags,
    /// The console's port on loopback [default: any free one]
    #[arg(long, value_name = "PORT")]
    console_port: Option<u16>,
}

struct Appointment {
    offer: Offer,
    /// The run that was started last, and what it was started with.
    latest: Mutex<Option<(Child, Choice)>>,
}

pub(crate) fn execute(Arguments { flags, console_port }: Arguments) -> std::result::Result<(), Failure> {
    let appointment = Arc::new(Appointment { offer: Offer::new(flags)?, latest: Mutex::default() });
    let (served, interrupted) = (appointment.clone(), catch_interrupts());
    let address = lazo_console::serve(console_port.unwrap_or(0), move |request| served.answer(request));
    say(&format!("console: {}", address?));
    let runs = appointment.offer.folder.join("runs");
    say(&format!("Open that address in a browser. Runs go into {}; Ctrl-C ends the console.", runs.display()));
    while !interrupted.load(Ordering::Relaxed) {
        std::thread::sleep(GLANCE);
    }
    // The lock is kept, so that the page starts no other run.
    let mut latest = appointment.latest();
    while let Some((child, _)) = latest.as_mut().filter(|(child, _)| !child.said().has_ended) {
        child.stop();
        std::thread::sleep(GLANCE);
    }
    Ok(())
}

impl Appointment {
    fn latest(&self) -> MutexGuard<'_, Option<(Child, Choice)>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn answer(&self, request: &Request) -> Reply {
        let json =
            |value: Result<Value>| value.map_or_else(|error| Reply::refusal(&error), |value| Reply::json(&value));
        let (folder, run) = (&self.offer.folder, request.parameter("run").unwrap_or_default());
        match (request.path.as_str(), request.body.is_some()) {
            (path, _) if path.starts_with("run/") => self.relay(request),
            ("plan", true) => json(request.json().and_then(|choice| self.plan(&choice))),
            ("start", true) => json(request.json().and_then(|choice| self.start(choice))),
            (_, true) => Reply::not_found(),
            ("state", _) => Reply::json(&self.state()),
            ("offer", _) => Reply::json(&self.offer.describe()),
            ("devices", _) => Reply::json(&self.offer.search()),
            ("runs", _) => Reply::json(&runs::of_participant(folder, request.parameter("participant"))),
            ("result", _) => json(runs::result(folder, run)),
            ("report.html", _) => runs::report(folder, run).map_or_else(|error| Reply::refusal(&error), Reply::report),
            ("", _) => Reply::asset("appointment.html"),
            (name, _) => Reply::asset(name),
        }
    }

    /// The run's own page is under `run/`. Its files are served between runs too, so that a reload finds its way back.
    fn relay(&self, Request { path, query, body }: &Request) -> Reply {
        let request = Request { path: path["run/".len()..].into(), query: query.clone(), body: body.clone() };
        let address = self.latest().as_ref().and_then(|(child, _)| child.said().console);
        let relayed = address.and_then(|address| lazo_console::relay(&address, &request));
        relayed.unwrap_or_else(|| Reply::asset(if request.path.is_empty() { "console.html" } else { &request.path }))
    }

    fn state(&self) -> Value {
        let Some((child, choice)) = &*self.latest() else { return json!({}) };
        let Said { console, folder, error, has_ended, .. } = child.said();
        let run = folder.map(|folder| runs::id_of(&folder));
        json!({"busy": !has_ended, "live": console.is_some(), "choice": choice, "run": run, "error": error})
    }

    fn refuse_if_busy(latest: Option<&(Child, Choice)>) -> Result<()> {
        let is_busy = latest.is_some_and(|(child, _)| !child.said().has_ended);
        if is_busy { Err(Error::new("a run is under way").help("wait for its end, or stop it")) } else { Ok(()) }
    }

    /// The command for a choice, with what `lazo check` would say of it.
    fn plan(&self, choice: &Choice) -> Result<Value> {
        Self::refuse_if_busy(self.latest().as_ref())?;
        let words = choice.words(&self.offer)?;
        let mut plan = choice.rehearse(&self.offer, &words).unwrap_or_else(|Fault { error, place }| {
            let parameter = place.as_ref().and_then(|place| place.origin().strip_prefix("--set "));
            json!({"error": error.message(), "help": error.way_out(), "parameter": parameter})
        });
        plan["command"] = choice::command_line(&words).into();
        Ok(plan)
    }

    fn start(&self, choice: Choice) -> Result<Value> {
        let mut latest = self.latest();
        Self::refuse_if_busy(latest.as_ref())?;
        let words = choice.words(&self.offer)?;
        choice.rehearse(&self.offer, &words).map_err(|fault| fault.error)?;
        say(&choice::command_line(&words));
        *latest = Some((Child::start(&words)?, choice));
        Ok(json!({}))
    }
}
