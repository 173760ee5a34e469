"""A rig's folder is one recording on one clock. The truth is each unit's latency after the onsets."""

import shutil
import warnings

import neo
import numpy as np
import pytest
from neo.rawio.openephysrawio import continuous_dtype, events_dtype

import neotuning as nt
from neotuning.io.finding import find_recordings
from neotuning.recording import intervals
from neotuning.testing import check_reader
from tests.io import rig_writers as rig
from tests.io.opening import channels, notes, trains
from tests.io.rig_writers import Crystal, Experiment, Stream

pytestmark = pytest.mark.filterwarnings("ignore::neotuning.NeotuningWarning")

# Slow rates keep the files small; the drifts are those of minutes.
IMEC0, IMEC1, CARD = Crystal(30000.0, 140, 0.003), Crystal(30000.0, -90, -0.004), Crystal(12500.0, 30, 0.001)
ONE, TWO = Experiment(), Experiment([(2.0, 17.0), (40.0, 55.0)])
PROBE, DAQ = "Neuropix-PXI-100.ProbeA-AP", "NI-DAQmx-103.PCIe-6321"
TAKE = "Record Node 104/experiment1/recording1"


def assert_latencies(blocks, line, n_trials=ONE.onsets.size, n_units=2):
    trials = nt.TrialDefinition(align=line, window="-50ms:300ms").apply(blocks)
    assert (len(trials.units), trials.n_trials) == (n_units, n_trials)
    for unit in trials.units:
        expected = np.full(n_trials, rig.LATENCIES[int(unit.rpartition("/")[2])])
        np.testing.assert_allclose(trials.spikes(unit).spikes, expected, atol=2e-4)


def refusal(path, **settings):
    with pytest.raises(nt.InputError) as caught:
        nt.Source(path=path, **settings).read()
    return caught.value.note


def probe(run, number=0, crystal=IMEC0, experiment=ONE, trigger="t0", span=0, wave=None, **meta):
    path = run / f"{run.name}_imec{number}" / f"{run.name}_{trigger}.imec{number}.ap.bin"
    # Bit 2 is a status flag.
    lines = {(1, 1 << 6): wave or experiment.wave(), (1, 1 << 2): ([5.0], [5.1])}
    return rig.spikeglx(path, crystal, experiment.spans[span], lines, **meta)


def card(run, experiment=ONE, trigger="t0", span=0, wave=None, **meta):
    lines = {(1, 1 << 7): wave or experiment.wave(), (1, 1 << 12): experiment.pulses}
    return rig.spikeglx(run / f"{run.name}_{trigger}.nidq.bin", CARD, experiment.spans[span], lines, **meta)


def sorted_probe(run, number=0, crystal=IMEC0, **settings):
    raw = probe(run, number, crystal, **settings)
    return rig.kilosort(raw.parent / "kilosort4", ONE, crystal, [raw])


@pytest.fixture
def run(tmp_path):
    return tmp_path / "rat_g0"


def test_two_probes_and_the_card_are_one_recording(run):
    card(run), sorted_probe(run), sorted_probe(run, 1, IMEC1)
    (block,) = nt.read(run.parent)
    assert_latencies([block], "XD12", n_units=4)
    assert [(unit, train.annotations["probe"]) for unit, train in trains(block).items()][1:3] == [
        ("imec0/1", "imec0"),
        ("imec1/0", "imec1"),
    ]
    assert {name.removesuffix(" OFF") for name in channels(block)} == {
        "XD7",
        "XD12",
        "imec0 SY6",
        "imec1 SY6",
    }
    assert notes(block) == ""
    clocks = {row["stream"]: row for row in nt.summarize(block)["clocks"]}
    assert [clocks[name]["drift_ppm"] for name in ("nidq", "imec0", "imec1")] == pytest.approx(
        [0, -110, 120], abs=2
    )
    assert abs(clocks["imec1"]["offset"]) < 1e-4
    assert clocks["imec1"]["residual"] < 4e-5


