"""What a command compares: one contrast, or for `run` several."""

from dataclasses import dataclass
from typing import Annotated, Any

from depmt.cli.groups import Group
from depmt.cli.options import flag, option
from depmt.cli.words import in_twos
from depmt.core.errors import InputError
from depmt.options.declaration import COMPARE, SEVERAL
from depmt.options.testing import SeveralOptions


@dataclass
class Comparison(Group):
    """The options that name contrasts."""

    group: Annotated[str | None, flag("group")] = None
    contrast: Annotated[list[str] | None, flag("contrast")] = None
    contrast_expression: Annotated[
        list[str] | None,
        option(COMPARE, "TEXT", "Of groups, such as '(a_post - a_pre) - (b_post - b_pre)'."),
    ] = None
    design: Annotated[str | None, flag("design")] = None
    coef: Annotated[list[str] | None, flag("coef")] = None
    term: Annotated[list[str] | None, flag("term")] = None

    def lists(self) -> dict[str, list[Any]]:
        """Return the different contrasts and coefficients that were given."""
        contrasts = [*in_twos(self.contrast), *(self.contrast_expression or ())]
        given: dict[str, list[Any]] = {"contrast": contrasts, "coef": self.coef or []}
        # A config's coef may be a list of weights, which has no hash.
        return {
            name: list({repr(x): x for x in some}.values()) for name, some in given.items() if some
        }

    def single(self) -> dict[str, Any]:
        """Return the keywords of `fit`, for a command that makes one comparison."""
        options = Comparison(self.group, design=self.design, term=self.term).given()
        for name, values in self.lists().items():
            if len(values) > 1:
                raise InputError(f"This command takes one --{name}. Run it once for each.")
            options[name] = values[0]
        return options


@dataclass
class Comparisons(Comparison):
    """The options that make several contrasts, besides repeating one."""

    against: Annotated[str | None, flag("against", SeveralOptions)] = None
    all_pairs: Annotated[
        bool, option(SEVERAL, "", "Test every group against every other.", "--all-pairs")
    ] = False
    contrasts: Annotated[
        str | None,
        option(SEVERAL, "FILE", "A table of contrasts; or nf-core/differentialabundance's file."),
    ] = None
    by: Annotated[str | None, flag("by", SeveralOptions)] = None
    fdr: Annotated[str | None, flag("fdr", SeveralOptions)] = None

    def several(self) -> dict[str, Any] | None:
        """Return the keywords of `compare`, or None if there is one result at most."""
        lists = self.lists()
        whole = [self.all_pairs, self.against is not None, self.contrasts is not None]
        if bool(lists) + sum(whole) > 1:
            raise InputError(
                "--against, --all-pairs and --contrasts each choose all the contrasts, so they "
                "take no --contrast or --coef, and not each other."
            )
        coef: Any = lists.get("coef")
        if named := bool(coef and _gives_names(coef[0])):
            coef = coef[0]
        if not (any(whole) or named) and self.by is None and sum(map(len, lists.values())) < 2:
            return None
        contrasts = "all-pairs" if self.all_pairs else self.contrasts or lists.get("contrast")
        options = {"group": self.group, "design": self.design, "against": self.against}
        found = options | {"contrasts": contrasts, "coef": coef, "fdr": self.fdr}
        found["by"] = self.by
        found["term"] = self.term or None
        return {name: value for name, value in found.items() if value is not None}


def _gives_names(coef: object) -> bool:
    """In a config, a table of numbers is one contrast's weights, and any other names contrasts."""
    return isinstance(coef, dict) and not all(isinstance(x, int | float) for x in coef.values())
