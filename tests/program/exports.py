"""One small study, written as laboratories and pipelines export theirs."""

import csv
from pathlib import Path

import pandas as pd
from pytest import approx
from support import PAIR, cos_of, expected_cos, mediators, study

FRAME = study(24, 6).assign(id=[f"S{i:02}" for i in range(1, 25)])
IDS, NAMES = list(FRAME.id), list(mediators(FRAME))
VALUES = mediators(FRAME).to_numpy().tolist()
X = mediators(FRAME).set_index(FRAME.id)
PEOPLE = FRAME[["id", "age", "status"]][::-1]
JOINED = f"fit x.csv --pheno p.csv {PAIR}"


def write_rows(name, rows, padded=True, **dialect):
    width = max(map(len, rows)) if padded else 0
    rows = [[*row, *[""] * (width - len(row))] for row in rows]
    if name.endswith(".xlsx"):
        pd.DataFrame(rows).to_excel(name, header=False, index=False)
        return
    with Path(name).open("w", newline="") as file:
        csv.writer(file, **dialect).writerows(rows)


def write_study(rows, people=PEOPLE):
    write_rows("x.csv", rows)
    people.to_csv("p.csv", index=False)


def assert_whole(found, frame=FRAME):
    assert (found["n"], found["p"]) == mediators(frame).shape
    assert cos_of(found) == approx(expected_cos(frame), abs=1e-11)


def by_sample(before=lambda i: [], after=lambda i: []):
    return [[*before(i), IDS[i], *row, *after(i)] for i, row in enumerate(VALUES)]


def by_mediator(before=lambda j: [], between=lambda j: [], after=lambda j: []):
    return [[*before(j), m, *between(j), *X[m], *after(j)] for j, m in enumerate(NAMES)]


def olink():
    deviation = "QC Deviation from median"
    return [
        ["project", "NPX Manager 3.1"],
        ["NPX data"],
        ["Panel", *["Inflammation (v.3022)"] * 10],
        ["Assay", *NAMES, "Inc Ctrl 1", "Plate ID", "QC Warning", deviation],
        ["Uniprot ID", *[f"P0{j}123" for j in range(6)], "-", "", "", "Inc Ctrl"],
        ["OlinkID", *[f"OID0047{j}" for j in range(6)]],
        [],
        *by_sample(after=lambda i: [9 + i % 5 / 10, "plate 1", "Pass", i % 7 / 100]),
        ["CONTROL_SAMPLE_AS", *VALUES[0], 9.1, "plate 1", "Pass", 0.01],
        [],
        ["LOD", *[0.5] * 6],
        ["Missing Data freq.", *["4%"] * 6],
        ["Normalization", *["Intensity"] * 6],
    ]


def metabolon():
    corner = [""] * 4
    return [
        [*corner, "SAMPLE NAME", *[f"LAB-{900 + i}" for i in range(24)]],
        [*corner, "CLIENT IDENTIFIER", *IDS],
        [*corner, "VOLUME", *[100.5 + i for i in range(24)]],
        [*corner, "MATRIX", *["plasma"] * 24],
        [*corner, "RUN DAY", *[1, 2, 3] * 8],
        ["PATHWAY SORTORDER", "BIOCHEMICAL", "MASS", "CAS", "Group HMDB", *[1, 2] * 12],
        *by_mediator(lambda j: [7 * j + 3], lambda j: [99.5 + j, ["50-9", 503][j % 2], f"H{j}"]),
    ]


def nightingale():
    return [
        ["", "", "Results", "", "", "", "Key"],
        ["", "", "N=24; Serum", "", "", "", "TAG", "Rejected"],
        ["", "", "Plates", "", "", "", 2],
        [],
        ["Has remarks", "Has tags", "", *[f"Marker number {j}" for j in range(6)]],
        ["", "", "Sample id", *NAMES],
        ["", "", "Unit", *["mmol/l"] * 6],
        ["", "", "Success %", *[0.98] * 6],
        ["", "", "Group", "Lipids", "", "", "", "Acids"],
        *by_sample(lambda i: ["x" * (i > 0), ""]),
    ]


def biocrates(label_first=False):
    left = ["Plate Bar Code", "Sample Type", "Sample Identification", "Volume", "Measurement Time"]

    def about(label, cell):
        return [*([label, "", "", "", ""] if label_first else ["", "", "", "", label]), *[cell] * 6]

    def sample(kind, name, i):
        return ["1036-1", kind, name, 10 + i % 3, f"2020.01.05 10:{i:02}", *VALUES[i]]

    return [
        ["Concentration [uM]; no normalization"],
        left + NAMES,
        about("Class", "acylcarnitines"),
        about("LOD (calc.) 1036/1 [uM]", 0.03),
        about("ULOQ [uM]", 80),
        *[sample(kind, "kit", 1) for kind in ("Blank", "QC Level 1", "Standard L2")],
        *[sample("Sample", name, i) for i, name in enumerate(IDS)],
    ]


