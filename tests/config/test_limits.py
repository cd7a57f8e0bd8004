"""Configs that are huge or deep get one short line, and packed times do not count as huge."""

from functools import reduce
from pathlib import Path

import pytest

import cwroc
from cwroc.config.readers import toml

HUGE = {
    "nested sections": ("[antenna.derived_from" + ".a" * 3000 + "]", "limit of 20"),
    "dotted key": ("a" + ".a" * 200_000 + " = 1", "limit of 20"),
    "quoted parts": ("a" + " . 'a.'" * 100_000 + " = 1", "limit of 20"),
    "inline tables": ("a = " + "{a = " * 3000 + "1" + "}" * 3000, "limit of 20"),
    "lists": ("statistics = " + "[" * 100 + "]" * 100, "limit of 20"),
    "unclosed quotes": ('a = "' + '\\"' * 400_000, "line 1"),
    "long integer": ("seed = " + "1" * 500_000, "digits"),
    "long hexadecimal": ("seed = 0x" + "f" * 500_000, "seed"),
    "long number": ('seed = "' + "1" * 500_000 + 'x"', "400 characters"),
    "long key": ("a" * 900_000 + " = 1", "unknown key"),
    "long column": ('keep = "' + "1" * 900_000 + 'x"', "unknown column"),
    "long name": ("[populations." + "a" * 900_000 + "]", "1 to 64"),
    "long beside packed": ('a = "packed:AA"\n#' + "x" * 1_000_000, "1 MB"),
}


@pytest.mark.parametrize(("text", "words"), HUGE.values(), ids=HUGE)
def test_a_huge_config_gets_one_short_line(cli, text, words):
    Path("c.toml").write_text(text)
    error = cli("simulate c.toml --rho 4 -o run.h5", status=2).err
    assert words in error
    assert len(error) < 500


def test_deep_or_endless_dicts_are_refused():
    deep = reduce(lambda inner, _: {"a": inner}, range(3000), {})
    endless = []
    endless += [endless, endless]
    for config in ({"antenna": {"derived_from": deep}}, {"seed": deep}, {"statistics": endless}):
        with pytest.raises(cwroc.InputError, match="limit of 20"):
            cwroc.load_study(config, rho=4)
    with pytest.raises(cwroc.InputError, match="limit of 20"):
        cwroc.load_study("paper", keep=endless)
    with pytest.raises(cwroc.InputError, match="seed"):
        cwroc.load_study("paper", seed=10**5000)


def test_packed_text_may_pass_1_mb_but_not_the_limit_of_a_file(monkeypatch):
    table = {"times": ["packed:" + "Ab+/" * 300_000, "packed:it's"], "name": 'a "packed:b"'}
    Path("c.toml").write_text(toml.write_toml(table))
    assert toml.read_toml(Path("c.toml")) == table
    monkeypatch.setattr(toml, "MAX_FILE_SIZE", 1_100_000)
    with pytest.raises(cwroc.InputError, match="100 MB"):
        toml.read_toml(Path("c.toml"))
