//! Whether a signal was prepared as it was for a model's training.

use lazo_sdk::{Error, Result, Results, Step, Value, json, parse_quantity};

/// Two common averages are the same reference if they share this much of their electrodes.
const SHARED_BY_AVERAGES: f64 = 0.75;

/// The error for an input that differs from what a model was trained on.
pub fn unlike_training(message: String) -> Error {
    Error::new(message).help("make them the same, or train again")
}

fn channels(step: &Step) -> &[Value] {
    step.what.values.get("channels").and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

fn is_same(a: &Step, b: &Step) -> bool {
    let is_average =
        |step: &Step| step.what.id == Step::REFERENCE && step.what.values.get("average") == Some(&json!(true));
    let shared = channels(a).iter().filter(|channel| channels(b).contains(channel)).count() as f64;
    let most = channels(a).len().max(channels(b).len()) as f64;
    a == b || (is_average(a) && is_average(b) && shared >= SHARED_BY_AVERAGES * most)
}

/// Steps that commute, put in one order.
fn ordered(steps: &[Step]) -> Vec<Step> {
    let mut steps = steps.to_vec();
    for run in steps.chunk_by_mut(|a, b| a.commutes && b.commutes) {
        run.sort_by_cached_key(|step| {
            let mut values = json!(step.what.values);
            values.sort_all_objects();
            (step.what.id.clone(), values.to_string())
        });
    }
    steps
}

pub(crate) fn check_history(trained: &[Step], given: &[Step]) -> Result<()> {
    let (trained, given) = (ordered(trained), ordered(given));
    if trained.len() == given.len() && trained.iter().zip(&given).all(|(a, b)| is_same(a, b)) {
        return Ok(());
    }
    let only = |own: &[Step], others: &[Step]| {
        let mut own = own.to_vec();
        for other in others {
            own.iter().position(|step| is_same(step, other)).map(|at| own.remove(at));
        }
        Vec::from_iter(own.into_iter().map(|step| step.what.text)).join(" and ")
    };
    Err(unlike_training(match (only(&trained, &given), only(&given, &trained)) {
        (then, now) if then.is_empty() && now.is_empty() => {
            format!("the model's signal went through these in another order: {}", only(&trained, &[]))
        }
        (then, now) if now.is_empty() => format!("the model's signal went through {then}, and this one does not"),
        (then, now) if then.is_empty() => format!("this signal goes through {now}, and the model's did not"),
        (then, now) => format!("the model's signal went through {then}, but this one goes through {now}"),
    }))
}

/// Case, spaces and the spelling of a quantity do not count.
fn plain(value: &Value) -> Vec<String> {
    let text = value.as_str().map_or_else(|| value.to_string(), String::from);
    let quantity =
        ["Hz", "s", "µV"].iter().find_map(|unit| Some(format!("{} {unit}", parse_quantity(&text, unit).ok()?)));
    match value {
        Value::Array(all) => all.iter().flat_map(plain).collect(),
        _ => vec![quantity.unwrap_or_else(|| text.replace(['"', ' '], "").to_lowercase())],
    }
}

/// The words of `reference` that give the one in these steps, and of `band` for their band-pass.
pub(crate) fn as_preparation(steps: &[Step]) -> Results {
    let values =
        |id: &str| steps.iter().map(|step| &step.what).find(|what| what.id.ends_with(id)).map(|what| &what.values);
    let reference = values(Step::REFERENCE)
        .map(|own| if own["average"] == true { json!("average") } else { own["channels"].clone() });
    let band = values(".band-pass").map(|own| json!([own["low"], own["high"]]));
    Results::from_iter([("reference".into(), reference.unwrap_or(json!("none"))), ("band".into(), json!(band))])
}

/// Compares what the graphs say in `preparation`. The reference and the band need no saying, since a history has them.
pub(crate) fn check_preparation(trained: &Results, has_history: bool, given: &Results, steps: &[Step]) -> Result<()> {
    let known = as_preparation(steps);
    for key in trained.keys().chain(given.keys()) {
        let (then, now) = match (trained.get(key), given.get(key), known.get(key)) {
            (None, _, Some(_)) => continue,
            // The name of a band cannot be compared with its edges.
            (Some(then), None, Some(_)) if has_history || (key == "band" && then.is_string()) => continue,
            (then, now, known) => (then.unwrap_or(&Value::Null), now.or(known).unwrap_or(&Value::Null)),
        };
        let [mut a, mut b] = [then, now].map(plain);
        if key == "reference" {
            [&mut a, &mut b].into_iter().for_each(|names| names.sort());
        }
        if a != b {
            return Err(unlike_training(format!("the model was made with `{key}` as {then}, but here it is {now}")));
        }
    }
    Ok(())
}