def maxquant(kinds=("LFQ intensity",)):
    def again(row):
        return [value + k for k in reversed(range(len(kinds))) for value in row]

    marks = ["Only identified by site", "Reverse", "Potential contaminant", "id"]
    return [
        ["Protein IDs", "Peptides", *[f"{k} {name}" for k in kinds for name in IDS], *marks],
        *[[m, ["4", "3;2"][j % 2], *again(X[m]), "", "", "", j] for j, m in enumerate(NAMES)],
        ["Q1", 2, *again(X.m0**2), "+", "", "", 6],
        ["REV__Q2", 2, *again(X.m1**2), "", "", "", 7],
        ["Q3", 2, *again(X.m2**2), "", "", "+", 8],
    ]


def counters(*names):
    return [[name, *[9000 + (i * (k + 3)) % 17 for i in range(24)]] for k, name in enumerate(names)]


# Each with the labels that must be listed as set aside.
EXPORTS = {
    "olink": (olink(), {"Panel", "OlinkID", "LOD", "Normalization", "Inc Ctrl 1", "Plate ID"}),
    "metabolon": (metabolon(), {"SAMPLE NAME", "VOLUME", "MATRIX", "MASS", "CAS"}),
    "nightingale": (nightingale(), {"Unit", "Success %", "Group"}),
    "biocrates": (biocrates(), {"Class", "ULOQ [uM]", "Volume", "kit"}),
    "biocrates, labels first": (biocrates(True), {"Class", "Volume"}),
    "metaboanalyst": ([["Sample", *IDS], ["Label", *[0, 1] * 12], *by_mediator()], {"Label"}),
    "metaphlan 2": (
        [
            ["ID", *[f"profiled_{i}" for i in IDS]],
            ["#SampleID", *["Analysis"] * 24],
            *by_mediator(),
        ],
        {"#SampleID"},
    ),
    "metaphlan 3": (
        [
            ["#mpa_v30"],
            ["clade_name", "NCBI_tax_id", *[f"{i}_profile" for i in IDS]],
            *by_mediator(between=lambda j: ["2" + "|976" * j]),
        ],
        {"NCBI_tax_id"},
    ),
    "maxquant": (maxquant(), {"Q1", "REV__Q2", "Q3", "Reverse"}),
    "dia-nn": (
        [
            [
                "Protein.Group",
                "Genes",
                *[f"D:\\day{k % 3}\\run_{i}.raw" for k, i in enumerate(IDS)],
            ],
            *by_mediator(between=lambda j: ["AB" * j]),
        ],
        {"Genes"},
    ),
    "featurecounts": (
        [
            ["# Program:featureCounts"],
            ["Geneid", "Chr", "Start", "Length", *[f"/bam/{i}/sorted.bam" for i in IDS]],
            *by_mediator(between=lambda j: ["1;1", ["5;90", 7][j % 2], 300 + j]),
        ],
        {"Start", "Length"},
    ),
    "htseq": (
        [["gene", *IDS], *by_mediator(), *counters("__no_feature", "__ambiguous")],
        {"__no_feature", "__ambiguous"},
    ),
    "star": (
        [["", *IDS], *counters("N_unmapped", "N_multimapping"), *by_mediator()],
        {"N_unmapped", "N_multimapping"},
    ),
    "plink raw": (
        [
            ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE", *NAMES],
            *[[0, IDS[i], 0, i % 3, 1 + i % 2, 1 + i % 5 // 3, *r] for i, r in enumerate(VALUES)],
        ],
        {"MAT", "SEX", "PHENOTYPE"},
    ),
    "plink traw": (
        [
            ["CHR", "SNP", "POS", "COUNTED", *[f"{i}_{i}" for i in IDS]],
            *by_mediator(lambda j: [1], lambda j: [500 * j, "A"]),
        ],
        {"CHR", "POS"},
    ),
    "units and a footnote": (
        [["id", *NAMES], ["", *["ng/l"] * 6], *by_sample(), [], ["Measured in March 2024"]],
        {"Measured in March 2024"},
    ),
    "pandas, two levels": (
        [["tissue", *["liver", "fat"] * 3], ["gene", *NAMES], ["sample"], *by_sample()],
        {"tissue", "sample"},
    ),
}
