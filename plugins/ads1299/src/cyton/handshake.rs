//! Brings a board from any state to the one that the settings ask for.

use lazo_sdk::{Error, Host, Result, Results, Time, Value, results};

use super::dongle::Dongle;
use super::frames::Frames;
use super::plan::Plan;
use crate::impedance::{Meter, Path};
use crate::montage::{Input, Reference, Wiring};

const RESET: Time = Time::from_millis(4000);
const REPLY: Time = Time::from_millis(2000);
/// For a question that older firmware ignores.
const OPTIONAL_REPLY: Time = Time::from_millis(500);
const MEASURING: Time = Time::from_millis(8000);
const CHANNEL_KEYS: &[u8] = b"12345678QWERTYUI";
const AFTER_RESET: Wiring = Wiring { gain: 24, input: Input::Electrode, reference: Reference::Srb2, bias: true };
const SERIES_OHMS: f64 = 2200.0;

/// Leaves the board set and idle, and gives what it learnt.
pub(super) fn handshake(dongle: &mut Dongle, plan: &Plan, host: &Host) -> Result<Results> {
    let (firmware, has_daisy) = set_up(dongle, plan)?;
    if has_daisy && !plan.has_daisy {
        host.tell("the board's Daisy is not in use; `daisy: true` gives 16 channels at 125 Hz");
    }
    let polarity = plan.montage.polarity;
    host.tell(&format!("Cyton with firmware {firmware}; the values are {polarity}"));
    let mut results = results! {"firmware": firmware, "polarity": polarity};
    if plan.measures_impedance {
        results.insert("impedance_kohm".into(), measure_impedance(dongle, plan, host)?);
    }
    Ok(results)
}

/// Gives the firmware's version, and whether there is a Daisy.
pub(super) fn set_up(dongle: &mut Dongle, plan: &Plan) -> Result<(String, bool)> {
    let mut banner = reset(dongle)?;
    // A reset keeps the rate that another program set. A new rate resets the chip, and only `v` sets all of it again.
    if dongle.ask("~~", "Hz", OPTIONAL_REPLY)?.is_some_and(|reply| !reply.contains("250")) {
        order(dongle, "~6", "250")?;
        banner = reset(dongle)?;
    }
    let firmware = banner.split_once("Firmware:").and_then(|(_, rest)| rest.split_whitespace().next()).unwrap_or("v1");
    let (has_daisy, is_old) = (banner.contains("Daisy"), firmware.starts_with("v1") || firmware.starts_with("v2"));
    if plan.has_daisy && !has_daisy {
        return Err(Error::new("the board has no Daisy").help("seat the module, or leave `daisy` out").at("daisy"));
    }
    if has_daisy && !plan.has_daisy {
        order(dongle, "c", "daisy removed")?;
    }
    match plan.aux.command() {
        Some(command) if !is_old => {
            // The firmware sets its pins only when the mode changes.
            ["/0", command, ">"].into_iter().try_for_each(|command| order(dongle, command, ""))?;
        }
        Some("/0") | None => {}
        Some(_) => {
            let error = Error::new(format!("firmware {firmware} sends neither pins nor markers"));
            return Err(error.help("update it to version 3, or leave `aux` and `triggers` out"));
        }
    }
    set_channels(dongle, plan, is_old)?;
    Ok((firmware.into(), has_daisy))
}

/// It tries twice, since half a command from another program swallows the first try.
fn reset(dongle: &mut Dongle) -> Result<String> {
    for _ in 0..2 {
        dongle.stop()?;
        if let Some(banner) = dongle.ask("v", "OpenBCI", RESET)? {
            return Ok(banner);
        }
    }
    let help = "check the port with `lazo devices`, and that the dongle's switch is at GPIO 6";
    Err(Error::new("no Cyton answers on this port").help(help).at("port"))
}

/// A packet does not state its gain, so a command that is not confirmed is an error.
fn order(dongle: &mut Dongle, command: &str, sign: &str) -> Result<()> {
    let silence = || {
        Error::new(format!("the board did not confirm `{command}`"))
            .help("it needs firmware 2 or later; bring it near the dongle")
    };
    dongle.ask(command, sign, REPLY)?.map(drop).ok_or_else(silence)
}

fn set_channels(dongle: &mut Dongle, plan: &Plan, is_old: bool) -> Result<()> {
    let wiring = &plan.montage.wiring;
    // The command for the test signal switches every channel to it.
    let is_testing = wiring.iter().any(|one| one.input == Input::Test);
    let wave = ["-", "=", "[", "]", "p"][plan.test_signal as usize];
    match (is_testing, is_old) {
        (true, false) => order(dongle, wave, "Success")?,
        // Firmware 2 does not confirm it.
        (true, true) => drop(dongle.ask(wave, "", OPTIONAL_REPLY)?),
        _ => {}
    }
    for (key, one) in CHANNEL_KEYS.iter().zip(wiring).filter(|(_, one)| is_testing || **one != AFTER_RESET) {
        let switches = [one.input == Input::Off, one.feeds_bias(), one.uses_srb2(), one.reference == Reference::Srb1];
        let ([off, bias, srb2, srb1], gain, input) = (switches.map(u8::from), one.gain_code(), one.input_code());
        order(dongle, &format!("x{}{off}{gain}{input}{bias}{srb2}{srb1}X", char::from(*key)), "Channel set")?;
    }
    Ok(())
}

fn switch_current(dongle: &mut Dongle, plan: &Plan, is_on: bool) -> Result<()> {
    CHANNEL_KEYS.iter().zip(&plan.montage.wiring).try_for_each(|(key, one)| {
        let [positive, negative] = one.electrode_sides().map(|side| u8::from(side && is_on));
        order(dongle, &format!("z{}{positive}{negative}Z", char::from(*key)), "Lead off set")
    })
}

fn measure_impedance(dongle: &mut Dongle, plan: &Plan, host: &Host) -> Result<Value> {
    switch_current(dongle, plan, true)?;
    let path = Path { chip_hertz: 250.0, averaged: 1 + usize::from(plan.has_daisy), series_ohms: SERIES_OHMS };
    let (mut meter, mut frames) = (Meter::new(&plan.montage, path), Frames::new(plan.has_daisy));
    dongle.0.send(b"b")?;
    let (began, mut needs_more) = (dongle.0.now(), true);
    while needs_more && dongle.0.now() - began < MEASURING {
        frames.parser.feed(&dongle.0.receive()?);
        while let Some(frame) = frames.next() {
            needs_more = meter.add(frame.index, &frame.codes);
        }
    }
    dongle.stop()?;
    switch_current(dongle, plan, false)?;
    Ok(meter.report(host))
}
