"""Sample IDs in all their forms, --where, and PLINK's files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exports import (
    FRAME,
    IDS,
    JOINED,
    NAMES,
    PEOPLE,
    X,
    assert_whole,
    by_mediator,
    maxquant,
    write_study,
)
from support import PAIR, expected_cos, noted, refusal, result, run, table

NUMBERS = np.random.default_rng(0).permutation(900)[:24] + 70000


def write_pair(ours, theirs, heading="name", their_heading="id", in_rows=False):
    x = X.set_index(pd.Index(ours, name=heading))
    (x.T if in_rows else x).to_csv("x.csv")
    people = PEOPLE.assign(id=list(theirs)[::-1]).rename(columns={"id": their_heading})
    people.to_csv("p.csv", index=False)


@pytest.mark.parametrize(
    ("ours", "theirs", "heading", "their_heading"),
    [
        ([f"00{n}" for n in NUMBERS], NUMBERS, "lh.aparc.area", "SUB_ID"),
        (NUMBERS, NUMBERS, "tube", "person"),
        (range(1, 25), range(1, 25), "record_id", "record_id"),
        (range(1, 25), range(1, 25), "SEQN", "seqn"),
    ],
)
def test_numeric_ids_join(ours, theirs, heading, their_heading):
    write_pair(ours, theirs, heading, their_heading)
    assert_whole(result(JOINED))


@pytest.mark.parametrize("heading", ["", "X", "row", "index"])
def test_row_counters_do_not_join(heading):
    write_pair(range(1, 25), range(1, 25), heading, heading)
    assert "--by-position" in refusal(JOINED)


@pytest.mark.parametrize("in_rows", [False, True])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("LFQ intensity S{}", "S{}"),
        ("/data/run{0}/S{0}.sorted.bam", "S{}"),
        ("sub-{:04}_T1w", "{}"),
        ("S{}", "cohort:S{}"),
        ("S{}.bam", "reads/S{}.fastq.gz"),
    ],
)
def test_ids_match_through_what_they_share(ours, theirs, in_rows):
    numbers = [2 + i * i for i in range(24)]
    write_pair(map(ours.format, numbers), map(theirs.format, numbers), in_rows=in_rows)
    found = result(JOINED)
    assert_whole(found)
    assert noted(found, "24 IDs matched through a shared prefix or suffix")


@pytest.mark.parametrize("in_rows", [False, True])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("{id}_S{run}_L001.bam", 1013 + 2 * np.arange(24)),
        ("{id}_S{run}_R1_001.fastq", IDS),
        ("[{run}] {id}.raw.PG.Quantity", IDS),
        ("2024010{day}_run{run}_{id}.d", IDS),
    ],
)
def test_the_numbers_around_an_id_may_vary(ours, theirs, in_rows):
    names = [ours.format(id=name, run=24 - k, day=k % 5) for k, name in enumerate(theirs)]
    write_pair(names, theirs, in_rows=in_rows)
    found = result(JOINED)
    assert_whole(found)
    assert noted(found, "24 IDs matched through a shared prefix or suffix")


def test_a_running_number_is_not_taken_for_a_short_id():
    for theirs, lane in (range(1, 25), ""), (IDS, ""), ([f"S{k + 1}" for k in range(24)], "_L001"):
        write_pair([f"P{500 + 3 * k}_S{24 - k}{lane}" for k in range(24)], theirs)
        assert "no sample ID is in both files" in refusal(JOINED)


def test_a_namesake_comes_before_the_phenotypes_first_column():
    numbers = np.random.default_rng(2).permutation(24) + 1
    X.set_index(pd.Index(numbers, name="SEQN")).iloc[:, ::-1].reset_index().to_csv("x.csv")
    people = PEOPLE.assign(id=numbers[::-1]).rename(columns={"id": "SEQN"})
    people.set_index(pd.Index(numbers, name="order")).to_csv("p.csv")
    assert_whole(result(JOINED))


@pytest.mark.parametrize("layout", ["columns", "rows", "long"])
def test_many_samples_named_as_controls_are_a_group_of_people(layout):
    names = [f"{['Control', 'Case'][k % 2]}_sample_{k}" for k in range(24)]
    write_pair(names, names, in_rows=layout == "rows")
    if layout == "long":
        pd.read_csv("x.csv").melt("name").to_csv("x.csv", index=False)
    found = result(JOINED + " --long name,variable,value" * (layout == "long"))
    assert_whole(found)
    assert noted(found, "kept the 12 samples named like 'Control_sample_0'")


def test_one_id_is_not_found_inside_another():
    write_pair([f"run_S{i}0" for i in range(1, 25)], [f"S{i}" for i in range(31, 55)])
    message = refusal(JOINED)
    assert "'run_S10'" in message and "'S54'" in message


def test_numbered_mediators_are_no_samples():
    wide = pd.DataFrame(np.random.default_rng(0).poisson(9, (24, 24))).add_prefix("m")
    wide.set_index(pd.Index(list("ABCDEFGHIJKLMNOPQRSTUVWX"), name="who")).to_csv("x.csv")
    PEOPLE.assign(id=range(24)).to_csv("p.csv", index=False)
    assert "no sample ID is in both files" in refusal(JOINED)


def test_an_ambiguous_match_needs_its_pattern():
    write_study(maxquant(["Intensity", "iBAQ", "LFQ intensity"]))
    message = refusal(JOINED)
    assert "'iBAQ {}'" in message and "--id-pattern" in message
    assert_whole(result(f"{JOINED} --id-pattern 'LFQ intensity {{}}' --out o"))
    assert sorted(table("o/scores.tsv")["sample"]) == IDS
    assert "fits no column" in refusal(f"{JOINED} --id-pattern 'x{{}}' --mediators-in rows", 2)
    write_pair([f"{i}_a_{name}_Slot{i}_{i * i}.d" for i, name in enumerate(IDS)], IDS)
    assert_whole(result(f"{JOINED} --id-pattern '*_{{}}_Slot*'"))


def test_the_column_that_matches_is_the_id():
    X.reset_index(names="tube").assign(sample=NUMBERS).iloc[:, ::-1].to_csv("x.csv", index=False)
    PEOPLE.rename(columns={"id": "vial"}).iloc[:, ::-1].to_csv("p.csv", index=False)
    found = result(JOINED)
    assert_whole(found)
    assert noted(found, "took the column 'tube' for the sample IDs")


def test_only_a_duplicate_that_is_used_is_an_error():
    pools = pd.concat([X[:2].rename(lambda _: "pool"), X])
    pools.to_csv("x.csv")
    pd.concat([PEOPLE, PEOPLE[:2].assign(id="TBD")]).to_csv("p.csv", index=False)
    assert_whole(result(JOINED))
    pd.concat([PEOPLE, PEOPLE[:1].assign(id="pool")]).to_csv("p.csv", index=False)
    assert "x.csv: duplicate sample ID 'pool' in lines 2 and 3" in refusal(JOINED)
    pd.concat([PEOPLE, PEOPLE[:1]]).to_csv("p.csv", index=False)
    assert "p.csv: duplicate sample ID 'S24'" in refusal(JOINED)
    pools.join(PEOPLE.set_index("id")).to_csv("x.csv")
    assert_whole(result(f"fit x.csv {PAIR}"))


def test_where_chooses_rows_of_either_file():
    def visits(frame, column):
        later = frame.assign(visit=1.0, **{column: frame[column] ** 2})
        return pd.concat([later, frame.assign(visit=0.0)])

    X.to_csv("x.csv")
    visits(PEOPLE, "age").to_csv("p.csv", index=False)
    assert "--where" in refusal(JOINED)
    assert_whole(result(f"{JOINED} --where visit=0"))
    visits(X, "m0").to_csv("x.csv")
    assert_whole(result(f"{JOINED} --where visit!=1"))
    assert "'visit' holds '1.0', '0.0'" in refusal(f"{JOINED} --where visit=2")
    assert "did you mean 'visit'" in refusal(f"{JOINED} --where vist=0", 2)
    visits(FRAME, "m0").to_csv("x.csv", index=False)
    found = result(f"fit x.csv {PAIR} --where visit=0,site!=a")
    assert_whole(found, FRAME[FRAME.site != "a"])


@pytest.mark.parametrize("flag", ["", "--by-position"])
def test_samples_that_where_takes_from_the_phenotypes_are_listed(flag):
    X.to_csv("x.csv")
    FRAME[["id", "age", "status", "site"]].to_csv("p.csv", index=False)
    found = result(f"{JOINED} --where site!=a {flag}")
    assert_whole(found, FRAME[FRAME.site != "a"])
    assert found["dropped"]["samples"] == {"filtered": (FRAME.site == "a").sum()}


def test_where_chooses_mediators_by_their_annotation():
    write_study([["name", "chr", *IDS], *by_mediator(between=lambda j: [1 + j // 4])])
    assert_whole(result(f"{JOINED} --where chr=1"), FRAME.drop(columns=["m4", "m5"]))


@pytest.mark.parametrize(("sex", "trait"), [("SEX", "PHENOTYPE"), ("PHENO3", "PHENO4")])
def test_a_fam_has_its_names_and_its_gaps(sex, trait):
    codes, sexes = np.where(FRAME.status == "case", 2, 1), 1 + FRAME.index % 2
    fam = pd.DataFrame({"f": "F", "i": IDS, "pat": "0", "mat": "0", "sex": sexes, "y": codes})
    fam.loc[0, "pat"], fam.loc[3, "y"], fam.loc[4, "y"], fam.loc[5, "sex"] = "S09", -9, 0, 0
    fam.to_csv("p.fam", sep=" ", header=False, index=False)
    X.assign(age=list(FRAME.age)).to_csv("x.csv")
    found = result(f"fit x.csv --pheno p.fam --exposure age --outcome {trait} --covariates {sex}")
    rest = FRAME.drop([3, 4, 5])
    assert found["n"] == 21 and noted(found, "took 0 and -9 for missing")
    assert found["results"][0]["cosine"]["cos"] == pytest.approx(expected_cos(rest, rest.index % 2))


@pytest.mark.parametrize(
    ("name", "families", "first"),
    [("x.eigenvec", IDS, "PC1"), ("x.txt", [0] * 24, "PHENO1"), ("x.txt", NUMBERS, "PHENO1")],
)
def test_plinks_files_need_no_header(name, families, first):
    X.reset_index().set_index(pd.Index(families)).to_csv(name, sep=" ", header=False)
    PEOPLE.to_csv("p.csv", index=False)
    assert_whole(result(f"fit {name} --pheno p.csv {PAIR} --out o"))
    assert table("o/weights.tsv").mediator[0] == first


def test_a_header_of_numbered_samples_is_a_header():
    write_pair(NUMBERS, NUMBERS, in_rows=True)
    Path("x.csv").write_text("gene" + Path("x.csv").read_text().replace(",", "\t"))
    assert_whole(result(f"{JOINED} --out o"))
    assert list(table("o/weights.tsv").mediator) == NAMES


def test_alleles_are_not_taken_for_plinks_codes():
    FRAME.assign(rs7_A=FRAME.index % 3).rename(columns={"id": "IID"}).to_csv("x.csv", index=False)
    assert "--na" not in run("fit x.csv --exposure rs7_A --outcome status").stderr


def test_a_column_that_both_files_have_does_not_displace_the_ids():
    tubes = [f"tube{i}" for i in range(24)]
    X.reset_index().assign(tube=tubes)[["id", "tube", *NAMES]].to_csv("x.csv", index=False)
    PEOPLE.rename(columns={"id": "eid"}).assign(tube=tubes).to_csv("p.csv", index=False)
    assert_whole(result(JOINED))


def test_ids_that_stand_twice_are_no_mediator():
    write_pair(NUMBERS, NUMBERS, "lh.area")
    pd.read_csv("x.csv").assign(**{"rh.area": NUMBERS}).to_csv("x.csv", index=False)
    assert_whole(result(JOINED))
