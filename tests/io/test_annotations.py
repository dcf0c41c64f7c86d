"""Symbols and other ids, from a table or a GTF."""

import gzip

import pandas as pd
import pytest
from helpers import fit_groups, study

import depmt

IDS = [f"ENSG{number:011}" for number in range(300)]
TABLE, SHEET = study(changed=30, shift=8)
TABLE.index = [f"{name}.{1 + at % 12}" for at, name in enumerate(IDS)]
GENES = pd.DataFrame(
    {"id": IDS, "SYMBOL": [f"S{at}" for at in range(300)], "ENTREZID": range(1000, 1300)}
)


def annotated(annotations, table=TABLE, **options):
    return depmt.discover(fit_groups(table, SHEET, annotations=annotations), "bh", **options)


def gtf(*genes, kinds=("gene", "transcript", "exon")):
    lines = ["#!genome-build simulated"]
    for gene, rest in genes:
        for kind in kinds:
            own = "" if kind == "gene" else f' transcript_id "{gene.replace("G", "T")}";'
            lines.append(f'7\tsim\t{kind}\t1\t9\t.\t+\t.\tgene_id "{gene}";{own} {rest}')
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("form", ["frame", "indexed", "second column", "file", "from R"])
def test_rows_are_found_in_any_order_and_version(form, saved):
    genes = GENES[:0:-1]
    given = {
        "frame": genes.reset_index(drop=True),
        "indexed": genes.set_index("id"),
        "second column": saved(genes[["SYMBOL", "id", "ENTREZID"]].to_csv(index=False), "a.csv"),
        "file": saved(
            genes.assign(id=genes["id"] + ".99", ENTREZID=genes["ENTREZID"] * 1.0).to_csv(
                index=False
            ),
            "b.csv",
        ),
        "from R": saved(genes.to_csv(), "c.csv"),
    }[form]
    result = annotated(given)
    assert list(result.table)[-2:] == ["SYMBOL", "ENTREZID"]
    assert result.table.index.equals(TABLE.index)
    assert result.table["SYMBOL"].fillna("none").tolist() == ["none", *GENES["SYMBOL"][1:]]
    assert str(result.table["ENTREZID"].iloc[7]) == "1007"
    assert "Annotated 299 of 300 features" in result.summary()


def test_sets_match_by_an_annotation_and_are_led_by_symbols():
    genes = GENES.copy()
    genes.loc[0, "SYMBOL"], genes.loc[4, "SYMBOL"] = "NA", "S2"
    sets = {"up": ["1000", "1002", "1004", "1006"], "rest": list(map(str, range(1100, 1120)))}
    found = annotated(genes, sets=sets).details["sets"]
    assert set(found.loc["up", "leading"].split(";")) == {
        TABLE.index[0],
        f"S2 {TABLE.index[2]}",
        f"S2 {TABLE.index[4]}",
        "S6",
    }


@pytest.mark.parametrize("kinds", [("gene", "transcript", "exon"), ("exon", "CDS")])
def test_a_gtf_gives_genes_transcripts_or_ids_of_names(kinds, saved):
    genes = [(f"{IDS[at]}.3", f'gene_type "coding"; gene_name "S{at};x";') for at in range(299)]
    genes += [(f"{IDS[1]}.3_PAR_Y", 'gene_name "S1;x";'), (IDS[299], 'db_xref "GeneID:7";')]
    path = saved(gzip.compress(gtf(*genes, kinds=kinds).encode()), "genes.gtf.gz")
    for ids in (TABLE.index, TABLE.index.str.replace("G", "T")):
        table = annotated(path, TABLE.set_axis(ids)).table
        assert table["gene_name"].iloc[:299].tolist() == [f"S{at};x" for at in range(299)]
        assert table.iloc[5][["gene_biotype", "chromosome"]].tolist() == ["coding", "7"]
        assert table["entrez_id"].iloc[299] == "7"
    by_name = annotated(path, TABLE.set_axis([f"S{at};x" for at in range(300)]))
    assert by_name.table["gene_id"].fillna("").tolist()[:3] == [f"{IDS[0]}.3", "", f"{IDS[2]}.3"]
    assert any("1 name stands for several genes" in note for note in by_name.notes)


def test_the_tables_own_column_is_kept_beside_the_new_one():
    table = annotated(GENES, TABLE.assign(SYMBOL="old")).table
    assert table.iloc[3][["SYMBOL_input", "SYMBOL"]].tolist() == ["old", "S3"]


def test_paired_tables_and_other_programs_results_are_annotated():
    top = pd.DataFrame({"logFC": [2.1, -0.2], "t": [6.0, -0.5], "P.Value": [1e-4, 0.63]}, IDS[:2])
    for fit in (
        depmt.from_limma(top, annotations=GENES),
        depmt.fit_paired(TABLE.iloc[:, :6], TABLE.iloc[:, 6:12], annotations=GENES),
    ):
        assert depmt.discover(fit, "bh").table["SYMBOL"].tolist()[:2] == ["S0", "S1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,symbol\nENSMUSG00000000001,a\n", "No feature's id.*'ENSG00000000000.1'.*ENSMUSG"),
        (f"id,symbol\n{IDS[3]}.1,a\n{IDS[3]}.2,b\n", f"1 id has more than one row: '{IDS[3]}"),
        ("##gff-version 3\n7\tsim\tgene\t1\t9\t.\t+\t.\tID=a\n", "GFF3"),
        (gtf((IDS[0], "")) + "7\tsim\tge", "Line 5 .* nine fields"),
    ],
)
def test_bad_annotations_are_refused(text, message, saved):
    with pytest.raises(depmt.InputError, match=message):
        annotated(saved(text))


def test_row_numbers_are_not_taken_for_entrez_ids(saved):
    with pytest.raises(depmt.InputError, match="No feature's id"):
        annotated(saved(GENES[::-1].to_csv()), TABLE.set_axis(list(map(str, range(2, 602, 2)))))


def test_a_match_by_chance_is_warned_of():
    with pytest.warns(UserWarning, match="Annotated 2 of 300.*another kind of id"):
        annotated(GENES.assign(id=[*IDS[:2], *map(str, range(298))]))