def test_the_sync_wave_is_no_event_of_the_task(run):
    card(run), sorted_probe(run)
    blocks = nt.read(run)
    assert nt.summarize(blocks)["definition"]["align"] == "XD12"
    trials = nt.TrialDefinition(align="XD12", window="0s:1s").apply(blocks)
    assert {name for name in trials.events if " O" in name} == {"XD12 ON", "XD12 OFF"}
    assert nt.TrialDefinition(align="XD7", window="0s:0.5s").apply(blocks).n_trials == 30


@pytest.mark.parametrize("events", ["", "rat_g0_t0.nidq.bin", "rat_g0_t0.nidq.meta"])
def test_a_sorting_with_events_agrees_with_the_folder(run, events):
    card(run), sorted_probe(run)
    folder = sorted_probe(run, 1, IMEC1)
    whole = nt.read(run)[0].segments[0].spiketrains[2]
    blocks = nt.Source(path=folder, events=run / events).read()
    assert_latencies(blocks, "XD12 ON")
    np.testing.assert_array_equal(blocks[0].segments[0].spiketrains[0].magnitude, whole.magnitude)


def side_by_side(*paths, **settings):
    return nt.Recipe(sources=[nt.Source(path=path, **settings) for path in paths]).read()


@pytest.mark.parametrize("level", [0, 1])
def test_probes_side_by_side_are_on_the_first_ones_clock(run, level):
    folders = [[one, one.parent][level] for one in (sorted_probe(run), sorted_probe(run, 1, IMEC1))]
    (block,) = side_by_side(*folders)
    onsets = IMEC0.rows(ONE.onsets, ONE.spans) / IMEC0.rate
    block.segments[0].events.append(neo.Event(onsets, units="s", name="go"))
    assert_latencies([block], "go", n_units=4)
    card(run)
    assert_latencies(side_by_side(*folders, events=run), "XD12 ON", n_units=4)


def test_probes_side_by_side_without_their_raw_files(run):
    folders = sorted_probe(run), sorted_probe(run, 1, IMEC1)
    for path in list(run.rglob("rat_g0_t0.*")):
        path.unlink()
    assert len(nt.read(run)) == 2
    with pytest.raises(nt.InputError, match="imec0, imec1 have different clocks"):
        side_by_side(*folders, together=True)
    assert len(side_by_side(*folders, together=True, options={"accept_drift": True})) == 1


def test_an_offset_leaves_the_clocks_to_the_user(run):
    card(run)
    folder = sorted_probe(run, imSampRate=30003.0)
    rig.kilosort(folder.with_name("kilosort2"), ONE, IMEC0, "temp_wh.dat")
    (block,) = nt.Source(path=folder, events=run, offset="1 s").read()
    rows, clusters = (np.load(folder / f"spike_{name}.npy") for name in ("times", "clusters"))
    np.testing.assert_allclose(block.segments[0].spiketrains[0].magnitude, rows[clusters == 0] / 30003)
    assert channels(block)["XD12"][0][0] == pytest.approx(ONE.onsets[0] - 2 + 1, abs=1e-3)


def test_the_main_clock_can_be_chosen(run):
    card(run)
    alone = nt.read(sorted_probe(run))[0].segments[0].spiketrains[0]
    blocks = nt.read(run, options={"clock": "imec0"})
    np.testing.assert_allclose(blocks[0].segments[0].spiketrains[0].magnitude, alone.magnitude, atol=1e-9)
    assert_latencies(blocks, "XD12 ON")


def test_a_wandering_clock_is_followed(run):
    card(run), sorted_probe(run, crystal=Crystal(30000.0, 20, wander=0.002))
    assert_latencies(nt.read(run), "XD12 ON")


def test_the_second_in_which_samples_were_lost_is_not_recorded(run):
    moment = ONE.onsets[9] + 0.01
    card(run), sorted_probe(run, crystal=Crystal(30000.0, 20, lost=(moment, 0.008)))
    blocks = nt.read(run)
    assert_latencies(blocks, "XD12 ON", len(ONE.onsets) - 1)
    assert "samples are lost" in notes(blocks[0])


