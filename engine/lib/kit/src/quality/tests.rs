use std::f64::consts::TAU;

use super::*;

fn wave(hz: f64, amplitude: f64, frame: usize) -> f64 {
    amplitude * (TAU * hz * frame as f64 / 250.0).sin()
}

fn eeg(frame: usize) -> f64 {
    wave(9.7, 20.0, frame) + wave(23.3, 5.0, frame)
}

/// Two seconds of a channel beside a good one.
fn judged(flags: Flags, value: impl Fn(usize) -> f64) -> Judge {
    let mut judge = Judge::new(&SignalFormat::microvolts(Rate::hertz(250), &["Cz", "Pz"]), |_| true);
    for frame in 0..500 {
        judge.push(&[value(frame), eeg(frame)], |channel| if channel == 0 { flags } else { Flags::NONE });
    }
    assert_eq!(judge.state(1), State::Ok);
    judge
}

#[test]
fn each_fault_has_its_name() {
    let cases: [(State, &dyn Fn(usize) -> f64); 10] = [
        (State::Ok, &|at| 5e4 + 8.0 * at as f64 / 10.0 + eeg(at)),
        (State::Flat, &|_| 3.0),
        (State::Flat, &|at| if at % 100 < 2 { 5.0 } else { 0.0 }),
        (State::Flat, &|at| eeg(at) * 1e-6),
        (State::Counting, &|at| (at % 256) as f64),
        (State::Counting, &|at| 1.7e9 + at as f64 / 250.0),
        (State::Scale, &|at| eeg(at) * 1e6),
        (State::Noisy, &|at| wave(31.0, 464.0 * 2_f64.sqrt(), at)),
        (State::Clipped, &|at| eeg(at).min(5.0)),
        (State::Mains, &|at| eeg(at) + wave(50.2, 1000.0, at)),
    ];
    for (state, value) in cases {
        assert_eq!(judged(Flags::NONE, value).state(0), state);
    }
    assert_eq!(judged(Flags::GAP, |_| 0.0).state(0), State::Missing);
    assert_eq!(judged(Flags::LEAD_OFF, eeg).state(0), State::Off);
    assert_eq!(judged(Flags::LEAD_OFF | Flags::HIGH_IMPEDANCE, eeg).state(0), State::Impedance);
}

#[test]
fn only_hum_with_noise_and_wander_is_a_loose_electrode() {
    let state = |hum, noise, wander| {
        judged(Flags::NONE, |at| wave(50.0, hum, at) + wave(9.7, noise, at) + wave(1.0, wander, at + 62)).state(0)
    };
    let states = [state(100.0, 50.0, 60.0), state(0.0, 50.0, 60.0), state(100.0, 5.0, 60.0), state(100.0, 50.0, 0.0)];
    assert_eq!(states, [State::Loose, State::Ok, State::Mains, State::Mains]);
}

#[test]
fn sizes_are_those_of_a_sine() {
    let (rms, mains) = judged(Flags::NONE, |at| 5e4 + wave(60.0, 30.0, at)).sizes(0);
    assert!((rms - 30.0 / 2_f64.sqrt()).abs() < 0.05 && (mains.unwrap() - 30.0).abs() < 1e-6, "{rms} {mains:?}");
}

#[test]
fn a_flat_channel_is_back_as_soon_as_it_moves() {
    let mut judge = judged(Flags::NONE, |_| 0.0);
    let flags = (0..6).map(|at| (judge.push(&[eeg(at), eeg(at)], |_| Flags::NONE), judge.flags(0).is_usable()).1);
    assert_eq!(flags.collect::<Vec<_>>(), [false, false, false, false, true, true]);
}
