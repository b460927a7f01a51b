use crate::Time;
use crate::internal::allocations;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::clock::{ClockFit, Jitter};

/// Observes every `step` seconds, and gives the worst error of the map after `from` seconds.
fn worst_error(
    fit: &mut ClockFit,
    [step, from, until]: [f64; 3],
    truth: impl Fn(f64) -> f64,
    mut noise: impl FnMut(f64) -> f64,
) -> f64 {
    let mut worst = 0.0_f64;
    for time in (0..(until / step) as u64).map(|nth| nth as f64 * step) {
        fit.observe(Time::from_secs(time), Time::from_secs(truth(time) + noise(time)));
        if time >= from {
            worst = worst.max((fit.map().unwrap().to_host(Time::from_secs(time)).secs() - truth(time)).abs());
        }
    }
    worst
}

#[test]
fn follows_drift_under_late_arrivals_without_allocating() {
    let mut random = Pcg64::seed_from_u64(1);
    for pace in [1.000_012, 0.995, 1.005, 1.03] {
        let (mut fit, before) = (ClockFit::new(Jitter::Late), allocations());
        let delay = |_| -0.002 * random.random::<f64>().ln() + if random.random_bool(0.01) { 0.3 } else { 0.0 };
        let error = worst_error(&mut fit, [0.004, 3.0, 300.0], |time| 5000.0 + time / pace, delay);
        assert_eq!(allocations(), before);
        assert!(error < 0.0005, "{pace}: {error}");
        assert!((fit.pace().unwrap() - pace).abs() < 1e-6);
        assert_eq!(fit.segments(), 1);
    }
}

#[test]
fn stamps_jittered_by_20_ms_keep_a_bounded_error_for_an_hour() {
    let (mut random, mut fit) = (Pcg64::seed_from_u64(2), ClockFit::new(Jitter::Even));
    let truth = |time| time * 256.0 / 256.05;
    let error = worst_error(&mut fit, [1.0 / 32.0, 60.0, 3600.0], truth, |_| random.random_range(-0.02..0.02));
    assert!(error < 0.004, "{error}");
    assert!((fit.pace().unwrap() * 256.0 - 256.05).abs() < 0.001);
    assert_eq!(fit.segments(), 1);
}

#[test]
fn follows_a_pace_that_wanders() {
    // An RC oscillator as it warms: 100 parts in a million over ten minutes.
    let mut fit = ClockFit::new(Jitter::Late);
    let error = worst_error(&mut fit, [0.02, 1.0, 600.0], |time| time + 1e-4 * time * time / 1200.0, |_| 0.0);
    assert!(error < 0.0002, "{error}");
}

#[test]
fn no_line_is_fitted_across_a_jump() {
    for (jump, recovery) in [(-4997.0, 0.0), (4997.0, 0.0), (0.05, 3.0), (-0.05, 3.0)] {
        let mut fit = ClockFit::new(Jitter::Even);
        let truth = |time| 4970.0 + time * 1.002 + if time < 30.0 { 0.0 } else { jump };
        let error = worst_error(&mut fit, [0.01, 30.0 + recovery, 60.0], truth, |_| 0.0);
        assert!(error < 1e-4, "{jump}: {error}");
        assert!((fit.pace().unwrap() - 1.0 / 1.002).abs() < 1e-6);
        assert_eq!(fit.segments(), 2);
    }
}

#[test]
fn a_backlog_is_no_jump() {
    let mut fit = ClockFit::new(Jitter::Late);
    let held_up = |time| if (20.0..23.0).contains(&time) { 23.0 - time } else { 0.0 };
    assert!(worst_error(&mut fit, [0.004, 1.0, 40.0], |time| time, held_up) < 1e-5);
    assert_eq!(fit.segments(), 1);
}
