//! The items of an `each`, and putting them in place of `{name}`.

use lazo_sdk::prelude::*;

const MOST_COMBINATIONS: usize = 10_000;
const MOST_OF_AN_ITEM: usize = 1_000_000;

/// One value for each name of an `each`.
#[derive(Clone, Default)]
pub(super) struct Combination {
    values: Vec<(String, Value)>,
    pub(super) times: u64,
}

fn items_of(list: &Value) -> Result<Vec<(Value, u64)>> {
    match list {
        Value::Array(items) => Ok(items.iter().map(|item| (item.clone(), 1)).collect()),
        Value::Object(counts) => {
            let read = |(item, times): (&String, &Value)| match usize::parse(times).map_err(|e| e.at(item))? {
                times @ ..=MOST_OF_AN_ITEM => Ok((json!(item), times as u64)),
                times => Err(Error::new(format!("{times} is more than {MOST_OF_AN_ITEM} of one item")).at(item)),
            };
            counts.iter().map(read).collect()
        }
        Value::Null => Ok(Vec::new()),
        one => Ok(vec![(one.clone(), 1)]),
    }
}

/// Every combination of the lists' items, the last list changing fastest.
pub(super) fn combinations(each: &[(String, Value)]) -> Result<Vec<Combination>> {
    let mut all = vec![Combination { values: Vec::new(), times: 1 }];
    for (name, list) in each {
        let items = items_of(list).map_err(|e| e.at(name))?;
        let passes = all.iter().map(|one| one.times).sum::<u64>() * items.iter().map(|item| item.1).sum::<u64>();
        if all.len() * items.len() > MOST_COMBINATIONS || passes > MOST_OF_AN_ITEM as u64 {
            let limits = format!("{MOST_COMBINATIONS} combinations or {MOST_OF_AN_ITEM} passes");
            return Err(Error::new(format!("the lists make more than {limits}")).at(name));
        }
        let extend = |(earlier, (item, times)): (&Combination, &(Value, u64))| {
            let values = [&earlier.values[..], &[(name.clone(), item.clone())]].concat();
            Combination { values, times: earlier.times * times }
        };
        all = itertools::iproduct!(&all, &items).map(extend).collect();
    }
    Ok(all)
}

/// By combination: how many passes of items that `spacing` does not name must come before it.
pub(super) fn spacings(all: &[Combination], spacing: &[(String, usize)]) -> Result<Vec<u64>> {
    if let Some((item, _)) = spacing.iter().find(|(item, _)| !all.iter().any(|one| one.has(item))) {
        return Err(Error::new(format!("`each` has no item `{item}`")).at(item));
    }
    let of = |one: &Combination| spacing.iter().filter(|(item, _)| one.has(item)).map(|(_, least)| *least as u64).max();
    let spacings: Vec<_> = all.iter().map(|one| of(one).unwrap_or(0)).collect();
    let needed: u64 = all.iter().zip(&spacings).map(|(one, least)| one.times * least).sum();
    let others: u64 = all.iter().zip(&spacings).filter(|(_, least)| **least == 0).map(|(one, _)| one.times).sum();
    if needed > others {
        let error = Error::new(format!("this spacing needs {needed} other items in a round, and `each` has {others}"));
        return Err(error.help("add more of the others, or lower the spacing"));
    }
    Ok(spacings)
}

impl Combination {
    pub(super) fn has(&self, item: &str) -> bool {
        self.values.iter().any(|(_, value)| String::parse(value).is_ok_and(|own| own == item))
    }

    /// The value of `name` or `name.key`, if the name is this loop's.
    fn look_up(&self, path: &str) -> Result<Option<&Value>> {
        let mut keys = path.split('.');
        let first = keys.next().unwrap_or_default();
        let Some((_, item)) = self.values.iter().find(|(name, _)| name == first) else { return Ok(None) };
        let found = keys.try_fold(item, |value, key| value.get(key));
        found.map(Some).ok_or_else(|| Error::new(format!("`{{{path}}}` is not in the item {item}")))
    }

    /// Replaces this loop's names, and leaves those of inner loops.
    pub(super) fn fill(&self, value: &Value) -> Result<Value> {
        match value {
            Value::String(text) => self.fill_text(text),
            Value::Array(items) => {
                items.iter().enumerate().map(|(at, item)| self.fill(item).map_err(|e| e.at(at))).collect()
            }
            Value::Object(entries) => {
                let fill = |(key, item): (&String, &Value)| Ok((key.clone(), self.fill(item).map_err(|e| e.at(key))?));
                entries.iter().map(fill).collect::<Result<_>>().map(Value::Object)
            }
            other => Ok(other.clone()),
        }
    }

    fn fill_text(&self, text: &str) -> Result<Value> {
        let (mut filled, mut rest) = (String::new(), text);
        while let Some((before, (path, after))) =
            rest.split_once('{').and_then(|(before, tail)| Some((before, tail.split_once('}')?)))
        {
            filled.push_str(before);
            match self.look_up(path)? {
                Some(value) if path.len() + 2 == text.len() => return Ok(value.clone()),
                Some(value) => filled.push_str(&String::parse(value)?),
                None => filled.push_str(&format!("{{{path}}}")),
            }
            rest = after;
        }
        Ok(Value::String(filled + rest))
    }
}
