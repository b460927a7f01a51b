//! The course of an assessment, which is the same whether its classifier is trained or stored.

use lazo_sdk::prelude::*;

use crate::report::verdict;
use crate::running::Running;
use crate::scored::Scored;
use crate::stopping::Stopping;
use crate::trials::Trials;

pub(crate) trait Assessment {
    fn parts(&mut self) -> (&mut Trials, &mut Running, &mut Stopping);

    /// The scores of the complete blocks, if the running measure is due.
    fn scores_so_far(&mut self) -> Result<Option<Scored>>;

    /// The scores that the verdict rests on, and the p-value before its correction.
    fn test(&mut self) -> Result<(Scored, f64)>;

    fn conclude(&mut self) -> Result<Results>;

    /// Takes a cycle's epochs, and in the last cycle gives the results.
    fn assess(&mut self, input: In<Matrices>, io: &mut Io) -> Result<Option<Results>> {
        for epoch in io.read(input).iter() {
            let (trials, _, stopping) = self.parts();
            if stopping.decided_at.is_none() && trials.add(&epoch) {
                self.end_block(epoch.known, io)?;
            }
        }
        if !io.cycle().is_last {
            return Ok(None);
        }
        let results = self.conclude()?;
        self.parts().1.announce(&results, io)?;
        Ok(Some(results))
    }

    fn end_block(&mut self, now: Time, io: &mut Io) -> Result<()> {
        let so_far = self.scores_so_far()?;
        let (&mut Trials { blocks, .. }, running, stopping) = self.parts();
        if let Some(scored) = so_far {
            running.look(&scored, blocks, now, io)?;
        }
        if stopping.is_due(blocks) {
            let (scored, p_value) = self.test()?;
            let (trials, running, stopping) = self.parts();
            if stopping.look(blocks, verdict(trials, &scored, stopping.corrected(p_value)), p_value) {
                running.announce_decision(&scored, blocks, now, io)?;
            }
        }
        Ok(())
    }
}
