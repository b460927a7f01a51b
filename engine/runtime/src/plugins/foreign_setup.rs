//! The engine's side of `lazo_setup`.

use std::ffi::{CString, c_char};
use std::ptr::{null, null_mut};

use lazo_sdk::internal::Declared;
use lazo_sdk::internal::abi::{RawSetup, from_c, to_c};
use lazo_sdk::{Error, Result, Setup, Time, Value};

use super::calls::{Functions, read_json, with_reply};
use super::foreign_node::ForeignNode;

struct Preparation<'a> {
    setup: &'a mut Setup,
    context: Value,
    /// What `text` has handed out.
    texts: Vec<CString>,
    refusal: Option<Error>,
}

pub(super) fn prepare(functions: Functions, index: usize, setup: &mut Setup) -> Result<ForeignNode> {
    let context = serde_json::to_value(setup.context()).map_err(|error| Error::new(error.to_string()))?;
    let (json, streams) = (to_c(&context.to_string()), setup.context().inputs.len() + setup.context().outputs.len());
    let mut preparation = Preparation { setup, context, texts: Vec::new(), refusal: None };
    let engine = (&raw mut preparation).cast();
    let raw = RawSetup { size: size_of::<RawSetup>(), engine, json: json.as_ptr(), number, text, declare, state };
    let mut node = null_mut();
    let reply = with_reply(|reply| {
        // SAFETY: `index` is one of the plugin's types, and `raw` outlives the call.
        node = functions.table.prepare.map_or(null_mut(), |prepare| unsafe { prepare(index, &raw, reply) });
        !node.is_null()
    });
    let node = reply.map(|_| ForeignNode::new(functions, node, streams));
    preparation.refusal.map_or(node, Err)
}

/// # Safety
/// `raw` is that of the `prepare` under way on this thread, and `text` is null or ends with a zero.
unsafe fn arguments<'a>(raw: &RawSetup, text: *const c_char) -> (&'a mut Preparation<'a>, String) {
    // SAFETY: the caller's promise.
    unsafe { (&mut *raw.engine.cast(), from_c(text).unwrap_or_default()) }
}

unsafe extern "C" fn number(raw: &RawSetup, pointer: *const c_char) -> f64 {
    // SAFETY: the plugin keeps the header's rules.
    let (preparation, pointer) = unsafe { arguments(raw, pointer) };
    match preparation.context.pointer(&pointer) {
        Some(Value::Bool(switch)) => f64::from(*switch),
        Some(Value::Array(items)) => items.len() as f64,
        other => other.and_then(Value::as_f64).unwrap_or(f64::NAN),
    }
}

unsafe extern "C" fn text(raw: &RawSetup, pointer: *const c_char) -> *const c_char {
    // SAFETY: the plugin keeps the header's rules.
    let (preparation, pointer) = unsafe { arguments(raw, pointer) };
    preparation.texts.push(match preparation.context.pointer(&pointer) {
        None | Some(Value::Null) => return null(),
        Some(Value::String(text)) => to_c(text),
        Some(other) => to_c(&other.to_string()),
    });
    preparation.texts.last().map_or(null(), |text| text.as_ptr())
}

unsafe extern "C" fn declare(raw: &RawSetup, output: usize, format: *const c_char, delay: Time, room: usize) -> bool {
    // SAFETY: the plugin keeps the header's rules.
    let (preparation, format) = unsafe { arguments(raw, format) };
    preparation.attempt(|setup| {
        let format = read_json::<Option<_>>(Some(format))?.filter(|_| output < setup.context().outputs.len());
        setup.declare(output, format.ok_or_else(|| Error::new(format!("its plugin has no output {output}")))?)?;
        let Declared { delays, rooms, .. } = setup.declared();
        delays[output] = delay;
        rooms[output] = if room > 0 { room } else { rooms[output] };
        Ok(())
    })
}

unsafe extern "C" fn state(raw: &RawSetup, json: *const c_char) -> bool {
    // SAFETY: the plugin keeps the header's rules.
    let (preparation, json) = unsafe { arguments(raw, json) };
    preparation.attempt(|setup| {
        let stated: Declared = read_json(Some(json))?;
        stated.files.iter().try_for_each(|file| setup.claim_file(file))?;
        let Declared { formats, delays, rooms, .. } = std::mem::take(setup.declared());
        *setup.declared() = Declared { formats, delays, rooms, ..stated };
        Ok(())
    })
}

impl Preparation<'_> {
    fn attempt(&mut self, step: impl FnOnce(&mut Setup) -> Result<()>) -> bool {
        let error = step(self.setup).err();
        let done = error.is_none();
        self.refusal = self.refusal.take().or(error);
        done
    }
}
