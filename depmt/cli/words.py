"""The command line as it was typed: the usual slips in it, and the line that repeats it."""

import os
import re
import shlex
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import takewhile

from depmt.core.errors import InputError, nearest
from depmt.core.sharing import shareable

# What other programs call depmt's options.
_ELSEWHERE = {
    "--alpha": "--fdr --padj --q-value --qvalue --p-value --pvalue --cutoff --threshold -a",
    "--samples": "--sheet --sample-sheet --samplesheet --metadata --meta --coldata --pheno -s",
    "--group": "--condition --factor --groups -g",
    "--contrast": "--compare --comparison -c",
    "--covariate": "--batch --covariates --adjust",
    "--pair": "--paired --block",
    "--subject": "--random --donor --patient",
    "--design": "--formula --model",
    "--min-effect": "--lfc --logfc --log2fc --fold-change",
    "--normalize": "--normalise --normalization --normalisation",
    "--out": "--output --outfile -o",
    "--report": "--html",
    "--annotations": "--gtf --features --symbols",
    "--by": "--cell-type --celltype --split-by",
    "--jobs": "--threads --cores --cpus -j",
}
_FROM_A_TABLE = "To start from its own table of results, use `depmt adjust`."
_COUNTS = f"Raw counts go in as they are, and get TMM and voom. {_FROM_A_TABLE}"
_NOT_METHODS = {
    "limma": "Every run makes limma's moderated t-test, and its adjusted p-values are the column "
    "bh_adjusted. For limma's list alone, use --method bh.",
    "voom": _COUNTS,
    "deseq2": _COUNTS,
    "edger": _COUNTS,
    "ttest": "For ordinary t-tests with BH, use --no-moderate --method bh.",
    "fdr": "For Benjamini and Hochberg's adjustment, use --method bh.",
    "qvalue": "For Storey's q-values, use --method storey.",
    **dict.fromkeys(
        ("sva", "ruv", "cate"),
        "The default, auto, allows for hidden factors. If they go with the groups, use --method "
        "deconfounded.",
    ),
}


@dataclass(frozen=True)
class Flag:
    """An option's first name, the names of its values; whether it repeats, and has a --no- form."""

    name: str
    values: list[str]
    repeats: bool
    negated: bool = False


@dataclass(frozen=True)
class Typed:
    """A command's name, and the words after it."""

    name: str
    words: list[str]

    def line(self, *more: str) -> str:
        """Return the command, with more words."""
        return shlex.join(["depmt", self.name, *self.words, *more])

    def shareable(self) -> str:
        """Return the command with no full path in it, since a report gets passed on."""
        parts = [word.partition("=") if word[:2] == "--" else ("", "", word) for word in self.words]
        values = shareable([value for *_, value in parts])
        words = [flag + mark + value for (flag, mark, _), value in zip(parts, values, strict=True)]
        return Typed(self.name, words).line()


TYPED: ContextVar[Typed] = ContextVar("typed")


def checked(words: list[str], flags: dict[str, Flag], n_arguments: int) -> list[str]:
    """Return the words for the parser, to which an option with two values is two options."""
    rest, found = list(words), list[str]()
    seen: dict[str, list[str]] = {}
    # Each argument, with the option that it follows.
    arguments: list[tuple[str, list[str]]] = []
    given: list[str] = []
    while rest and rest[0] != "--":
        word = rest.pop(0)
        if word == "-" or not word.startswith("-"):
            arguments.append((word, given))
            found.append(word)
            given = []
            continue
        name, attached, value = word.partition("=")
        if name not in flags:
            raise _unknown_option(name, flags)
        flag, values = flags[name], [value] * bool(attached)
        while len(values) < len(flag.values) and rest and not _is_option(rest[0], flags):
            values.append(rest.pop(0))
        given = [name, *values]
        if len(values) != len(flag.values):
            raise _wrong_values(given, flag)
        if not flag.repeats and seen.setdefault(flag.name, given) != given:
            raise InputError(
                f"{flag.name} is given twice, as `{shlex.join(seen[flag.name])}` and "
                f"`{shlex.join(given)}`, and only one can apply. Remove one."
            )
        check_meaning(name, values)
        found += [part for value in values for part in (name, value)] or [name]
    if len(arguments) > n_arguments:
        for word, before in reversed(arguments):
            if len(before) > 1:
                raise _wrong_values([*before, word], flags[before[0]])
        if "--samples" in flags.keys() - seen.keys() and len(arguments) == 2:
            usage = shlex.join(["--samples", arguments[1][0]])
            raise InputError(f"Give one table. If the second is the sample sheet, write `{usage}`.")
    contrast = found[found.index("--contrast") + 1] if "--contrast" in found else ""
    if "," in contrast and len(arguments) + len(rest) < n_arguments:
        raise _wrong_values(["--contrast", contrast], flags["--contrast"])
    return found + rest