@pytest.mark.parametrize(
    ("crystal", "wave", "cause"),
    [
        (IMEC0, ([], []), "no sync pulses were recorded by imec0"),
        (IMEC0, (ONE.wave()[1], ONE.wave()[1] + 0.5), "first samples do not pair"),
        (Crystal(lost=(17.0, 0.3)), None, "jumped"),
    ],
)
def test_clocks_that_cannot_be_matched_are_refused(run, crystal, wave, cause):
    card(run)
    folder = sorted_probe(run, crystal=crystal, wave=wave)
    for note in (refusal(run), refusal(folder, events=run)):
        assert note.code == "unsynchronised"
        assert cause in note
    assert "may drift apart" in notes(nt.read(run, options={"accept_drift": True})[0])


def test_an_analog_sync_wave_and_analog_pulses(run):
    lines = {(1, 20000): ONE.wave(), (0, 9000): ONE.pulses}
    meta = {"syncNiChanType": 1, "syncNiChan": 3, "syncNiThresh": 1.1, "acqMnMaXaDw": "0,0,4,1"}
    rig.spikeglx(run / "rat_g0_t0.nidq.bin", CARD, ONE.spans[0], lines, 3, snsSaveChanSubset="1,3:4", **meta)
    sorted_probe(run)
    assert_latencies(nt.read(run, options={"thresholds": "XA1:1V"}), "XA1 ON")
    assert "did not save the analog input XA2" in refusal(run, options={"thresholds": "XA2:1"})


def test_a_onebox(run):
    lines = {(2, 1 << 6): ONE.wave(), (1, 1 << 3): ONE.pulses}
    rig.spikeglx(run / "rat_g0_t0.obx0.obx.bin", CARD, ONE.spans[0], lines, 3), sorted_probe(run)
    assert_latencies(nt.read(run), "obx0 XD3 ON")


def test_the_task_on_a_lone_probes_sync_input(run):
    sorted_probe(run, wave=ONE.pulses)
    assert_latencies(nt.read(run), "imec0 SY6 ON")


def test_the_slow_band_stands_in_for_a_deleted_file(run):
    card(run)
    folder = sorted_probe(run)
    slow = Crystal(2500.0, IMEC0.ppm, IMEC0.began)
    rig.spikeglx(folder.with_name("rat_g0_t0.imec0.lf.bin"), slow, ONE.spans[0], {(1, 64): ONE.wave()})
    folder.with_name("rat_g0_t0.imec0.ap.bin").unlink()
    assert_latencies(nt.read(run), "XD12 ON")


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("second", ["rat_g0", "rat_g1"])
def test_triggers_and_gates_that_were_sorted_end_to_end(tmp_path, named, second):
    raws = []
    for span, (name, trigger) in enumerate(
        [("rat_g0", "t0"), (second, "t1" if second == "rat_g0" else "t0")]
    ):
        card(tmp_path / name, TWO, trigger, span)
        raws.append(probe(tmp_path / name, experiment=TWO, trigger=trigger, span=span))
    rig.kilosort(tmp_path / "sorted", TWO, IMEC0, raws if named else "joined.dat")
    (block,) = nt.read(tmp_path)
    assert_latencies([block], "XD12 ON", len(TWO.onsets))
    onsets = [time for time, code in channels(block)["XD12"] if code == "XD12 ON"]
    np.testing.assert_allclose(onsets, TWO.onsets - 2, atol=3e-3)


