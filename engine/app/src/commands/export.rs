//! `lazo export`

use std::path::PathBuf;

use lazo_formats::{Hints, Subject};
use lazo_record::Manifest;
use lazo_sdk::Error;

use super::convert::{EventFlags, tell};
use crate::failure::Failure;
use crate::session::{SubjectFlags, label};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A run folder
    run: PathBuf,
    /// The data set, or a new folder
    #[arg(value_name = "DIR")]
    root: PathBuf,
    #[command(flatten)]
    subject: SubjectFlags,
    #[command(flatten)]
    events: EventFlags,
}

pub(crate) fn execute(Arguments { run, root, subject, events }: Arguments) -> Result<(), Failure> {
    let manifest = Manifest::load(&run)?;
    let mut recording = lazo_formats::open(&run, &Hints::default())?;
    recording.choose_events(&events.events)?;
    let mut choose = |given: Option<String>, stored: Option<String>, what: &str| {
        if let Some((given, stored)) = given.as_ref().zip(stored.as_ref()).filter(|(given, stored)| given != stored) {
            recording.warnings.push(format!("the run's {what} is {stored}, and it is exported as {given}"));
        }
        let checked = given.or(stored).map(|code| label(&code, "")).transpose();
        checked.map_err(|reason| Error::new(format!("run.json has a faulty {what}: {reason}")))
    };
    let session = choose(subject.session, manifest.session, "session")?;
    let participant = choose(subject.participant, manifest.participant, "participant")?
        .ok_or_else(|| Error::new("the run names no participant").help("add `--participant ID`"))?;
    let subject = Subject { participant: &participant, session: session.as_deref() };
    tell(&recording, lazo_formats::export(&recording, &root, &subject))
}
