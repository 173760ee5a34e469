"""phy, Klusters and GDF, whose text files people also edit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neotuning.core.errors import InputError
from neotuning.io.finding import find_recordings
from tests.io.opening import channels, kinds, notes, open_one, read_quietly, spike_times, trains
from tests.io.system_writers import write_klusters
from tests.io.writers import write_phy

ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r", "\n\n"])
SPIKES = {1: [0.1], 2: [0.2], 3: [0.3], 7: [0.4]}


class TestPhy:
    def test_the_curator_wins_and_other_tables_do_no_harm(self, tmp_path):
        write_phy(tmp_path, SPIKES, {1: "noise", 2: "mua", 3: "good"})
        (tmp_path / "cluster_KSLabel.tsv").write_text("cluster_id\tKSLabel\n1\tgood\n2\tgood\n3\tmua\n")
        (tmp_path / "cluster_info.tsv").write_text("id\tdepth\tgroup\n1\t40.5\tgood\n7\t\t\n")
        (tmp_path / "cluster_Amplitude.tsv").write_text("cluster_id\tAmplitude\n")
        (tmp_path / "trials.csv").write_text("start,direction\n0,90\n")
        block = open_one(tmp_path)
        assert kinds(block) == {"1": "noise", "2": "sorted", "3": "sorted", "7": "sorted"}
        assert [train.annotations["quality"] for train in trains(block).values()] == [
            "noise",
            "mua",
            "good",
            "",
        ]
        assert trains(block)["1"].annotations["depth"] == 40.5
        assert notes(block) == ""

    @given(
        groups=st.dictionaries(st.sampled_from(list(SPIKES)), st.sampled_from(["good", "Noise", " noise "])),
        separator=st.sampled_from("\t,;"),
        encoding=ENCODINGS,
        end=LINE_ENDS,
    )
    def test_labels_however_they_were_saved(self, tmp_path_factory, groups, separator, encoding, end):
        folder = write_phy(tmp_path_factory.mktemp("phy"), SPIKES)
        text = end.join(f"{a}{separator}{b}" for a, b in [("Cluster_ID", "Group"), *groups.items()])
        (folder / "cluster_group.tsv").write_bytes(text.encode(encoding))
        noise = {int(unit) for unit, kind in kinds(open_one(folder)).items() if kind == "noise"}
        assert noise == {cluster for cluster, label in groups.items() if label != "good"}

    def test_a_summary_that_went_through_a_spreadsheet(self, tmp_path):
        content = "group;depth;cluster_id\nnoise;1.020,5;1\ngood;1.200;2\nTotal;2.220,5;\n"
        (write_phy(tmp_path, SPIKES) / "cluster_info.tsv").write_text(content)
        block = open_one(tmp_path)
        assert (kinds(block)["1"], trains(block)["2"].annotations["depth"]) == ("noise", 1200)

    def test_unreadable_labels_are_an_error(self, tmp_path):
        (write_phy(tmp_path, SPIKES) / "cluster_group.tsv").write_text("1\tnoise\n")
        with pytest.raises(InputError, match=r"cluster_group\.tsv"):
            read_quietly(tmp_path)

    @pytest.mark.parametrize("rate", ["30000.", "3e4  # Hz", "30_000", "np.float64(30000.0)", "3.0e+04"])
    def test_params_is_not_run_and_need_not_be_python(self, tmp_path, rate):
        marker = tmp_path / "ran"
        lines = [
            f"open({str(marker)!r}, 'w')",
            r"dat_path = ['C:\Users\a b.bin',",
            " 'c.bin']",
            "# sample_rate = 1",
        ]
        (write_phy(tmp_path, SPIKES) / "params.py").write_text("\n".join([*lines, f"sample_rate={rate}"]))
        assert spike_times(open_one(tmp_path / "params.py"))["1"] == [0.1]
        assert not marker.exists()

    @pytest.mark.parametrize(
        "text", ["", "sample_rate = get_rate()", "sample_rate = 30,000", "sample_rate = 0"]
    )
    def test_the_rate_is_never_guessed(self, tmp_path, text):
        (write_phy(tmp_path, SPIKES) / "params.py").write_text(text)
        with pytest.raises(InputError, match="sampling_rate="):
            read_quietly(tmp_path)
        assert spike_times(open_one(tmp_path, options={"sampling_rate": "15kHz"}))["1"] == [0.2]

    @pytest.mark.parametrize("clusters", [np.arange(3), np.array([{}] * 4), np.zeros((4, 2))])
    def test_arrays_that_do_not_fit(self, tmp_path, clusters):
        np.save(write_phy(tmp_path, SPIKES) / "spike_clusters.npy", clusters)
        with pytest.raises(InputError, match=r"spike_clusters\.npy is damaged"):
            read_quietly(tmp_path)

    def test_a_truncated_array(self, tmp_path):
        path = write_phy(tmp_path, SPIKES) / "spike_times.npy"
        path.write_bytes(path.read_bytes()[:-8])
        with pytest.raises(InputError, match="cut short"):
            read_quietly(tmp_path)


class TestKlusters:
    def test_clusters_0_and_1_are_not_neurons(self, tmp_path):
        block = open_one(write_klusters(tmp_path, {(1, 0): [1], (1, 1): [2], (1, 2): [3], (2, 2): [4]}))
        assert list(kinds(block).values()) == ["noise", "unsorted", "sorted", "sorted"]

    def test_two_sessions_in_a_folder(self, tmp_path):
        write_klusters(tmp_path, {(1, 2): [20000], (2, 2): [1]}, "day.1")
        write_klusters(tmp_path, {(1, 2): [40000]}, "day.2")
        assert len(find_recordings(tmp_path)) == 2
        found = {block.name: spike_times(block)["shank1#2"] for block in read_quietly(tmp_path)}
        assert found == {"day.1": [1], "day.2": [2]}

    def test_features_stand_in_for_times_but_the_rate_is_needed(self, tmp_path):
        (tmp_path / "a.fet.1").write_text("3\n5 6 100\n7 8 200\n")
        (tmp_path / "a.clu.1").write_text("1\n2\n2\n")
        with pytest.raises(InputError, match=r"a\.xml is missing"):
            read_quietly(tmp_path)
        assert spike_times(open_one(tmp_path, options={"sampling_rate": 1000})) == {"shank1#2": [0.1, 0.2]}

    def test_a_no_break_space_within_a_time(self, tmp_path):
        (tmp_path / "rat.cue.evt").write_text("1\u00a0500,5\tcue\u00a0on\n", encoding="utf-8")
        assert channels(open_one(tmp_path / "rat.cue.evt")) == {"cue": [(1.5005, "cue on")]}

    def test_files_of_unequal_length(self, tmp_path):
        (write_klusters(tmp_path, {(1, 2): [1, 2, 3]}) / "rat.res.1").write_text("1\n2\n")
        with pytest.raises(InputError, match="cut short"):
            read_quietly(tmp_path)

    @given(
        rows=st.lists(
            st.tuples(st.integers(0, 10**8), st.sampled_from(["cue left", "5", "grün, 2", ""])), min_size=1
        ),
        style=st.sampled_from([("\t", "."), (" ", "."), (",", "."), (";", ","), ("\t", ",")]),
        encoding=ENCODINGS,
        end=LINE_ENDS,
    )
    def test_events_however_they_were_saved(self, tmp_path_factory, rows, style, encoding, end):
        path = tmp_path_factory.mktemp("evt") / "rat.cue.evt"
        lines = [f"{tick / 100:.2f}".replace(".", style[1]) + style[0] + label for tick, label in rows]
        path.write_bytes(end.join(lines).encode(encoding))
        expected = [
            (pytest.approx(tick / 1e5), label) for tick, label in sorted(rows, key=lambda row: row[0])
        ]
        assert channels(open_one(path)) == {"cue": expected}


class TestGdf:
    @given(
        rows=st.lists(st.tuples(st.sampled_from([2, 700]), st.integers(0, 10**7)), min_size=1),
        style=st.sampled_from([("\t", "."), ("   ", "."), (",", "."), (";", ","), ("\t", ",")]),
        title=st.sampled_from([[], ["# NEST"], ["sender\ttime_ms"]]),
        encoding=ENCODINGS,
        end=LINE_ENDS,
    )
    def test_rows_however_they_were_saved(self, tmp_path_factory, rows, style, title, encoding, end):
        path = tmp_path_factory.mktemp("gdf") / "a.GDF"
        lines = [f"{code}{style[0]}" + f"{tick / 10:.1f}".replace(".", style[1]) for code, tick in rows]
        path.write_bytes(end.join([*title, *lines, ""]).encode(encoding))
        assert spike_times(open_one(path, options={"units": "all"})) == {
            str(code): pytest.approx(sorted(tick / 1e4 for own, tick in rows if own == code))
            for code, _ in rows
        }

    def test_the_default_is_stated_and_can_be_changed(self, tmp_path):
        path = tmp_path / "a.gdf"
        path.write_text("700 0\n2 10\n3 20\n2 30\n")
        block = open_one(path)
        assert (spike_times(block), channels(block)) == (
            {"2": [0.01, 0.03], "3": [0.02]},
            {"codes": [(0, "700")]},
        )
        assert "(2, 3) were read as neurons" in notes(block)
        assert "read as ms" in notes(block)
        block = open_one(path, options={"units": 3}, time_unit="s")
        assert (spike_times(block), notes(block)) == ({"3": [20]}, "")
        with pytest.raises(InputError, match="no code 5"):
            read_quietly(path, options={"units": "2,5"})

    @pytest.mark.parametrize("codes", [[1, 2, *[101] * 50], [101, 102], list(range(1, 40))])
    def test_other_conventions_are_not_guessed(self, tmp_path, codes):
        (tmp_path / "a.gdf").write_text("".join(f"{code} {time}\n" for time, code in enumerate(codes)))
        with pytest.raises(InputError, match="option units="):
            read_quietly(tmp_path / "a.gdf")

    @pytest.mark.parametrize(
        ("content", "message"),
        [
            (b"2 10\n2", "line 2"),
            (b"2 10\n2 x\n", "line 2"),
            (b"2\t1,500\n", "decimals or thousands"),
            (b"2\t485\n2\t1.500\n", "decimals or thousands"),
            (b"GDF 2.20\0\0", "BioSig"),
            (b"2 1000\n2 2000\n2 30", "cut short"),
        ],
    )
    def test_bad_content(self, tmp_path, content, message):
        (tmp_path / "a.gdf").write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_quietly(tmp_path / "a.gdf")
