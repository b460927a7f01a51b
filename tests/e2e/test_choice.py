"""Answers by evoked responses: on the simulated subject, on recordings, and live with a listener outside Lazo."""

import json
import time
from dataclasses import replace

import numpy as np
import pytest
from choice_records import NO, STANDARD, TARGET, YES, answering, answers, ask, made_up, real, rounds, train
from live import SoundServer, live, outlet
from support import lazo, run

PERSON = ("--set=channels=[Fz, Cz, Pz]", "--set=eeg.sim.attention=300%", "--no-report")
TONES = [330, 494, 740, 1109, 1661, 2489]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return run("choice-train", tmp_path_factory.mktemp("train") / "run", *PERSON)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Of the made-up person."""
    codes = rounds(np.random.default_rng(1), 80, [TARGET])
    done = train(made_up(1, codes, codes == TARGET), tmp_path_factory.mktemp("file") / "run")
    assert done.summary["verdict"] == "response" and done.summary["p_value"] <= 0.01 and done.summary["auc"] > 0.8
    return done.folder


def put(trained, folder, questions, truth, *flags):
    given = [f"--set=questions={json.dumps(questions)}", f"--set=eeg.sim.answers={json.dumps(truth)}"]
    return run("choice-ask", folder, f"--set=model={trained.folder}", *given, *PERSON, *flags)


def labels(done, stream):
    return [event["label"] for event in done.events(stream)]


def test_training_ends_once_the_model_is_good_enough(trained):
    assert trained.summary["verdict"] == "response" and 5 < trained.summary["answer_time_s"] < 40
    assert 36 <= labels(trained, "onsets").count("target") <= 48


def test_training_without_attention_runs_to_its_end_and_promises_nothing(tmp_path):
    favourite = "--set=eeg.sim.reactions=[{after: stimulus-a, size: 20uV}]"
    done = run("choice-train", tmp_path, *PERSON, "--input=sim:inattentive", "--set=trials=12", favourite)
    assert (done.summary["verdict"], done.summary["answer_time_s"]) == ("no-response", None)
    targets = [event["fields"]["stimulus"] for event in done.events("onsets") if event["label"] == "target"]
    assert sorted(targets) == sorted([*range(1, 13)] * 3)


def test_questions_are_tested_confirmed_and_acted_on(trained, tmp_path):
    done = put(trained, tmp_path, ["!Pain?", "Cold?"], ["no", "yes"], "--save-audio")
    found = [(one["answer"], one["action"], one["note"]) for one in done.summary["answers"]]
    assert found == [("no", "no", "confirmed"), ("yes", "yes", "")] and "warning" not in done.stderr
    said = [label for label in labels(done, "voice.done") if not label.startswith("for-")]
    assert said[:7] == ["welcome", "test-yes", "test-begins", "question", "confirm-no", "is-it-right", "answer-no"]
    # The words do not wait for one another, and each sounds in its own ear.
    heard, (rate, audio) = done.events("ears.played")[:36], done.audio()
    assert np.diff([event["time"] for event in heard]) == pytest.approx(0.25)
    first = audio[round(heard[0]["time"] * rate) :][: rate // 5]
    assert list(np.abs(first).max(0) > 0) == [heard[0]["label"][-1] in ear for ear in ("acegik", "bdfhjl")]


def test_one_of_six_options_is_chosen_and_spoken_in_spanish(trained, tmp_path):
    flags = ["--set=options=[agua, té, radio, luz, dormir, nada]", "--set=test-answer=luz", "--set=language=es"]
    done = put(trained, tmp_path, ["¿Qué quiere?"], ["radio"], *flags)
    assert answers(done) == ["radio"]
    spoken = [(event["label"], event["text"]) for event in done.events("voice.done")]
    assert ("say-test", "luz") in spoken and ("say-answer", "radio") in spoken and ("for-té", "té") in spoken


def test_options_without_yes_do_not_lose_the_test_question(trained):
    refusal = lazo("check", "choice-ask", f"--set=model={trained.folder}", "--set=options=[water, radio]", status=2)
    assert "set `test-answer` to one of water, radio" in refusal.stderr


def test_touch_needs_its_own_model_and_plays_no_stimulus(trained, tmp_path):
    touch = ["--set=stimuli=touch", "--set=vibrators=none"]
    assert "stimuli" in lazo("check", "choice-ask", f"--set=model={trained.folder}", *touch, status=2).stderr
    done = put(run("choice-train", tmp_path / "t", *PERSON, *touch), tmp_path / "a", ["Cold?"], ["no"], *touch)
    assert answers(done) == ["no"] and not done.events("ears.played")


def test_a_word_that_draws_a_p300_by_itself_gives_no_answer(trained, tmp_path):
    flags = ["--input=sim:inattentive", "--set=test-answer=null", "--set=limit=40s"]
    flags += ["--set=eeg.sim.reactions=[{after: stimulus-a, size: 30uV}]", "--set=eeg.sim.stronger=[stimulus-b]"]
    done = put(trained, tmp_path, ["Cold?"] * 5, ["yes"], *flags)
    assert [(one["answer"], one["note"]) for one in done.summary["answers"]] == [("none", "time ran out")] * 5


def test_a_mute_holds_the_question_and_does_not_use_up_its_time(trained, tmp_path):
    mute = ["--at=14s:set:ears.mute=true", "--at=80s:set:ears.mute=false"]
    done = put(trained, tmp_path, ["Cold?"], ["no"], "--set=test-answer=null", "--set=limit=60s", *mute)
    assert answers(done) == ["no"] and done.summary["answers"][0]["seconds"] < 45


def questions_in(count, seed, each=12):
    """The codes of so many questions, and which stimuli a subject attends to who says yes and no in turn."""
    codes = rounds(np.random.default_rng(seed), count * each, [YES, NO])
    return codes, codes == np.repeat(np.resize([YES, NO], count), 8 * each)


def test_a_recording_is_answered_question_by_question(model, tmp_path):
    codes, attended = questions_in(4, 2)
    attended[192:288] = False
    done = ask(made_up(2, codes, attended).asked(codes, 96), model, tmp_path / "run", "--set=questions=[A?, B?]")
    found = done.summary["answers"]
    assert [one["question"] for one in found] == ["A?", "B?", "Question 3", "Question 4"]
    assert answers(done) == ["yes", "no", "none", "no"] and "warning" not in done.stderr
    assert [one["time"] for one in found] == pytest.approx(0.99 + 38.4 * np.arange(4))
    # From the first stimulus to the last of a round.
    assert found[2]["seconds"] == pytest.approx(38) and round(found[0]["seconds"] / 0.4) in (23, 31, 39, 47, 55)


@pytest.mark.parametrize("cause", ["twice the response", "blinks"])
def test_what_a_stimulus_causes_in_a_recording_is_no_answer(model, tmp_path, cause):
    codes, _ = questions_in(60, 3)
    record = made_up(3, codes, codes < 0, 1 + (codes == YES) * (cause != "blinks"))
    for onset in record.onsets[codes == YES] if cause == "blinks" else []:
        record.values[onset + 20 : onset + 50] += np.outer(np.hanning(30), [90, 35, 25, 20])
    # Three is the upper 99 % limit of a count whose mean is 0.6.
    assert answers(ask(record.asked(codes, 96), model, tmp_path / "run")).count("none") >= 57


def test_two_attended_options_are_seldom_an_answer(model, tmp_path):
    codes, _ = questions_in(20, 4)
    both = made_up(4, codes, codes != STANDARD).asked(codes, 96)
    assert answers(ask(both, model, tmp_path / "run")).count("none") >= 16


def test_a_reversed_amplifier_gives_no_answer(model, tmp_path):
    codes, attended = questions_in(4, 4)
    record = made_up(4, codes, attended).asked(np.where(codes == STANDARD, 0, codes), 24)
    done = ask(replace(record, values=-record.values), model, tmp_path / "reversed")
    assert answers(done) == ["none"] * 4 and "reverse of that in training" in json.dumps(done.summary)


@pytest.mark.parametrize(("size", "frames"), [(20, 10), (-20, 10), (8, 45), (-30, 25)])
def test_pick_up_after_one_option_is_named_and_is_no_answer(model, tmp_path, size, frames):
    codes, _ = questions_in(6, 5)
    record = made_up(5, codes, codes < 0)
    for onset in record.onsets[codes == YES]:
        record.values[onset : onset + frames] += size
    done = ask(record.asked(codes, 96), model, tmp_path / "run")
    assert answers(done) == ["none"] * 6 and "pick up the stimulus" in json.dumps(done.summary)


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("start=8", "no marker that stands for `start`"),
        ("options={yes: 3, no: 7}", "no marker that stands for `no`"),
        ("options={yes: 3, no: 1}", "`1` is given for both"),
        ("options={yes: 3}", "needs two meanings"),
        ("options={yes: 3, none: 4}", "`none` already has a meaning"),
    ],
)
def test_markers_that_do_not_fit_are_refused(model, tmp_path, setting, complaint):
    codes, attended = questions_in(1, 6)
    file = made_up(6, codes, attended).asked(codes, 96).write(tmp_path / "asked.vhdr")
    flags = ["--input", file, f"--set=model={model}", "--set=start=9", "--set", setting]
    assert complaint in lazo("check", "choice-ask", *flags, status=2).stderr


def test_real_responses_under_new_labels_are_answered(data, tmp_path):
    first, second = real(data, "speller 1").halves()
    record, truth = answering(second, np.random.default_rng(1), 120)
    given = answers(ask(record, train(first, tmp_path / "trained").folder, tmp_path / "asked"))
    assert all(one in (meant, "none") for one, meant in zip(given, truth, strict=True)) and given.count("none") <= 1


class Listener:
    """Counts the tone that follows the word "no". It knows that word by its lack of a hiss, and has only the sound."""

    def __init__(self):
        self.speech, self.counted, self.was_tone = [], None, False

    def hears_its_tone(self, sound):
        is_loud, was_tone = np.abs(sound).max(0) > 1e-5, self.was_tone
        # Speech is in both ears, and a tone in one.
        self.was_tone = is_loud.sum() == 1 and (was_tone or np.abs(sound[:48]).max() > 1e-5)
        if is_loud.all():
            self.speech = [*self.speech[-14:], sound[:, 0]]
        if not self.was_tone or was_tone:
            return False
        peak = 10 * np.abs(np.fft.rfft(sound.sum(1), 4800)).argmax()
        tone = np.abs(np.log(np.array(TONES) / max(peak, 1))).argmin()
        if not self.speech:
            return tone == self.counted
        power, self.speech = np.abs(np.fft.rfft(np.concatenate(self.speech), 48_000)) ** 2, []
        self.counted = tone if power[3500:].sum() < 0.01 * power.sum() else self.counted
        return False


@pytest.mark.timing
def test_a_listener_behind_lsl_and_a_sound_card_answers_and_the_run_replays(isolated, tmp_path):
    codes = rounds(np.random.default_rng(7), 60, [TARGET])
    record = made_up(7, codes, codes == TARGET, 0)
    model = train(record, tmp_path / "trained", "--set=stimuli=tones").folder
    quiet = np.full(220, STANDARD)
    values = made_up(8, quiet, quiet < 0, 0).values
    p300 = np.outer(np.exp(-0.5 * ((np.arange(80) / 100 - 0.35) / 0.07) ** 2), [6, 9, 18, 24])
    sender, server = outlet("choosing", 100, [(name, "uV") for name in record.names]), SoundServer(tmp_path)
    flags = ["--input=lsl:choosing", f"--set=model={model}", "--set=stimuli=tones", "--set=repeats=2"]
    flags += ["--set=questions=[Cold?]", "--set=test-answer=null", "--set=voice.sounds.welcome={say: Hello}"]
    flags += ["--set=ears.card.latency=200ms", "--set=ears.card.quick=false"]
    with server.running(), live("choice-ask", tmp_path / "run", *flags, env=server.env) as running:
        running.wait_until(sender.have_consumers, "the inlet")
        listener, start, sent, heard = Listener(), time.monotonic(), 0, len(server.heard())
        while running.child.poll() is None and sent < len(values) - 100:
            now = int(100 * (time.monotonic() - start))
            sound = np.fromfile(tmp_path / "heard.raw", "<f4", offset=8 * heard)
            blocks = sound[: len(sound) // 960 * 960].reshape(-1, 480, 2)
            for nth, block in enumerate(blocks):
                if listener.hears_its_tone(block):
                    values[max(0, now - len(blocks) + nth - 2) :][:80] += p300
            heard += 480 * len(blocks)
            for row in range(sent, now):
                sender.push_sample(values[row], start + row / 100)
            sent = now
            time.sleep(0.01)
        done = running.result()
    assert answers(done) == ["no"] and done.summary["run"]["timing"]["allocations"] == 0
    assert "bit for bit" in lazo("replay", done.folder, "--verify").stdout
