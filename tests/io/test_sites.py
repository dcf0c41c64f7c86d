"""The spellings of a site, in ids and in the columns of exports."""

import pandas as pd
import pytest

import depmt
from depmt.io.resources.site_columns import sites_of
from depmt.io.resources.sites import parse_sites, window_in


def spelt(sites):
    return [
        ("/".join(one.names), *(f"{letter}{at}" for letter, at in one.residues), *one.windows)
        for one in sites
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(
            (text, [("P31749", "S473")])
            for text in (
                *("P31749_S473", "P31749;S473-p", "P31749:S473", "[P31749:S473]", "P31749-1_S473"),
                *("sp|P31749|AKT1_HUMAN_S473", "P31749_S473___2", "P31749_S473_M1_3"),
                *("P31749 1xPhospho [S473(99.2)]", "[P31749:C460,S473]"),
            )
        ),
        *(
            (f"AKT1{end}", [("AKT1", "S473")])
            for end in (
                "_pS473",
                "(S473)",
                " Ser473",
                "-S473s",
                ".S473",
                "|S473",
                ";S473;",
                "_s473",
            )
        ),
        ("Q9NYF8-2_S196", [("Q9NYF8-2", "S196")]),
        ("NP_115812.2-S427sM430mT432t", [("NP_115812", "S427", "T432")]),
        ("ESYT2_S693__A0FGR8:S693", [("ESYT2", "S693"), ("A0FGR8", "S693")]),
        ("[P11111:S5,T7];[P22222:S9]", [("P11111", "S5", "T7"), ("P22222", "S9")]),
        ("P01024_C3_S38", [("P01024/C3", "S38")]),
        ("P04271_S100B_S20", [("P04271/S100B", "S20")]),
        ("NKX2-1_S12", [("NKX2-1", "S12")]),
        ("P04637;K120-ac", [("P04637", "K120")]),
        ("A7MCY6_365|372", [("A7MCY6", "365", "372")]),
        ("AKT1;S473;RPHFPQFSYSASGTA", [("AKT1", "S473", "RPHFPQFSYSASGTA")]),
        ("RPHFPQFSYSASGTA-p", [("", "RPHFPQFSYSASGTA")]),
        *(
            (text, [])
            for text in ("TP53", "P31749", "PEPSK_1xPhospho [S4]", "AS(UniMod:21)K2", "1000_at")
        ),
    ],
)
def test_the_spellings_of_a_site(text, expected):
    assert spelt(parse_sites(text)) == expected


def test_a_window_has_its_site_in_the_middle():
    for text in ("___MARGsVsDEEMM", "MARGsVSDEEMM", "xxxmargsvsdeemm", "---MARGSVSDEEMM"):
        assert window_in(text) == "___MARGSVSDEEMM"
    for text in ("RPHFPQFSYSASGT", "AAAAAAAAAAAAAAA", "NotUnique"):
        assert window_in(text) == ""


@pytest.mark.parametrize(
    "columns",
    [
        {"Protein.Sites": "[P31749:S473]"},
        {"PTM.ProteinId": "P31749", "PTM.SiteAA": "S", "PTM.SiteLocation": 473},
        {"Proteins": "P31749;B3KVH4", "Amino acid": "S", "Positions": "473;411"},
        {"PG.ProteinGroups": "P31749", "EG.ProteinPTMLocations": "(C460,S473)"},
        {"Protein ID": "P31749", "Start": 470, "Modified Sequence": "n[42.0106]PQFS[79.9663]YSK"},
        {"Protein": "P31749", "PEP.PeptidePosition": "470", "id2": "_PM[Oxidation (M)]FpSYSK_"},
        {"protein": "P31749", "start": 470, "sequence": "_PQFS[Phospho (STY)]YSK_.2"},
        {
            "Modifications": "1xPhospho [S4(100)]",
            "Modifications in Master Proteins": "P31749 1xPhospho [S473(100)]",
        },
    ],
)
def test_a_site_is_found_in_the_columns_of_each_program(columns):
    assert spelt(sites_of(pd.DataFrame(columns, index=["row"]))[0]) == [("P31749", "S473")]


def test_descriptions_name_no_site():
    names = ["40S ribosomal protein S6", "Actin", "Vimentin"]
    assert sites_of(pd.DataFrame({"Protein names": names}, ["P1", "P2", "P3"])) == [[], [], []]


@pytest.mark.parametrize(
    ("name", "site", "window"),
    [
        ("diann_phosphosites_90.tsv", "A0A0H2UKU4_S982", "TVQLHPQSPTAGKKH"),
        ("fragpipe_abundance_single-site_None.tsv", "A2AKB9_S67", "LPGGPAVSPAERAGE"),
        ("maxquant_silac_billing19.phosphosites.txt", "P08727_S22", "FGGLGGGSVRFGPGV"),
        ("perseus_phospho_matrix.txt", "Q96EA4_S515", "TPVVSLSPHKNLP"),
    ],
)
def test_every_row_of_a_real_export_has_its_site(real_data, name, site, window):
    found = sites_of(depmt.read(real_data / "exports" / name).annotations)
    assert all(found)
    assert str(found[4][0]) == site
    assert window in found[4][0].windows[0]