def catgt_run(run, target=None, sync=True):
    """Only lists and .meta files are left. TPrime has moved times to the `target`, if there is one."""
    span = ONE.spans[0]

    def moved(times):
        return target.seconds(times) - target.sample(span[0]) / target.rate

    raw = card(run, trigger="tcat")
    onsets = rig.catgt_list(raw, "xd_1_12_10", CARD, span, ONE.onsets)
    if target and target is not CARD:
        np.savetxt(onsets.with_suffix(".adj.txt"), moved(ONE.onsets), "%.6f")
    waves = [rig.catgt_list(raw, "xd_1_7_500", CARD, span, ONE.wave()[0])]
    for number, crystal in enumerate([IMEC0, IMEC1]):
        folder = sorted_probe(run, number, crystal, trigger="tcat")
        raw = next(folder.parent.glob("*.bin"))
        waves.append(rig.catgt_list(raw, "xd_1_6_500", crystal, span, ONE.wave()[0]))
        if target and target is not crystal:
            rig.save(folder, spike_times_sec_adj=moved(ONE.spikes()[0]))
    for path in [*run.rglob("*.bin"), *waves * (not sync)]:
        path.unlink()
    return folder, onsets


@pytest.mark.parametrize(
    ("target", "sync", "main"),
    [
        (None, True, "nidq"),
        (CARD, True, "nidq"),
        (CARD, False, "nidq"),
        (IMEC0, True, "imec0"),
        (IMEC0, False, "imec0"),
    ],
)
def test_catgt_and_tprime_replace_the_raw_files(run, target, sync, main):
    folder, onsets = catgt_run(run, target, sync)
    blocks = nt.read(run)
    assert_latencies(blocks, "xd_1_12_10", n_units=4)
    assert blocks[0].annotations["clocks"][0]["stream"] == main
    for events in run.glob(f"{onsets.stem}*.txt"):
        assert_latencies(nt.Source(path=folder, events=events).read(), events.stem)


def test_lists_without_sync_or_meta_files_are_refused(run):
    folder, onsets = catgt_run(run, sync=False)
    assert "is not there" in refusal(run)
    for path in run.rglob("*.meta"):
        path.unlink()
    assert refusal(folder, events=onsets).code == "unsynchronised"
    assert nt.Source(path=folder, events=onsets, time_unit="s", offset="0 s").read()


def test_the_original_files_beside_catgts_copies_give_each_edge_once(run):
    card(run), card(run, trigger="tcat"), probe(run), sorted_probe(run, trigger="tcat")
    assert_latencies(nt.read(run), "XD12 ON")


def test_two_sortings_of_a_probe_are_refused_unless_their_sites_differ(run):
    card(run)
    first = sorted_probe(run)
    second = rig.kilosort(first.with_name("kilosort2"), ONE, IMEC0, "temp_wh.dat")
    (remedy,) = refusal(run).remedies
    assert_latencies(nt.read(run, options={"sortings": remedy.value}), "XD12 ON")
    (
        rig.save(first, channel_positions=[[0, 0], [0, 20]]),
        rig.save(second, channel_positions=[[250, 0], [250, 20]]),
    )
    assert_latencies(nt.read(run), "XD12 ON", n_units=4)


def test_a_sorting_that_names_no_raw_file_is_placed_by_its_folders_name(run):
    card(run), probe(run), probe(run, 1, IMEC1)
    folder = rig.kilosort(run / "sorted" / "ks", ONE, IMEC1, "recording.dat")
    assert refusal(run).code == "unplaced_sorting"
    folder.rename(folder.with_name("probe01"))
    assert_latencies(nt.read(run), "XD12 ON")


def test_a_study_is_a_list_of_sessions_and_days_are_never_mixed(tmp_path):
    for day in ("day1", "day2"):
        card(tmp_path / day / "rat_g0"), sorted_probe(tmp_path / day / "rat_g0")
    assert find_recordings(tmp_path) == [tmp_path / day / "rat_g0" for day in ("day1", "day2")]
    shutil.rmtree(tmp_path / "day1/rat_g0/rat_g0_imec0/kilosort4")
    for path in (tmp_path / "day2").rglob("rat_g0_t0.*"):
        path.unlink()
    assert len(find_recordings(tmp_path)) == 2


