"""Trains the transfer model briefly on generated bells and hisses."""

import json
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
import torch
from scipy import signal
from typer.testing import CliRunner

from benchmarks.shared.signals import RATE, noise, sine, strongest_hz
from treadle import TreadleError
from treadle.cli import app
from treadle.plugins.transfer.model import MEMORY_SIZE, TEXTURE_SIZE, load_model
from treadle.plugins.transfer.stream import Stream, stream_latency_frames
from treadle.studio.materials.transfer import training_step
from treadle.studio.materials.transfer.augmentation import Augmenter
from treadle.studio.materials.transfer.clips import Clip, duplicate_groups, read_clips, split
from treadle.studio.materials.transfer.networks import Autoencoder, floored
from treadle.studio.materials.transfer.voicing import voicing_of
from treadle.studio.shared.training import Interrupted, Schedule, divergence, load_checkpoint, train

TIMES_S = np.arange(RATE // 3) / RATE
STEPS = 80


def bell(seed, frequency_hz=None):
    """Returns a decaying sine that starts with a click of noise."""
    frequency_hz = frequency_hz or 4300 + 40 * seed
    ring = sine(frequency_hz, 1 / 3, 0.5) * np.exp(-15 * TIMES_S)
    return ring + noise(1 / 3, 0.2, seed) * np.exp(-600 * TIMES_S)


def hiss(seed):
    """Returns a burst of decaying noise."""
    return noise(1 / 3, 0.2, seed) * np.exp(-20 * TIMES_S)


def clips_of(sounds):
    """Returns the sounds as clips, each with its index as its path."""
    return [Clip(Path(str(number)), sound) for number, sound in enumerate(sounds)]


def command(*arguments):
    """Runs `treadle material train transfer` with these arguments, in this process."""
    words = ["material", "train", "transfer", *map(str, arguments)]
    return CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.fixture(scope="module", autouse=True)
def small_batches():
    """Makes the training batches small, so that the tests are quick."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(training_step, "BATCH_SIZE", 4)
        yield


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """Trains a model on bells and hisses, and returns its folder and the command's report."""
    folder = tmp_path_factory.mktemp("transfer")
    for make in (bell, hiss):
        (folder / "in" / make.__name__).mkdir(parents=True)
        for seed in range(5):
            soundfile.write(folder / "in" / make.__name__ / f"{seed}.wav", make(seed), RATE)
    (folder / "in" / "hiss" / "broken.wav").write_text("not sound")
    result = command(folder / "in", "-o", folder / "my.model", "--steps", STEPS, "--json")
    return folder, json.loads(result.stdout)


def test_it_learns_to_classify_clips_that_it_never_heard(trained):
    _, report = trained
    assert set(report) == {
        *("out", "materials", "steps", "without", "held_out_takes", "held_out_accuracy")
    }
    assert (report["materials"], report["steps"]) == (["bell", "hiss"], STEPS)
    assert (report["held_out_takes"], report["held_out_accuracy"]) == (2, pytest.approx(1, abs=0.1))


def test_it_learns_to_turn_a_click_into_either_at_its_time(trained):
    model, click = load_model(trained[0] / "my.model"), np.zeros((RATE, 1))
    click[RATE // 10 : RATE // 10 + 100, 0] = noise(1)[:100]
    rung, hissed = (Stream(model, RATE)(click, np.full(RATE, index)) for index in (0, 1))
    assert 4290 < strongest_hz(rung) < 4470
    assert signal.periodogram(hissed)[1].max() < 0.02 * signal.periodogram(hissed)[1].sum()
    for made in (rung, hissed):
        energy = np.cumsum(made**2)
        ends_at = np.searchsorted(energy, 0.9 * energy[-1]) - stream_latency_frames(RATE)
        # The click lasts 2 ms. Training from eight seeds gave 20 to 66 ms.
        assert 0.005 < ends_at / RATE - 0.1 < 0.2


def test_the_exported_networks_match_pytorch_hop_by_hop(trained):
    stored, model = load_model(trained[0] / "my.model"), Autoencoder(2)
    load_checkpoint(trained[0] / "my.model.checkpoint", {"model": model}, "transfer", stored.labels)
    batch = Augmenter({"bell": clips_of([bell(9)])}).batch(1, np.random.default_rng(0))
    contexts, colour, heard = (
        torch.tensor(it).float() for it in (batch.contexts, batch.colour, batch.recording)
    )
    draws, memory = torch.randn(1, len(heard[0]), TEXTURE_SIZE), torch.zeros(2, 1, 1, MEMORY_SIZE)
    with torch.no_grad():
        gesture, _ = model.gesture(contexts)
        levels, spread, _ = model.decoder(gesture, torch.tensor([1]), colour, tuple(memory))
        expected = model.decoder.textured(levels, spread, draws)
        scores = model.material(floored(heard))
    network, state = stored.network("transfer"), memory.numpy()
    for hop in range(len(heard[0])):
        made, state = network(
            context=contexts[:, [hop]].numpy(),
            material=np.array([1]),
            colour=colour.numpy(),
            noise=draws[:, [hop]].numpy(),
            memory=state,
        )
        assert np.allclose(made, expected[:, [hop]].numpy(), atol=1e-3)
    assert np.allclose(
        stored.network("material")(levels=heard.numpy())[0], scores.numpy(), atol=0.02
    )


def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path):
    augmenter = Augmenter({"bell": clips_of([bell(0)]), "hiss": clips_of([hiss(0)])})

    def run(**options):
        torch.manual_seed(0)
        training = training_step.TrainingStep(augmenter, 2, 3, True, True)
        schedule = Schedule(steps=3, **options)
        train(training.step, training.parts, kind="transfer", labels=["a", "b"], schedule=schedule)
        return torch.nn.utils.parameters_to_vector(training.model.parameters())

    stop, checkpoint = threading.Event(), tmp_path / "checkpoint"
    with pytest.raises(Interrupted):
        run(checkpoint=checkpoint, stop=stop, progress=lambda fraction, losses: stop.set())
    assert torch.equal(run(checkpoint=checkpoint, resume=True), run())


def test_a_run_is_not_resumed_with_another_split_or_other_terms(trained):
    folder, _ = trained
    for options, now in [
        (["--no-hold-out"], "no takes held out"),
        (["--without", "adversarial"], "2 of 10 takes held out and no adversarial term"),
    ]:
        with pytest.raises(TreadleError, match=f"with 2 of 10 takes held out, not with {now}"):
            command(folder / "in", "-o", folder / "my.model", "--resume", "--steps", 1, *options)


def test_each_of_the_six_terms_moves_the_model_and_two_can_be_left_out(monkeypatch):
    augmenter = Augmenter({"bell": clips_of([bell(0)]), "hiss": clips_of([hiss(0)])})

    def after_a_step(adversarial=True, variational=True):
        torch.manual_seed(0)
        training = training_step.TrainingStep(augmenter, 2, 1, adversarial, variational)
        losses = training.step(0, np.random.default_rng(0))
        return set(losses), torch.nn.utils.parameters_to_vector(training.model.parameters())

    terms, usual = after_a_step()
    assert len(terms - {"critic"}) == 6
    for term in terms - {"critic"}:
        with monkeypatch.context() as patch:
            patch.setitem(training_step.WEIGHTS, term, 0.0)
            assert not torch.equal(after_a_step()[1], usual)
    assert terms - after_a_step(False, False)[0] == {"adversarial", "critic", "variational"}


def test_the_distances_between_normal_distributions_are_the_textbook_ones():
    first, second = torch.distributions.Normal(0.5, 0.7), torch.distributions.Normal(-1.0, 1.5)
    ours = [(it.loc.reshape(1), it.variance.log().reshape(1)) for it in (first, second)]
    places = torch.linspace(-12, 12, 4001)
    overlap = torch.trapezoid(
        ((first.log_prob(places) + second.log_prob(places)) / 2).exp(), places
    )
    expected = torch.distributions.kl_divergence(first, torch.distributions.Normal(0.0, 1.0))
    assert training_step.bhattacharyya(*ours).item() == pytest.approx(
        -overlap.log().item(), rel=1e-4
    )
    assert divergence(*ours[0]).item() == pytest.approx(expected.item(), rel=1e-4)


def test_a_mode_is_found_with_its_decay_and_noise_has_none():
    rung, hissed = voicing_of(clips_of([bell(0, 1500)])), voicing_of(clips_of([hiss(0)]))
    strongest = rung.mode_shares.argmax()
    assert rung.mode_hz[strongest] == pytest.approx(1500, abs=1)
    assert rung.mode_fall_per_s[strongest] == pytest.approx(15, rel=0.15)
    assert rung.attack_fall_per_s > 200 > hissed.attack_fall_per_s
    assert not hissed.mode_shares.any()
    crunch = hiss(0) * np.exp(0.6 * noise(1, 1.0)[:334]).repeat(48)[: len(TIMES_S)]
    assert voicing_of(clips_of([crunch])).crackle == pytest.approx(0.6, abs=0.15)
    assert hissed.crackle < 0.15


def test_a_long_recording_is_cut_at_its_events(tmp_path):
    events = np.concatenate([np.pad(hiss(seed), (0, RATE // 2)) for seed in range(5)])
    soundfile.write(tmp_path / "long.flac", soxr.resample(events, RATE, 16_000), 16_000)
    clips = read_clips(tmp_path / "long.flac")
    assert len(clips) == 5
    assert all(np.abs(clip.samples[:240]).max() > 0.2 for clip in clips)


def test_a_stereo_file_with_one_polarity_reversed_does_not_cancel(tmp_path):
    soundfile.write(tmp_path / "one.wav", bell(0), RATE, "FLOAT")
    soundfile.write(tmp_path / "two.wav", np.outer(bell(0), [1, -1]), RATE, "FLOAT")
    (one,), (two,) = (read_clips(tmp_path / name) for name in ("one.wav", "two.wav"))
    assert np.array_equal(one.samples, two.samples)


def test_a_click_in_a_files_last_sample_can_still_be_voiced(tmp_path):
    soundfile.write(tmp_path / "click.wav", np.append(np.zeros(500), 0.5), RATE)
    voicing = voicing_of(read_clips(tmp_path / "click.wav"))
    assert all(np.isfinite(value).all() for value in vars(voicing).values())


def test_a_copy_at_another_pitch_is_never_split_from_its_original():
    originals = [hiss(seed) for seed in range(10)]
    clips = clips_of(originals + [soxr.resample(it, 1.06 * RATE, RATE) for it in originals])
    assert [len(group) for group in duplicate_groups(clips)] == [2] * 10
    held_out = [int(clip.path.name) % 10 for clip in split({"hiss": clips})[1]["hiss"]]
    assert (len(held_out), len(set(held_out))) == (4, 2)


def test_bad_folders_and_options_are_refused(tmp_path):
    out = ("-o", tmp_path / "my.model")
    for name in ("a", "b"):
        with pytest.raises(TreadleError, match="a subfolder for each material"):
            command(tmp_path, *out)
        (tmp_path / name).mkdir()
        soundfile.write(tmp_path / name / "silent.wav", np.zeros(RATE), RATE)
    with pytest.raises(TreadleError, match="holds nothing to learn from"):
        command(tmp_path, *out)
    with pytest.raises(TreadleError, match="adversarial"):
        command(tmp_path, *out, "--without", "labels")
    assert not (tmp_path / "my.model").exists()
