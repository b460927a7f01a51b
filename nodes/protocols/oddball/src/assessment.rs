//! The course of an assessment, which is the same whether its classifier is trained or stored.

use lazo_kit::row_flags;
use lazo_learn::Shuffling;
use lazo_sdk::prelude::*;

use crate::report::Report;
use crate::running::Running;
use crate::scored::Scored;
use crate::stopping::Stopping;
use crate::trials::Trials;

/// What differs between the two nodes.
pub(crate) trait Scoring: Send + Sized + 'static {
    type Settings: SettingValue;

    fn describe() -> Description;

    fn prepare(settings: Self::Settings, format: MatrixFormat, setup: &mut Setup) -> Result<(Self, Course)>;

    /// The scores of the complete blocks, if the running measure is due after the one at `last` blocks.
    fn scores_so_far(&mut self, trials: &mut Trials, last: usize) -> Result<Option<Scored>>;

    /// The scores that the verdict rests on, and the p-value before its correction.
    fn test(&mut self, trials: &mut Trials, shuffling: Shuffling) -> Result<(Scored, f64)>;

    /// Why the scores cannot be trusted today.
    fn objection(&self, _: &Scored) -> Option<Message> {
        None
    }

    /// Adds to the findings, and gives further results.
    fn conclude(&mut self, trials: &Trials, findings: &mut Findings, host: Option<&Host>) -> Result<Results>;
}

/// What the two nodes share.
pub(crate) struct Course {
    pub(crate) trials: Trials,
    /// The input's row for each channel of a trial.
    pub(crate) places: Vec<Option<usize>>,
    pub(crate) running: Running,
    pub(crate) stopping: Stopping,
    pub(crate) shuffles: usize,
    pub(crate) condition: Option<String>,
}

pub(crate) struct Assessment<S> {
    scoring: S,
    course: Course,
    input: In<Matrices>,
    rows: usize,
    seed: u64,
    host: Option<Host>,
    results: Option<Results>,
}

impl<S: Scoring> Assessment<S> {
    fn test(&mut self) -> Result<(Scored, f64)> {
        let Course { trials, stopping, shuffles, .. } = &mut self.course;
        trials.clean.update(true);
        let strata = Vec::from_iter(trials.clean().iter().map(|trial| trial.stratum));
        let shuffling = Shuffling { strata: &strata, shuffles: *shuffles * stopping.looks(), seed: self.seed };
        self.scoring.test(trials, shuffling)
    }

    fn report<'a>(&'a self, scored: &'a Scored, p_value: f64) -> Report<'a> {
        let (Course { trials, stopping, .. }, objection) = (&self.course, self.scoring.objection(scored));
        let (account, p_value) = (trials.clean.account(), stopping.corrected(p_value));
        Report { trials, account, scored, stopping, p_value, objection, seed: self.seed }
    }

    fn end_block(&mut self, now: Time, io: &mut Io) -> Result<()> {
        let Course { trials, running, stopping, .. } = &mut self.course;
        let blocks = trials.blocks;
        if let Some(scored) = self.scoring.scores_so_far(trials, running.last_look())? {
            running.look(&scored, blocks, now, io)?;
        }
        if stopping.is_due(blocks) {
            let (scored, p_value) = self.test()?;
            let verdict = self.report(&scored, p_value).verdict();
            if self.course.stopping.look(blocks, verdict, p_value) {
                self.course.running.announce_decision(&scored, blocks, now, io)?;
            }
        }
        Ok(())
    }

    fn conclude(&mut self) -> Result<Results> {
        let (scored, p_value) = self.test()?;
        let (mut findings, mut results) = self.report(&scored, p_value).findings(self.host.as_ref());
        results.extend(self.scoring.conclude(&self.course.trials, &mut findings, self.host.as_ref())?);
        results.extend(self.course.running.report(&mut findings));
        results.insert("condition".into(), json!(self.course.condition));
        Ok(findings.with(results))
    }
}

impl<S: Scoring> Node for Assessment<S> {
    type Settings = S::Settings;

    fn describe() -> Description {
        S::describe()
            .thread(Thread::Background)
            .output(Running::port())
            .methods("It was made every 20 blocks up to {most-blocks}, with Bonferroni's correction.")
    }

    fn prepare(settings: S::Settings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Matrices>("in")?;
        let rows = format.rows.len();
        let (scoring, course) = S::prepare(settings, format, setup)?;
        setup.methods(match course.trials.clean.repairs {
            true => template!("oddball.repair", "A flagged or unusually large channel was estimated from the others."),
            false => template!("oddball.no-repair", "Flagged epochs were left out."),
        });
        Ok(Self { scoring, course, input, rows, seed: setup.seed(), host: None, results: None })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        self.host = Some(host.clone());
        Ok(())
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for epoch in io.read(self.input).iter() {
            let (Course { trials, places, stopping, .. }, columns) = (&mut self.course, epoch.data.len() / self.rows);
            let (flags, absent) = (row_flags(&epoch, self.rows), vec![0.0; columns]);
            let row = |place: &Option<usize>| place.map_or(&absent[..], |row| &epoch.data[row * columns..][..columns]);
            let data = Vec::from_iter(places.iter().flat_map(row).copied());
            let flags = places.iter().map(|place| place.map_or(Flags::GAP, |row| flags[row])).collect();
            if stopping.decided_at.is_none() && trials.add(&epoch.data(&data), flags) {
                self.end_block(epoch.known, io)?;
            }
        }
        if io.cycle().is_last {
            let results = self.conclude()?;
            self.course.running.announce(self.results.insert(results), io)?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        self.results.take().map_or_else(|| self.conclude(), Ok)
    }
}