@pytest.mark.parametrize("source", ["log", "ops"])
def test_only_what_lies_between_tmin_and_tmax_was_sorted(run, source):
    card(run)
    folder = sorted_probe(run)
    limits = {"tmin": float(ONE.onsets[3] - 2 + 0.9), "tmax": float(ONE.onsets[-3] - 2 - 0.1)}
    rows, clusters = (np.load(folder / f"spike_{name}.npy") for name in ("times", "clusters"))
    kept = (rows > 3e4 * limits["tmin"]) & (rows < 3e4 * limits["tmax"])
    rig.save(folder, spike_times=rows[kept], spike_clusters=clusters[kept])
    if source == "log":
        (folder / "kilosort4.log").write_text(f"DEBUG ops = {limits}", encoding="utf-8")
    else:
        rig.save(folder, ops=np.array({"nblocks": 1, **limits, "settings": limits}))
    assert_latencies(nt.read(run), "XD12 ON", len(ONE.onsets) - 7)
    train = nt.read(folder)[0].segments[0].spiketrains[0]
    assert [float(train.t_start), float(train.t_stop)] == pytest.approx(list(limits.values()))


def test_damaged_files_of_spikeglx_get_one_message(run):
    raw = card(run)
    sorted_probe(run)
    raw.write_bytes(raw.read_bytes()[:-50_000])
    assert refusal(run).code == "cut_short"
    assert_latencies(nt.read(run, options={"allow_truncated": True}), "XD12 ON")
    meta = raw.with_suffix(".meta")
    for content, cause in [
        (meta.read_bytes()[:40], "is damaged or cut short"),
        (b"\x89PNG", "is not a SpikeGLX"),
    ]:
        meta.write_bytes(content)
        assert f"{meta} {cause}" in refusal(run.parent)
    meta.unlink()
    assert "without its .meta" in refusal(raw)


def test_scanning_reports_progress_and_can_be_cancelled(run):
    card(run)

    def stop(stage, done, total):
        assert (stage, done, total) == ("Scanning rat_g0_t0.nidq.bin, MB", 0, 1)
        raise nt.Cancelled

    with pytest.raises(nt.Cancelled):
        nt.Recipe(sources=[run]).read(progress=stop)


# Open Ephys


def streams(experiment=ONE, stamped=(IMEC0, IMEC0), line=1):
    return [
        Stream(PROBE, IMEC0, {line: experiment.wave()}, stamped[0]),
        Stream(DAQ, CARD, {line: experiment.wave(), 2: experiment.pulses}, stamped[1]),
    ]


@pytest.mark.parametrize(
    ("stamped", "line", "old"),
    [
        ((IMEC0, IMEC0), 1, False),
        ((CARD, CARD), 1, False),
        ((None, CARD), 1, False),
        ((None, None), 8, False),
        ((IMEC0, CARD), 1, False),
        ((CARD, CARD), 1, True),
        ((None, None), 1, True),
    ],
)
def test_open_ephys_streams_meet(tmp_path, stamped, line, old):
    raws = rig.open_ephys(tmp_path / TAKE, ONE.spans[0], streams(ONE, stamped, line), old)
    folder = rig.kilosort(raws[0].parent / "kilosort4", ONE, IMEC0, raws[:1])
    assert_latencies(nt.read(tmp_path), "2")
    assert_latencies(nt.Source(path=folder, events=tmp_path).read(), f"{DAQ} TTL:2")


def test_open_ephys_without_shared_pulses_needs_timestamps(tmp_path):
    for name, main in [("stamped", CARD), ("not", None)]:
        both = [Stream(PROBE, IMEC0, {}, main), Stream(DAQ, CARD, {2: ONE.pulses}, CARD)]
        raws = rig.open_ephys(tmp_path / name / TAKE, ONE.spans[0], both)
        rig.kilosort(tmp_path / name / "ks", ONE, IMEC0, raws[:1])
    assert_latencies(nt.read(tmp_path / "stamped"), "2")
    assert refusal(tmp_path / "not").code == "unsynchronised"


