"""The manual's examples run, its commands exist and its links lead somewhere."""

import re
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest
from doc_pages import NOT_RUN, PAGES, ROOT, blocks, commands, follow, spans, tokens
from typer.main import get_command

from greenbd.cli.app import app
from greenbd.simulator import ModelError, Simulation, load_model

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def unknown_words(arguments):
    """The subcommands and flags of a command line that the program does not have."""
    command, words = get_command(app), list(arguments)
    while hasattr(command, "commands") and words and not words[0].startswith("-"):
        name = words.pop(0)
        if name not in command.commands:
            return [name]
        command = command.commands[name]
    known = {flag for option in command.params for flag in option.opts + option.secondary_opts}
    flags = re.findall(r"(?:^|[ \[])(--[A-Za-z][\w-]*|-[A-Za-z]\b)", " ".join(words))
    return [flag for flag in flags if flag not in {*known, "--help"}]


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    headings = (text.content for tag, text in pairwise(tokens(page)) if tag.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    links = [span.attrs.get("href") or span.attrs.get("src") for span in spans(page)]
    return [link for link in links if link and not resolves(page, urlsplit(link))]


def resolves(page, link):
    if link.scheme:
        return True
    target = page.parent / unquote(link.path) if link.path else page
    if target.suffix == ".md" and link.fragment and target.exists():
        return unquote(link.fragment) in anchors(target)
    return target.exists()


@every_page
@pytest.mark.filterwarnings("error::greenbd.simulator.AccuracyWarning")
def test_examples_run(page, tmp_path, capsys):
    passed_over = follow(page, tmp_path)
    assert "warning:" not in capsys.readouterr().err
    if page.name == "tutorial.md":
        assert not passed_over


@every_page
def test_commands_and_flags_exist(page):
    quoted = [span.content.split() for span in spans(page) if span.type == "code_inline"]
    lines = [words[1:] for words in quoted if words[:1] == ["greenbd"]]
    lines += [arguments for block in blocks(page) for arguments in commands(block)]
    assert not [(line, unknown_words(line)) for line in lines if unknown_words(line)]


@every_page
def test_links_and_images_resolve(page):
    assert not broken_links(page)


def test_the_reference_names_all_of_simulation():
    model = load_model(ROOT / "examples/gradient.toml").with_settings({"output.events": True})
    simulation = Simulation(model)
    names = [name for name in dir(simulation) if not name.startswith("_")]
    names += [*simulation.diagnostics(), *simulation.events().data_vars]
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert not [name for name in names if not re.search(rf"[`.]{name}[`(]", text)]


@pytest.mark.parametrize(
    ("block", "error"),
    [
        ("```python\n1 / 0\n```", ZeroDivisionError),
        ("```toml\n[box]\nsize = [1]\n```", ModelError),
        ("```console\n$ greenbd check examples/absent.toml\n```", AssertionError),
        ("    greenbd eval survival --dim 4", AssertionError),
    ],
)
def test_a_faulty_block_fails_unless_it_is_exempt(block, error, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(block)
    with pytest.raises(error):
        follow(page, tmp_path / "plain")
    page.write_text(f"{NOT_RUN}\n{block}")
    assert follow(page, tmp_path / "exempt") == []


def test_faulty_links_and_flags_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `step`\n[a](#the-step) [b](page.md#steps) ![c](absent.png)")
    assert broken_links(page) == ["page.md#steps", "absent.png"]
    assert unknown_words(["run", "model.toml", "--seed", "1", "[--sed", "N]"]) == ["--sed"]
    assert unknown_words(["tables", "bild"]) == ["bild"]
