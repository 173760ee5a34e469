"""What `neotuning list` prints."""

from neotuning.cli import terminal
from neotuning.cli.reference import COLUMNS, NEEDS, first_paragraph, own_and_shared, parameter_row
from neotuning.cli.terminal import say
from neotuning.core.errors import listing, unknown
from neotuning.extensions import available_analyses, available_decoders, load_plugins
from neotuning.io.reader import Rank
from neotuning.io.registry import readers


def show(name: str | None) -> None:
    groups = {"analyses": _analyses, "decoders": _decoders, "readers": _readers, "plugins": _plugins}
    if name is None:
        for group in groups.values():
            group()
        say("\nFor the meaning of each parameter or option: neotuning list NAME")
    elif name in groups:
        groups[name]()
    elif analysis := available_analyses().get(name):
        say(f"{name}: {analysis.description()} {NEEDS[analysis.needs]}")
        terminal.table("Parameters, for --set NAME=VALUE", COLUMNS, map(parameter_row, analysis.parameters()))
    elif decoder := available_decoders().get(name):
        say(f"{name}: {first_paragraph(decoder)}\nChoose it with --set decoder={name}")
    elif reader := readers().get(name):
        say(f"{name}: {reader.description}\nChoose it with --reader {name}")
        if reader.options:
            terminal.table("Options, for --option NAME=VALUE", ["Option", "Meaning"], reader.options.items())
    else:
        own = [one.name for one in readers().values() if one.rank != Rank.NEO]
        raise unknown(
            "analysis, decoder or reader", name, [*available_analyses(), *available_decoders(), *own]
        )


def _analyses() -> None:
    analyses = available_analyses()
    own, shared = own_and_shared(analyses)
    rows = [
        [name, kind.description(), ", ".join(p.name for p in own[name])] for name, kind in analyses.items()
    ]
    terminal.table("Analyses", ["Name", "What it gives", "Parameters"], rows)
    say(f"Most also take: {', '.join(parameter.name for parameter in shared)}")


def _decoders() -> None:
    rows = [[name, first_paragraph(kind)] for name, kind in available_decoders().items()]
    terminal.table("Decoders", ["Name", "Model"], rows)


def _readers() -> None:
    own = {name: reader for name, reader in readers().items() if reader.rank != Rank.NEO}
    rows = [[name, reader.description, ", ".join(reader.options)] for name, reader in own.items()]
    terminal.table("Readers", ["Name", "Format", "Options"], rows)
    say(f"From Neo: {listing((name for name in readers() if name not in own), 100)}")


def _plugins() -> None:
    report = load_plugins()
    rows = [
        [
            plugin.source,
            f"skipped: {plugin.error}" if plugin.error else listing(plugin.names),
        ]
        for plugin in (*report.loaded, *report.failed)
    ]
    if rows:
        terminal.table("Plugins", ["Source", "Adds"], rows)
    else:
        say("\nNo plugins are loaded.")