def test_record_nodes_each_have_their_own_timestamps(tmp_path):
    first, second = streams(stamped=(IMEC0, CARD))
    raws = rig.open_ephys(tmp_path / TAKE, ONE.spans[0], [first])
    rig.open_ephys(tmp_path / TAKE.replace("104", "109"), ONE.spans[0], [second])
    rig.kilosort(raws[0].parent, ONE, IMEC0, "continuous.dat")
    assert_latencies(nt.read(tmp_path), "2")


@pytest.mark.parametrize("second", ["experiment1/recording2", "experiment2/recording1"])
def test_open_ephys_recordings_sorted_as_one(tmp_path, second):
    places = [tmp_path / TAKE, tmp_path / "Record Node 104" / second]
    raws = [
        rig.open_ephys(place, span, streams(TWO))[0] for place, span in zip(places, TWO.spans, strict=True)
    ]
    rig.kilosort(tmp_path / "kilosort4", TWO, IMEC0, raws)
    assert_latencies(nt.read(tmp_path), "2", len(TWO.onsets))
    shutil.rmtree(places[1])
    assert "is not here" in refusal(tmp_path)


def test_a_short_test_recording_beside_the_sorted_one_is_left_out(tmp_path):
    rig.open_ephys(tmp_path / TAKE, (0.5, 1.5), streams())
    raws = rig.open_ephys(tmp_path / f"{TAKE[:-1]}2", ONE.spans[0], streams())
    rig.kilosort(raws[0].parent / "kilosort4", ONE, IMEC0, raws[:1])
    (block,) = nt.read(tmp_path)
    assert_latencies([block], "2")
    assert "recording1, which was left out" in notes(block)


def test_sample_numbers_that_skip(tmp_path):
    board = Stream("Acquisition_Board-100.Rhythm Data", IMEC0, {4: TWO.pulses})
    (raw,) = rig.open_ephys(tmp_path / TAKE, (2.0, 55.0), [board])
    samples = np.concatenate([np.arange(*IMEC0.sample(span)) for span in TWO.spans])
    rig.save(raw.parent, sample_numbers=samples, timestamps=samples / 3e4)
    raw.unlink()
    rig.kilosort(tmp_path / "ks", TWO, IMEC0, [raw])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        (block,) = nt.read(tmp_path)
    assert_latencies([block], "4", len(TWO.onsets))
    recorded = block.segments[0].spiketrains[0].annotations["recorded"].magnitude
    np.testing.assert_allclose(recorded, TWO.spans, atol=0.01)


def test_the_original_format_with_a_pause(tmp_path):
    header = b"header.format = 'Open Ephys Data Format';\nheader.version = 0.4;\nheader.sampleRate = 30000;"
    spans = np.array([[60, 500], [1170, 1620]]) * 1024
    signal = np.zeros(890, continuous_dtype)
    signal["timestamp"] = np.concatenate([np.arange(*span, 1024) for span in spans])
    edges = np.zeros(len(TWO.onsets), events_dtype)
    edges["timestamp"], edges["event_type"], edges["event_id"] = Crystal().sample(TWO.onsets), 3, 1
    for name, records in [("100_CH1.continuous", signal), ("all_channels.events", edges)]:
        (tmp_path / name).write_bytes(header.ljust(1024) + records.tobytes())
    folder = rig.kilosort(tmp_path / "kilosort", TWO, Crystal(), "joined.dat", ((spans - 0.5) / 3e4).tolist())
    assert_latencies(nt.read(tmp_path), "1", len(TWO.onsets))
    assert_latencies(
        nt.Source(path=folder, events=tmp_path / "all_channels.events").read(), "1", len(TWO.onsets)
    )


def test_the_contract_is_kept(run):
    sorted_probe(run)
    card(run)
    check_reader(nt.readers()["session"], run)


def test_timestamps_that_are_only_each_streams_own_seconds(tmp_path):
    both = [Stream(PROBE, IMEC0, {}, IMEC0), Stream(DAQ, CARD, {2: ONE.pulses}, CARD)]
    raws = rig.open_ephys(tmp_path / TAKE, ONE.spans[0], both)
    rig.kilosort(tmp_path / "ks", ONE, IMEC0, raws[:1])
    assert refusal(tmp_path).code == "unsynchronised"


