//! The `pick` node.

use itertools::Itertools;
use lazo_kit::{FieldUnion, LabelSetting, Renaming, tally};
use lazo_sdk::prelude::*;

const CAPACITY: usize = 1024;

settings! {
    pub(crate) struct PickSettings {
        /// The labels that pass: a list, or new names with the labels that each replaces. Without it, all pass.
        labels: Option<LabelSetting>,
        /// The fields that are kept, in this order. Without it, all are.
        fields: Option<Vec<String>>,
        /// An event passes only if each of these fields is above its value.
        above: Option<Vec<(String, f64)>>,
        /// An event passes only if each of these fields is below its value.
        below: Option<Vec<(String, f64)>>,
        /// Added to each event's time.
        delay: Time = range(-3600.0, 3600.0).default(0),
    }
}

pub(crate) struct Pick {
    inputs: Vec<In<Events>>,
    output: Out<Events>,
    renaming: Option<Renaming>,
    union: FieldUnion,
    above: Vec<(usize, f64)>,
    below: Vec<(usize, f64)>,
    kept: Vec<usize>,
    delay: Time,
    united: Vec<f64>,
    values: Vec<f64>,
}

fn find_field(union: &FieldUnion, name: &str) -> Result<usize> {
    union.format().field(name).ok_or_else(|| {
        let names = union.fields().iter().map(|field| &field.label).join(", ");
        let help = if union.fields().is_empty() { "they have none".into() } else { format!("they have: {names}") };
        Error::new(format!("the events have no field `{name}`")).help(help)
    })
}

impl Node for Pick {
    type Settings = PickSettings;

    fn describe() -> Description {
        Description::new("pick", "Merges streams of events, and keeps, renames or delays some of them.")
            .details(
                "A label matches by its text or its number, so `1` finds `S  1`; `any` matches all. With no settings \
                 the node only merges. A field that one of the streams lacks is NaN in its events, and NaN is \
                 neither above nor below anything.",
            )
            .methods("The events of “{node}” were kept only above {above}.")
            .methods("The events of “{node}” were kept only below {below}.")
            .input(Port::events("in", "The events.").many())
            .output(Port::events("out", "Those that pass, in the order in which they became known."))
    }

    fn prepare(settings: PickSettings, setup: &mut Setup) -> Result<Self> {
        if settings.delay != Time::ZERO {
            setup.methods(template!("pick.delay", "The events of “{node}” were shifted by {delay}."));
        }
        let (inputs, formats): (Vec<_>, Vec<_>) = setup.inputs::<Events>("in").into_iter().unzip();
        let union = FieldUnion::new(formats.iter().map(|format| &format.fields[..]));
        let limits = |limits: Option<Vec<(String, f64)>>| -> Result<Vec<(usize, f64)>> {
            let find = |(name, limit): (String, f64)| Ok((find_field(&union, &name).map_err(|e| e.at(&name))?, limit));
            limits.into_iter().flatten().map(find).collect()
        };
        let above = limits(settings.above).map_err(|e| e.at("above"))?;
        let below = limits(settings.below).map_err(|e| e.at("below"))?;
        let find = |name: &String| find_field(&union, name).map_err(|e| e.at("fields"));
        let kept: Vec<usize> = match &settings.fields {
            Some(names) => names.iter().map(find).collect::<Result<_>>()?,
            None => (0..union.fields().len()).collect(),
        };
        let renaming = settings.labels.map(Renaming::new).transpose().map_err(|e| e.at("labels"))?;

        let mut format = EventFormat::default();
        format.fields = kept.iter().map(|&field| union.fields()[field].clone()).collect();
        format.uncertainty = formats.iter().filter_map(|format| format.uncertainty).max();
        if above.is_empty() && below.is_empty() && formats.iter().all(|format| format.census.is_some()) {
            let all = formats.iter().flat_map(|format| format.census.iter().flatten());
            format.census = Some(tally(all.map(|(label, count)| (label.as_str(), *count))));
        }
        format.labels = EventFormat::possible_labels(&formats);
        format.caveat = formats.iter().find_map(|format| format.caveat.clone());
        if let Some(renaming) = &renaming {
            format.census = format.census.map(|label_counts| renaming.label_counts(&label_counts));
            format.labels = renaming.labels(format.labels.take());
            setup.expect_labels("in", "labels", renaming.wanted());
        }
        let output = setup.output("out", format)?;
        setup.set_room(output, CAPACITY);
        let (united, values) = (vec![0.0; union.fields().len()], vec![0.0; kept.len()]);
        Ok(Self { inputs, output, renaming, union, above, below, kept, delay: settings.delay, united, values })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for (stream, mut event) in io.merged(&self.inputs) {
            let label = self.renaming.as_ref().map_or(Some(event.label), |renaming| renaming.name_of(event.label));
            let Some(label) = label else { continue };
            self.union.spread(stream, event.fields, &mut self.united);
            if self.above.iter().all(|&(field, limit)| self.united[field] > limit)
                && self.below.iter().all(|&(field, limit)| self.united[field] < limit)
            {
                self.values.iter_mut().zip(&self.kept).for_each(|(value, &field)| *value = self.united[field]);
                (event.label, event.time) = (label, event.time + self.delay);
                io.write(self.output).push(event.fields(&self.values))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn harness(settings: Value) -> Harness {
        let at = |millis, label, fields| Event::new(Time::from_millis(millis), label).fields(fields);
        Harness::of::<Pick>(settings)
            .events("in", EventFormat::with_fields(&[("size", "")]), [at(10, "S  1", &[3.0]), at(30, "2", &[9.0])])
            .events("in", EventFormat::with_fields(&[("age", ""), ("size", "")]), [at(20, "go", &[1.0, 7.0])])
            .duration(Time::from_millis(100))
    }

    #[test]
    fn merges_in_order_and_unites_fields() {
        let outcome = harness(json!({})).check().unwrap();
        let seen: Vec<_> = outcome.events("out").iter().map(|e| format!("{} {:?}", e.label, e.fields)).collect();
        assert_eq!(seen, ["S  1 [3.0, NaN]", "go [7.0, 1.0]", "2 [9.0, NaN]"]);
    }

    #[test]
    fn renames_filters_and_delays() {
        let settings = json!({"labels": {"tone": [1, 2]}, "below": {"size": 8}, "fields": [], "delay": "5ms"});
        let outcome = harness(settings).check().unwrap();
        let [event] = outcome.events("out") else { panic!("one event passes") };
        assert_eq!((event.label.as_str(), event.time, event.fields.len()), ("tone", Time::from_millis(15), 0));
    }

    #[test]
    fn refuses_a_label_with_two_names_and_an_unknown_field() {
        assert!(harness(json!({"labels": {"a": 1, "b": 1}})).run().unwrap_err().message().contains("both"));
        assert_eq!(harness(json!({"above": {"sise": 1}})).run().unwrap_err().path(), ["above", "sise"]);
    }
}
