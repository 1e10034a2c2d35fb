"""A frame's IDs, counters and decoys are set aside as a file's are, and the doubtful are named."""

import maxie
import numpy as np
import pandas as pd
import pytest
from pytest import approx


@pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")
def test_a_frame_and_its_file_agree_with_the_tidy_frame(tmp_path):
    rng = np.random.default_rng(0)
    tidy = pd.DataFrame(rng.normal(size=(40, 6)), columns=["m1", "m2", "m3", "phone", "a", "y"])
    others = ["SEQN", "REV__Q1", "N_unmapped", "QC score"]
    frame = pd.DataFrame(rng.integers(100, 9000, (40, 4)), columns=others).join(tidy)
    frame.insert(0, "who", 100307 + np.arange(40) ** 2)
    frame.to_csv(tmp_path / "x.csv", index=False)
    expected = maxie.fit(tidy.iloc[:, :4].to_numpy(), tidy.a, tidy.y).concordant.indirect
    for source in frame, tmp_path / "x.csv":
        with pytest.warns(maxie.MaxieWarning) as notes:
            assert maxie.fit(source, "a", "y").concordant.indirect == approx(expected)
        said = " ".join(str(note.message) for note in notes)
        assert all(f"'{name}'" in said for name in ["who", "phone", *others])
        assert maxie.fit(source, "a", "y", mediators=["m*", "SEQN"]).p == 4