# Sortings that do not say what they are of


def gates(tmp_path, names, spans):
    whole = Experiment(spans)
    for index, name in enumerate(names):
        card(tmp_path / name, whole, span=index), probe(tmp_path / name, experiment=whole, span=index)
    return whole


@pytest.mark.parametrize("joined", [[0, 2], [1], [1, 2]])
def test_the_gates_of_a_joined_file_are_told_by_its_length(tmp_path, joined):
    whole = gates(tmp_path, ["rat_g0", "rat_g1", "rat_g2"], [(2.0, 8.0), (20.0, 29.0), (40.0, 52.0)])
    spans = [whole.spans[index] for index in joined]
    times, clusters = whole.spikes()
    kept = intervals.inside(np.array(spans), times)
    rows = IMEC0.rows(np.r_[times[kept], spans[-1][1] - 0.01], spans)
    folder = rig.kilosort(tmp_path / "ks", whole, IMEC0, "joined.dat")
    rig.save(folder, spike_times=rows, spike_clusters=np.r_[clusters[kept], 0])
    (block,) = nt.read(tmp_path)
    assert_latencies([block], "XD12", intervals.inside(np.array(spans), whole.onsets).sum())
    assert len(joined) == 1 or f"of rat_g{joined[0]}, then" in notes(block)


def test_the_order_of_different_runs_is_never_guessed(tmp_path):
    whole = gates(tmp_path, ["pre_g0", "post_g0"], TWO.spans)
    rig.kilosort(tmp_path / "ks", whole, IMEC0, "joined.dat")
    assert "in which order" in refusal(tmp_path)


def test_another_days_events_are_refused(tmp_path):
    card(tmp_path / "day1/rat_g0"), probe(tmp_path / "day1/rat_g0")
    folder = rig.kilosort(tmp_path / "ks", ONE, IMEC0, "D:/day2/rat_g0/rat_g0_imec0/rat_g0_t0.imec0.ap.bin")
    assert refusal(folder, events=tmp_path / "day1/rat_g0").code == "unplaced_sorting"


def test_choosing_a_probes_sorting_keeps_the_other_probe(run):
    card(run), sorted_probe(run, 1, IMEC1)
    rig.kilosort(sorted_probe(run).with_name("phy"), ONE, IMEC0, "temp_wh.dat")
    assert_latencies(nt.read(run, options={"sortings": refusal(run).remedies[0].value}), "XD12", n_units=4)


def test_shanks_are_named_by_their_folders(run):
    card(run)
    home = probe(run).parent
    for shank in ("shank0", "shank1"):
        rig.kilosort(home / shank / "sorter_output", ONE, IMEC0, "recording.dat")
    assert list(trains(nt.read(run)[0])) == [f"imec0/shank{shank}/{unit}" for shank in "01" for unit in "01"]
    assert list(trains(nt.read(run, options={"sortings": "shank1"})[0])) == ["0", "1"]


def test_shanks_that_catgt_saved_share_their_probes_list(run):
    card(run)
    for number in (10, 11):
        raw = probe(run, number, trigger="tcat", catGTCmdline0="-sepShanks=0,10,11,-1,-1")
        rig.kilosort(raw.parent / "ks", ONE, IMEC0, [raw])
        raw.unlink()
    rig.catgt_list(run / "rat_g0_tcat.imec0.ap.bin", "xd_384_6_500", IMEC0, ONE.spans[0], ONE.wave()[0])
    assert_latencies(nt.read(run), "XD12", n_units=4)


def test_kilosorts_files_beside_the_raw_file(run):
    raw = probe(run, wave=ONE.pulses)
    rig.kilosort(raw.parent, ONE, IMEC0, "temp_wh.dat")
    assert_latencies(nt.read(run), "imec0 SY6")
    assert nt.read(raw.parent, options={"sampling_rate": 15000})[0].segments[0].spiketrains[0].max() > 50
