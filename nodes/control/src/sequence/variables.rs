//! A sequence's variables, and the formulas that read them.

use std::ops::Range;

use lazo_formula::{Block, Operand, Scope, Slot};
use lazo_kit::FieldUnion;
use lazo_sdk::prelude::*;

/// One formula's part of the steps that all formulas share.
pub(super) struct Formula {
    steps: Range<usize>,
    result: Slot,
}

pub(super) struct Variables {
    scope: Scope,
    /// Each one's place among the sequence's fields, and its slot.
    sent: Vec<(usize, Slot)>,
    time: Slot,
    /// The fields of the events that can end a wait, and their slots.
    inputs: FieldUnion,
    event: Block,
    spread: Vec<f64>,
}

impl Variables {
    pub(super) fn new(inputs: FieldUnion) -> Self {
        let mut scope = Scope::new(1);
        let (event, time) = (scope.add_stream("event", inputs.fields()), scope.add_built_in("time"));
        let mut variables = Self { scope, sent: Vec::new(), time, spread: vec![0.0; event.len()], inputs, event };
        variables.take_event(None);
        variables
    }

    /// The slot of a variable or a count, which has no value at first. A variable is sent as a `field`.
    pub(super) fn declare(&mut self, name: &str, field: Option<usize>) -> Slot {
        let known = self.scope.formulas.iter().find(|(known, _)| known == name).map(|(_, own)| own.slots[0]);
        let slot = known.unwrap_or_else(|| {
            let slot = self.scope.program.add_inputs(1).start;
            self.scope.formulas.push((name.into(), Operand::single(slot)));
            self.set(slot, f64::NAN);
            slot
        });
        let new = field.map(|field| (field, slot)).filter(|new| !self.sent.contains(new));
        self.sent.extend(new);
        slot
    }

    pub(super) fn is_named_in(&self, text: &str) -> bool {
        let mut words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        words.any(|word| word == "event" || self.scope.formulas.iter().any(|(name, _)| name.replace('-', "_") == word))
    }

    pub(super) fn constant(&mut self, value: f64) -> Formula {
        Formula { steps: 0..0, result: self.scope.program.add_constant(value) }
    }

    pub(super) fn compile(&mut self, text: &str) -> Result<Formula> {
        let first = self.scope.program.step_count();
        match lazo_formula::compile(text, &mut self.scope)?.slots[..] {
            [result] => Ok(Formula { steps: first..self.scope.program.step_count(), result }),
            _ => Err(Error::new(format!("`{text}` is more than one number")).help("name one field, as `event.NAME`")),
        }
    }

    pub(super) fn set(&mut self, slot: Slot, value: f64) {
        self.scope.program.set(slot, value);
    }

    /// The event that ended a wait, with its input's place. None for a timeout.
    pub(super) fn take_event(&mut self, event: Option<(usize, &Event)>) {
        self.spread.fill(f64::NAN);
        event.inspect(|(input, event)| self.inputs.spread(*input, event.fields, &mut self.spread));
        for (slot, value) in self.event.clone().zip(&self.spread) {
            self.scope.program.set(slot, *value);
        }
    }

    /// NaN if it rests on a value that is missing.
    pub(super) fn evaluate(&mut self, formula: &Formula, now: Time) -> f64 {
        self.set(self.time, now.secs());
        self.scope.program.run_part(formula.steps.clone(), 1);
        self.value(formula.result)
    }

    fn value(&self, slot: Slot) -> f64 {
        self.scope.program.usable(slot).unwrap_or(f64::NAN)
    }

    /// Each variable's place among the fields, and its value.
    pub(super) fn fields(&self) -> impl Iterator<Item = (usize, f64)> {
        self.sent.iter().map(|(field, slot)| (*field, self.value(*slot)))
    }
}
