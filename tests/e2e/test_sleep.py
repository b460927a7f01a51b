"""Sounds on slow waves come only in settled sleep of stage 2 or deeper."""

import numpy as np
import pytest
from sleepers import RATES, band_noise, deep_sleep, excerpt, sounds, with_blinks

# What `staged=false` plays in stage 2 or deeper; tests/validation/sleep.py counts it.
UNSTAGED = 192
RATE = 100
TIME = np.arange(100 * RATE) / RATE


def test_real_sleepers_get_their_sounds_in_stage_2_or_deeper(data, tmp_path):
    inside = []
    for number, rate in RATES.items():
        eeg, is_deep = excerpt(data, number)
        inside.extend(is_deep[(sounds(tmp_path / str(number), eeg, rate) // 5).astype(int)])
    assert np.mean(inside) >= 0.97 and sum(inside) >= 0.7 * UNSTAGED


def test_blinks_get_no_sound(tmp_path):
    awake = sum(band_noise(band, rms, 100, RATE) for band, rms in {(1, 8): 6, (8, 12): 5, (12, 30): 4}.items())
    eeg = with_blinks(awake, RATE, 2)
    assert len(sounds(tmp_path / "unstaged", eeg, RATE, "--set=staged=false")) > 10
    assert not len(sounds(tmp_path / "staged", eeg, RATE))


AROUSALS = {
    "muscle": band_noise((16, 45), 15, 100, RATE),
    "alpha": 25 * np.sin(2 * np.pi * 10 * TIME),
    "lost signal": np.nan,
}


@pytest.mark.parametrize("kind", AROUSALS)
def test_it_holds_back_for_20_s_after_an_arousal(tmp_path, kind):
    eeg = deep_sleep(100, RATE) + np.where((TIME > 50) & (TIME < 54), AROUSALS[kind], 0)
    times = sounds(tmp_path / "a", eeg, RATE)
    assert sum(times < 50) >= 3 and sum(times > 74) >= 3 and not any((times > 52.5) & (times < 74))


def test_a_pause_stops_the_sounds(tmp_path):
    times = sounds(tmp_path / "a", deep_sleep(100, RATE), RATE, "--at=40s:pause", "--at=70s:resume")
    assert sum(times < 40) >= 3 and sum(times > 70) >= 3 and not any((times > 40.01) & (times < 70))
