"""Recipes as text, as objects and as scripts."""

import runpy
from pathlib import Path

import pytest
import quantities as pq
import xarray as xr
from elephant import kernels
from hypothesis import given
from hypothesis import strategies as st

import neotuning as nt
from tests.workflow.support import DEFINITION, write_recording

TEXT = """\
# Müller's task
format = 1

[[sources]]
path = "data/one.csv"

[trials]
label = "côté"
window = "-300ms:1300ms"

[[analyses]]
analysis = "rates"
sigma = "50ms"
"""


def loaded(folder, content):
    file = folder / "recipe.toml"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return nt.Recipe.load(file)


def test_every_analysis_survives_with_all_its_parameters():
    for name, kind in nt.available_analyses().items():
        analysis = kind(**{one.name: "condition" for one in kind.parameters() if one.required})
        (step,) = nt.Recipe.from_toml(nt.Recipe(analyses=[analysis]).to_toml()).analyses
        assert step.build() == analysis, name
        assert step.parameters.keys() == kind.model_fields.keys()


@given(
    st.lists(st.text(min_size=1), min_size=3, max_size=3),
    st.floats(1e-3, 1.0),
    st.floats(-10, 10) | st.integers(-(2**63), 2**63 - 1),
)
def test_any_text_and_number_survive_a_recipe_and_its_script(texts, sigma, number):
    label, column, value = texts
    definition = nt.TrialDefinition(label=label, where={column: [value, number]}, units=texts)
    step = nt.Step.of(nt.Rates(sigma=nt.Seconds(sigma)), name=value, split_by=column)
    recipe = nt.Recipe(definition=definition, analyses=[step])
    again = nt.Recipe.from_toml(recipe.to_toml())
    assert again == recipe
    assert again.analyses[0].build().sigma == pytest.approx(sigma, rel=1e-9)

    script = recipe.to_script()
    compile(script, "script", "exec")
    names = {"nt": nt}
    exec(script[script.index("\ndefinition = ") : script.index("\ntrials = ")], names)
    assert names["definition"] == definition


