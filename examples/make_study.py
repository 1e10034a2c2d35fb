"""Writes study.csv: 240 synthetic people, in whom six of 24 proteins carry age's effect."""

from pathlib import Path

import numpy as np
import pandas as pd

PEOPLE, PROTEINS, ACTIVE = 240, 24, 6


def main() -> None:
    rng = np.random.default_rng(7)
    age = rng.uniform(50, 85, PEOPLE).round(1)
    sex = rng.choice(["female", "male"], PEOPLE)
    site = rng.choice(["east", "north", "west"], PEOPLE)
    proteins = rng.normal(size=(PEOPLE, PROTEINS)) + 0.5 * rng.normal(size=(PEOPLE, 1))
    proteins += 0.4 * (site == "north")[:, None]
    proteins[:, :ACTIVE] += 0.045 * (age - age.mean())[:, None]
    risk = 0.5 * proteins[:, :ACTIVE].sum(axis=1) + 0.4 * (sex == "male") + rng.normal(size=PEOPLE)
    people = pd.DataFrame(
        {
            "id": [f"S{i + 1:03}" for i in range(PEOPLE)],
            "age": age,
            "sex": sex,
            "site": site,
            "status": np.where(risk > np.quantile(risk, 0.65), "case", "control"),
        }
    )
    names = [f"protein_{j + 1:02}" for j in range(PROTEINS)]
    table = people.join(pd.DataFrame(proteins.round(3), columns=names))
    table.to_csv(Path(__file__).with_name("study.csv"), index=False)


if __name__ == "__main__":
    main()
