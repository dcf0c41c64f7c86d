"""AnnData in and out."""

import anndata
import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import depmt


def annotated(values, sheet, ids, **options):
    plain = sheet.set_axis(pd.Index(sheet.index, dtype=object))
    plain = plain.apply(
        lambda column: column if column.dtype.kind in "fi" else column.astype(object)
    )
    return anndata.AnnData(
        values, plain, pd.DataFrame(index=pd.Index(ids, dtype=object)), **options
    )


@pytest.fixture
def data():
    table, sheet = study(factors=2, changed=30)
    found = annotated(
        table.T.to_numpy(), sheet, table.index, layers={"twice": sparse.csc_matrix(2 * table.T)}
    )
    found.var["length"] = np.arange(300)
    return found, fit_groups(table, sheet).table


@pytest.mark.parametrize("form", ["dense", "sparse", "file", "backed", "backed sparse", "view"])
def test_every_form_and_layer(data, tmp_path, form):
    given, expected = data
    if "sparse" in form:
        given.X = sparse.csr_matrix(given.X)
    given.write_h5ad(tmp_path / "data.h5ad")
    if form != "dense" and form != "sparse":
        backed = anndata.read_h5ad(tmp_path / "data.h5ad", backed="r")
        given = {"file": tmp_path / "data.h5ad", "view": given[::-1]}.get(form, backed)
    assert_allclose(fit_groups(given, None).table["t"], expected["t"])
    assert_allclose(fit_groups(given, None, layer="twice").table["effect"], 2 * expected["effect"])
    with pytest.raises(depmt.InputError, match="Did you mean 'twice'"):
        depmt.read(given, layer="twise")


def test_results_go_into_var_and_uns_only_on_request(data, tmp_path):
    given = data[0]
    result = depmt.analyze(given, group="group", contrast=("A", "B"), blocks=np.arange(300) // 3)
    assert list(given.var) == ["length"]
    depmt.annotate(given, result)
    depmt.annotate(given, depmt.screen(given, group="batch", method="dab-pfa"), key="by")
    given.write_h5ad(tmp_path / "data.h5ad")
    back = anndata.read_h5ad(tmp_path / "data.h5ad")
    assert_array_equal(back.var["depmt_rejected"], result.rejected)
    assert back.uns["depmt"]["details"]["theta"] == result.details["theta"]
    assert back.uns["by_x"]["method"] == "dab-pfa"
    with pytest.raises(depmt.InputError, match="in their order"):
        depmt.annotate(given[:, ::-1].copy(), result)


# Before pandas 2.2, anndata says this of any file with no observations.
@pytest.mark.filterwarnings("ignore:Transforming to str index")
def test_h5ad_from_the_command_line(data, command):
    data[0].write_h5ad("in.h5ad")
    line = "run in.h5ad --group group --contrast A B --out"
    assert (command(f"{line} in.h5ad")[0], command(f"{line} out.h5ad")[0]) == (2, 0)
    back = anndata.read_h5ad("out.h5ad")
    assert_array_equal(back.X, data[0].X)
    assert_allclose(back.var["depmt_t"], data[1]["t"])
    assert (
        command(
            "run table.tsv --samples sheet.tsv --group tissue --contrast tumour normal --out "
            "new.h5ad"
        )[0]
        == 0
    )
    assert anndata.read_h5ad("new.h5ad").var["depmt_status"].size == 600


def test_single_cells_get_a_warning_and_can_be_summed():
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.4, (2400, 150))
    cells = pd.DataFrame({"donor": np.arange(2400) % 4, "group": np.resize(list("AAAABBBB"), 2400)})
    cells = cells.assign(depth=counts.sum(axis=1), donor=cells["donor"].mask(cells.index == 0))
    given = annotated(
        sparse.csr_matrix(counts), cells.rename(index=str), [f"g{j}" for j in range(150)]
    )
    with pytest.warns(UserWarning, match="single cells.*sum_by"):
        depmt.read(given)
    summed = depmt.read(given, sum_by=["donor", "group"])
    assert_array_equal(summed.values["0_A"], counts[8::8].sum(axis=0))
    assert list(summed.samples) == ["donor", "group"]
    assert "Left out 1 cell" in summed.notes[0]
    fit = fit_groups(given, None, sum_by=["donor", "group"], pair="donor")
    assert "4 pairs" in fit.contrast
    assert "voom" in fit.notes[-1]
    given.X = given.X.log1p()
    with pytest.raises(depmt.InputError, match="Only counts can be summed"):
        depmt.read(given, sum_by="donor")