@pytest.mark.parametrize("simulated", [False, True])
def test_the_script_gives_the_same_numbers(tmp_path, monkeypatch, simulated):
    monkeypatch.chdir(tmp_path)
    if simulated:
        definition = nt.TrialDefinition(label="direction", align="MO", window="0s:0.2s")
        recipe = nt.Recipe(simulation={"n_units": 3, "n_trials": 4, "seed": 2}, definition=definition)
    else:
        paths = [write_recording(f"{day}/spikes.csv", seed) for seed, day in enumerate(["mon", "tue"])]
        recipe = nt.Recipe(sources=paths, definition=DEFINITION)
    analyses = [
        nt.Rates(kernel=kernels.AlphaKernel(40 * pq.ms), step="100ms"),
        nt.Rates(bin_width="100ms", step="100ms"),
        nt.Step.of(nt.TuningVector(step="100ms", seed=3), split_by="condition" if simulated else "half"),
        nt.Step.of(nt.PopulationDecoding(sizes=[2], step="100ms", bandwidth=5 * pq.Hz, seed=4), name="pairs"),
    ]
    recipe = recipe.replace(analyses=analyses)
    expected, script = recipe.run(), tmp_path / "script.py"
    assert list(expected)[:2] == ["rates", "rates_2"]
    script.write_text(recipe.to_script(), encoding="utf-8")
    monkeypatch.chdir(tmp_path.parent)
    nt.clear_cache()
    results = runpy.run_path(str(script))["results"]
    assert list(results) == list(expected)
    for name, result in results.items():
        xr.testing.assert_identical(result.data, expected[name].data)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n") + "\x1a",
        TEXT.replace("\n", "\r"),
        TEXT.replace("format = 1", ""),
        TEXT.replace('"data/one.csv"', r"'data\one.csv'"),
        TEXT.replace("[[sources]]", "[sources]").replace("[[analyses]]", "[analyses]"),
        TEXT.replace("[trials]", '[trials]\nalign = ""\ntable = ""'),
    ],
    ids=range(10),
)
def test_as_people_save_it(tmp_path, content):
    recipe = loaded(tmp_path, content)
    assert Path(recipe.sources[0].path) == tmp_path.resolve() / "data" / "one.csv"
    assert recipe.definition == nt.TrialDefinition(label="côté", window="-300ms:1300ms")
    assert recipe.analyses[0].build() == nt.Rates(sigma="50ms")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (TEXT.encode("cp1252"), "Line 1 .* save it as UTF-8"),
        (f"```toml\n{TEXT}```", "backticks"),
        (TEXT.replace('"50ms"', "“50ms”"), "curly quotes"),
        (TEXT.replace('"50ms"', "50ms"), "in quotes"),
        (TEXT.replace('"50ms"', "50"), "sigma.*no unit"),
        (TEXT.replace("sigma =", "sigma\xa0="), "non-breaking"),
        (TEXT.replace("data/one", r"C:\data\one"), "forward slashes"),
        (TEXT.replace("data/one", r"data\new"), "forward slashes"),
        (TEXT.replace("format = 1", 'format = "1"'), "without quotes"),
        (TEXT.replace("[trials]", "[trial]"), "Did you mean 'trials'"),
        (TEXT.replace("[trials]", "[[trials]]"), r"\[trials\] is a heading"),
        (TEXT.replace("label", "labell"), "Did you mean 'label'"),
        (TEXT.replace('analysis = "rates"', ""), "needs a line such as"),
        (TEXT.replace('"rates"', '"os.system"'), "no analysis 'os.system'"),
        (TEXT.replace("[[sources]]", "[[sources]]\ntrust = true"), "no parameter 'trust'"),
        (TEXT + "[simulation]", "not both"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=range(18),
)
def test_a_mistake_names_the_file_and_the_way_out(tmp_path, content, message):
    with pytest.raises(nt.InputError, match=rf"recipe\.toml: .*{message}"):
        loaded(tmp_path, content)


@given(
    st.sampled_from(["sources", "trials", "analyses", "simulation", "trials.where", "trials.codes"])
    | st.sampled_from(["trials.angles", "trials.window", "trials.label", "sources.path", "sources.options"]),
    st.sampled_from(
        ["1", "nan", "true", '""', '"x"', "[]", "[1]", '[["x"]]', "{}", "{ x = {} }", "2020-01-01"]
    ),
)
def test_any_value_in_any_place_is_read_or_refused(key, value):
    try:
        recipe = nt.Recipe.from_toml(f"{key} = {value}")
    except nt.InputError:
        return
    assert nt.Recipe.from_toml(recipe.to_toml()).to_toml() == recipe.to_toml()


def test_saving_is_relative_and_never_overwrites_unasked(tmp_path):
    recipe, file = nt.Recipe(sources=[tmp_path / "data" / "one.csv"]), tmp_path / "recipes" / "mine.toml"
    recipe.save(file)
    assert 'path = "../data/one.csv"' in file.read_text(encoding="utf-8")
    with pytest.raises(nt.InputError, match="exists already"):
        nt.Recipe().save(file)


def test_other_recordings_are_read_as_the_recipes_own():
    recipe = nt.Recipe(sources=[nt.Source(path="a", time_unit="ms")]).with_paths("b", "c")
    assert [(source.path, source.time_unit) for source in recipe.sources] == [("b", "ms"), ("c", "ms")]
    with pytest.raises(nt.InputError, match="different ways"):
        nt.Recipe(sources=[nt.Source(path="a", time_unit="ms"), "b"]).with_paths("c")


def test_a_mistake_in_the_last_step_is_found_before_the_first_runs(recording):
    recipe = nt.Recipe(
        sources=recording, definition=DEFINITION, analyses=["rates", nt.PopulationDecoding(sizes=9)]
    )
    stages = []
    with pytest.raises(nt.InputError, match="9 units"):
        recipe.run(progress=lambda *stage: stages.append(stage))
    assert not stages