def options_among(words: list[str], flags: dict[str, Flag]) -> dict[str, str]:
    """Return each option among `checked` words by its first name, with its last value."""
    found, rest = {}, iter(words)
    for word in takewhile(lambda one: one != "--", rest):
        if flag := flags.get(word):
            found[flag.name] = next(rest) if flag.values else ""
    return found


def in_twos(values: list[str] | None) -> list[tuple[str, str]]:
    """Return the values of an option that takes two, each time that it was given."""
    words = values or []
    return list(zip(words[::2], words[1::2], strict=True))


def check_meaning(name: str, values: list[str]) -> None:
    """Refuse a value that suits another program's option of this name."""
    if name == "--method" and (hint := _NOT_METHODS.get(re.sub("[-_.]", "", values[0].lower()))):
        raise InputError(f"--method chooses how tests are adjusted, not {values[0]}. {hint}")
    if (
        name == "--contrasts"
        and values[0] != "-"
        and not os.access(values[0].split("#")[0], os.F_OK)
    ):
        raise InputError(
            f"--contrasts takes a file, and there is no {values[0]}. To name two groups, use "
            "`--contrast TESTED REFERENCE`."
        )
    if name == "--fdr" and values[0] not in ("each", "overall"):
        alpha = values[0] if re.fullmatch(r"0?\.[0-9]+", values[0]) else "0.05"
        raise InputError(
            f"The false discovery rate is set by --alpha, as in `--alpha {alpha}`. --fdr takes "
            "each or overall, and says for which of several contrasts that rate holds."
        )


def _is_option(word: str, flags: dict[str, Flag]) -> bool:
    return word.partition("=")[0] in flags


def _unknown_option(name: str, flags: dict[str, Flag]) -> InputError:
    spelt = name.lower().replace("_", "-")
    known = (ours for ours, others in _ELSEWHERE.items() if spelt in others.split())
    meant = next((ours for ours in known if ours in flags), None) or nearest(spelt, flags)
    if meant is None:
        return InputError(f"There is no option {name}. --help lists them.")
    usage = " ".join([meant, *flags[meant].values])
    return InputError(f"There is no option {name}. Did you mean `{usage}`?")


def _wrong_values(given: list[str], flag: Flag) -> InputError:
    name, *values = given
    wanted = ("no value", "one value", "two values")[len(flag.values)]
    problem = f"`{' '.join([name, *flag.values])}` takes {wanted}, but got `{shlex.join(given)}`."
    if name == "--contrast" and len(values) == 1:
        for mark in (r"\s*,\s*", r"[ _.-]vs\.?[ _.-]", r"\s+-\s+", r"[\s:/-]"):
            if len(levels := re.split(mark, values[0])) == 2:
                return InputError(f"{problem} Write `{shlex.join([name, *levels])}`.")
        return InputError(f"{problem} An expression of groups goes in --contrast-expression.")
    if name == "--contrast" and len(values) == 3:
        is_versus = values[1].lower().rstrip(".") in ("vs", "v", "versus", "-")
        fixed = [name, *values[::2]] if is_versus else ["--group", values[0], name, *values[1:]]
        return InputError(f"{problem} Did you mean `{shlex.join(fixed)}`?")
    if len(values) > len(flag.values) > 0:
        remedy = f"Repeat {name} for each value, and put" if flag.repeats else "Put"
        return InputError(f"{problem} {remedy} a value with spaces in quotes.")
    return InputError(problem)
